import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test

import flexride
from flexride.agents.adapters import FlatAgent
from flexride.core.requests import write_requests
from flexride.envs.flexbus import FlatFlexBus
from tests.support import days


def test_it_is_a_parallel_environment():
    parallel_api_test(FlatFlexBus(), num_cycles=200)


@settings(max_examples=60)
@given(day=days(), mode=st.sampled_from(["shortlist", "features", "urgency"]))
def test_every_bus_stays_to_the_end_and_always_has_a_legal_action(tmp_path, day, mode):
    write_requests(tmp_path / "trips.csv", day[0])
    env = FlatFlexBus(requests=tmp_path / "trips.csv", observation=mode, **day[1])
    (seen, infos), rng, total = env.reset(seed=0), np.random.default_rng(0), 0.0
    while True:
        for bus in env.possible_agents:
            mask = infos[bus]["action_mask"]
            assert mask.any()
            assert not infos[bus]["illegal_action"]
            assert seen[bus] in env.observation_space(bus)
            assert (seen[bus][-len(mask) :] == mask).all()
        if not env.agents:
            break
        assert env.agents == env.possible_agents
        actions = {bus: rng.choice(np.flatnonzero(infos[bus]["action_mask"])) for bus in env.agents}
        seen, rewards, _, _, infos = env.step(actions)
        total += sum(rewards.values())
    assert total == pytest.approx(-env.plan().objective)


@pytest.mark.parametrize("place", [1, -1, 16])
def test_a_place_with_no_choice_is_illegal(place):
    env = FlatFlexBus()
    assert not env.reset(seed=0)[1]["bus_0"]["action_mask"][1]  # It is at the depot already.
    infos = env.step({"bus_0": place})[-1]
    assert (infos["bus_0"]["illegal_action"], infos["bus_1"]["illegal_action"]) == (True, False)


def test_a_fraction_is_no_action():
    env = FlatFlexBus()
    env.reset(seed=0)
    with pytest.raises(flexride.InputError, match="whole numbers"):
        env.step({"bus_0": 2.5})


@pytest.mark.parametrize("view", [{}, {"observation": "features", "slots": 9}])
def test_a_policy_scores_the_same_as_an_agent_as_where_it_trains(view):
    def policy(vectors, masks):
        return np.where(
            masks, np.sin(vectors.sum(1, keepdims=True) * range(masks.shape[1])), -2
        ).argmax(1)

    env = FlatFlexBus(**view)
    seen, infos = env.reset(seed=4)
    while env.agents:
        masks = np.array([info["action_mask"] for info in infos.values()])
        actions = policy(np.array([*seen.values()]), masks)
        seen, *_, infos = env.step(dict(zip(env.agents, actions, strict=True)))
    assert flexride.run("flexbus", agent=FlatAgent(policy, **view), seed=4) == env.plan()
