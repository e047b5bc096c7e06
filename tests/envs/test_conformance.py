"""PettingZoo's own tests. Any warning fails them, but one that takes a table for a picture."""

import pickle
from functools import partial

import numpy as np
import pettingzoo
import pytest
from pettingzoo import test as zoo

from flexride import InputError
from flexride.core.requests import Request
from flexride.envs.flexbus import BatchedFlexBus, FlexBusEnv
from tests.support import play_randomly, street

ID = "flexride/FlexBus-v0"
VARIANTS = [
    {},
    {"observation": "features"},
    {"demand": "dynamic", "reveal": "period", "depot": [1, 10], "slots": 8},
    {"demand": "dynamic", "observation": "features", "vehicles": 1},
    pytest.param(
        {"demand": "dynamic", "observation": "shortlist", "request_count": 30},
        marks=pytest.mark.filterwarnings("ignore:The observation contains negative numbers"),
    ),
]


@pytest.mark.parametrize("settings", VARIANTS)
def test_pettingzoo_accepts_both_apis(settings):
    aec, parallel = (partial(pettingzoo.make, api, ID, **settings) for api in ("aec", "parallel"))
    zoo.api_test(aec())
    zoo.parallel_api_test(parallel())
    zoo.seed_test(aec)
    zoo.parallel_seed_test(parallel)
    zoo.state_test(aec(), parallel(), num_cycles=300)


def test_pettingzoo_accepts_the_rendering():
    zoo.render_test(partial(pettingzoo.make, "aec", ID))


def test_a_copy_made_in_mid_episode_plays_on_by_itself():
    env = FlexBusEnv()
    env.reset(seed=0)
    env.step({"bus_0": 1})
    copy = pickle.loads(pickle.dumps(env))
    for world in (env, copy):
        while world.agents:
            world.step({"bus_1": 21})
    assert copy.plan() == env.plan()
    assert copy.plan().metrics["served"] == 2


def test_the_picture_changes_as_buses_move():
    env = FlexBusEnv(render_mode="rgb_array")
    frames = [env.render() for step, _ in enumerate(play_randomly(env, 0)) if step in (0, 8)]
    assert not np.array_equal(frames[0][60:], frames[1][60:])  # below the clock


def test_a_network_without_positions_is_drawn_too(tmp_path):
    env = FlexBusEnv(render_mode="rgb_array", **street(tmp_path, Request("1", "B", "E", 420, 430)))
    env.reset()
    assert env.render().min() == 0  # the black depot


@pytest.mark.parametrize("settings", VARIANTS)
def test_a_batch_plays_the_same_episodes_as_single_environments(settings):
    batch, rng = BatchedFlexBus(3, days=3, **settings), np.random.default_rng(0)
    stacked, _ = batch.reset(seed=7)
    singles, seen = [FlexBusEnv(**settings) for _ in range(3)], []
    for day, env in enumerate(singles):
        seen.append(env.reset(seed=7)[0])
        for _ in range(day):
            seen[day] = env.reset()[0]
    while any(env.agents for env in singles):
        actions = (rng.random(stacked["action_mask"].shape) + 0.95 * stacked["action_mask"]).argmax(
            -1
        )
        before = stacked
        stacked, reward, ended, _, info = batch.step(actions)
        for day, env in enumerate(singles):
            if env.agents:
                for key in ("observation", "action_mask"):
                    assert np.array_equal(
                        [bus[key] for bus in seen[day].values()], before[key][day]
                    )
                seen[day], rewards, *_ = env.step(dict(zip(env.agents, actions[day], strict=True)))
                assert reward[day] == pytest.approx(sum(rewards.values()))
                assert ended[day] == (not env.agents)
                if ended[day]:
                    assert info["objective"][day] == pytest.approx(env.plan().objective)


def test_an_ended_episode_of_a_batch_starts_afresh_in_the_same_step():
    batch = BatchedFlexBus(1, days=1, demand="dynamic")
    first, _ = batch.reset(seed=0)
    seen, objectives = first, []
    while len(objectives) < 2:
        seen, _, ended, _, info = batch.step(seen["action_mask"][..., 1:].argmax(-1) + 1)
        if ended[0]:
            objectives.append(info["objective"][0])
            assert all(np.array_equal(seen[key], first[key]) for key in first)
    assert objectives[0] == objectives[1]


def test_a_batch_refuses_actions_of_the_wrong_shape():
    batch = BatchedFlexBus(2, days=1)
    batch.reset()
    with pytest.raises(InputError, match=r"shape \(2, 5\)"):
        batch.step(np.zeros((2, 4), int))
