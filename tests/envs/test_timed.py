"""Actions that carry a time, and the shortlist."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexride.core.flexbus.actions import WAIT, TimedAction, pickup_action
from flexride.core.requests import Request
from flexride.envs.flexbus import FlexBusEnv, plan_to_actions
from flexride.envs.flexbus.shortlist import DRIVE, HOLD
from flexride.envs.flexbus.shortlist_actions import choice_actions, choice_mask
from tests.support import days, env_of, play_actions, play_randomly, random_legal, street, visits_of


@given(days(), st.integers(0, 99))
def test_any_holds_and_moves_end_in_a_plan_that_costs_what_was_paid(tmp_path, day, seed):
    env, rng, total = env_of(tmp_path, day), np.random.default_rng(seed), 0.0
    seen, infos = env.reset()
    while env.agents:
        actions = random_legal(seen, rng)
        for bus, action in actions.items():
            at = infos[bus]["time"] + rng.integers(25)
            options = action, TimedAction(action, at), TimedAction(WAIT, at, int(rng.integers(24)))
            actions[bus] = options[rng.choice(3, p=(0.4, 0.4, 0.2))]
        seen, rewards, _, _, infos = env.step(actions)
        total += sum(rewards.values())
    assert env.plan().metrics["objective"] == pytest.approx(-total, abs=1e-6)


def test_a_hold_that_would_break_a_ride_limit_is_illegal(tmp_path):
    requests = Request("1", "A", "C", 420, 430), Request("2", "B", "C", 420, 450)
    for at, illegal in ((436, False), (437, True)):  # The first ride may last 20 minutes.
        env = FlexBusEnv(**street(tmp_path, *requests))
        env.reset()
        env.step({"bus_0": pickup_action(0)})
        infos = env.step({"bus_0": TimedAction(pickup_action(1), at)})[-1]
        assert infos["bus_0"]["illegal_action"] == illegal


def test_a_plan_with_a_move_is_replayed_from_stored_actions(tmp_path):
    settings = street(tmp_path, Request("1", "D", "C", 440, 441), reveal="submit")
    env = FlexBusEnv(**settings)
    env.reset()
    script = TimedAction(WAIT, 440, env.instance.stop_index["D"]), 1, 2, 1 + 2 * env.slots
    assert play_actions(env, [{"bus_0": action} for action in script]) == pytest.approx(-0.8 * 14.4)
    plan, other = env.plan(), FlexBusEnv(**settings)
    assert [(stop.kind, stop.time) for stop in plan.routes[0].stops[:2]] == [
        ("depot", 428),
        ("move", 440),
    ]
    other.reset()
    play_actions(other, pickle.loads(pickle.dumps(plan_to_actions(env, plan))))
    assert visits_of(other.plan()) == visits_of(plan)


@given(days(), st.integers(0, 99))
def test_a_shortlist_holds_only_legal_actions_and_never_none(tmp_path, day, seed):
    env = env_of(tmp_path, day, observation="shortlist")
    for seen in play_randomly(env, seed):
        for bus, view in seen.items():
            listed = choice_actions(view["observation"])[choice_mask(view["observation"]) == 1]
            assert len(set(listed)) == len(listed) > 0
            assert view["action_mask"][listed].all()
            assert env.observation_space(bus).contains(view)


def test_a_shortlist_has_the_nearest_first_and_leaves_out_what_can_wait_for_the_next_period(
    tmp_path,
):
    requests = [
        Request("far", "D", "A", 420, 450),
        Request("near", "B", "A", 430, 440),
        Request("later", "B", "A", 455, 460),
    ]
    seen, _ = FlexBusEnv(**street(tmp_path, *requests, observation="shortlist")).reset()
    rows = seen["bus_0"]["observation"]
    assert choice_actions(rows)[choice_mask(rows) == 1].tolist() == [
        WAIT,
        pickup_action(1),
        pickup_action(0),
    ]
    assert rows[3:5, [DRIVE, HOLD]].tolist() == [[4, 6], [12, 0]]
