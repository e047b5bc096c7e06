import json

import numpy as np
import pytest

import flexride
from flexride.envs.booking import BookingEnv
from flexride.envs.flexbus import FlexBusEnv
from tests.support import BRIEF


@pytest.mark.parametrize("agent", ["vnd", "replan"])
def test_the_buses_actions_play_the_same_episodes_again(agent, tmp_path):
    view = {"observation": "features", "demand": "dynamic", "request_count": 25, "slots": 12}
    flexride.demonstrations("flexbus", agent, episodes=2, out=tmp_path / "d.npz", **view, **BRIEF)
    with np.load(tmp_path / "d.npz") as stored:
        demos = dict(stored)
    assert demos["observations"].shape[1:] == (5, 13, 12)
    assert np.take_along_axis(demos["action_masks"], demos["actions"][..., None], -1).all()
    assert demos["seeds"].max() < 2**31
    env = FlexBusEnv(**json.loads(demos["settings"].item()))
    for number, seed in enumerate(demos["seeds"].tolist()):
        seen, _ = env.reset(seed=seed)
        for step in np.flatnonzero(demos["episodes"] == number):
            assert (seen["bus_3"]["observation"] == demos["observations"][step, 3]).all()
            seen, *_ = env.step(dict(zip(env.agents, demos["actions"][step], strict=True)))
            assert demos["terminals"][step] == (not env.agents)
        total = demos["rewards"][demos["episodes"] == number].sum()
        assert total == pytest.approx(-env.plan().objective)
        assert env.plan().metrics["served"] > 12


def test_the_desks_actions_play_the_same_episode_again():
    demos = flexride.demonstrations(
        "booking", "cheapest", episodes=1, request_count=9, iterations=50
    )
    env = BookingEnv(**json.loads(demos["settings"].item()))
    env.reset(seed=int(demos["seeds"][0]))
    assert [env.step(action)[1] for (action,) in demos["actions"]] == demos["rewards"].tolist()


def test_two_workers_write_the_same_arrays(call, tmp_path):
    line = "demos flexbus --agent urgent --episodes 3 --threads 2 --out d.npz"
    assert call(line)[0] == 0
    expected = flexride.demonstrations("flexbus", "urgent", episodes=3)
    with np.load(tmp_path / "d.npz") as stored:
        np.testing.assert_equal(dict(stored), expected)


@pytest.mark.parametrize(
    ("agent", "settings", "message"),
    [("vns", BRIEF, "cannot hold"), ("urgent", {"observation": "features"}, "needs observation")],
)
def test_what_arrays_cannot_show_is_refused(agent, settings, message):
    with pytest.raises(flexride.InputError, match=message):
        flexride.demonstrations("flexbus", agent, episodes=3, **settings)
