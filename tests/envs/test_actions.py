"""Every environment, under every API, refuses what is no action and then plays on."""

from functools import partial

import numpy as np
import pettingzoo
import pytest

from flexride.core.errors import ActionError
from flexride.envs.booking import BookingEnv
from flexride.envs.dispatch import DispatchTurns
from flexride.envs.flexbus import BatchedFlexBus, FlatFlexBus
from tests.booking_support import QUICK
from tests.dispatch_support import SMALL

DISPATCH = SMALL | {"dispatcher": "insertion"}
WRONG = [None, "1", 1.5, float("nan"), [1, 2], [[1], [1, 2]], np.array([0.5]), {"a": 1}]
PARALLEL = {
    "flexbus": partial(pettingzoo.make, "parallel", "flexride/FlexBus-v0"),
    "flat": FlatFlexBus,
    "booking": partial(pettingzoo.make, "parallel", "flexride/Booking-v0", **QUICK),
    "dispatch": partial(pettingzoo.make, "parallel", "flexride/Dispatch-v0", **DISPATCH),
}
AEC = {
    "flexbus": partial(pettingzoo.make, "aec", "flexride/FlexBus-v0"),
    "booking": partial(pettingzoo.make, "aec", "flexride/Booking-v0", **QUICK),
}
SINGLE = {"booking": partial(BookingEnv, **QUICK), "dispatch": partial(DispatchTurns, **DISPATCH)}


def refuses(env, wrong, right):
    """Check that refused steps change nothing: the next is like that of a new episode."""
    with pytest.raises(RuntimeError, match="call reset"):
        env.step(right)
    env.reset(seed=0)
    expected = env.step(right)
    env.reset(seed=0)
    for actions in wrong:
        with pytest.raises(ActionError):
            env.step(actions)
    np.testing.assert_equal(env.step(right), expected)


@pytest.mark.parametrize("name", PARALLEL)
def test_parallel_environments(name):
    env = PARALLEL[name]()
    first, right = env.possible_agents[0], dict.fromkeys(env.possible_agents, 0)
    wrong = [right | {first: action} for action in WRONG]
    refuses(env, [*wrong, None, 0, [0, 0], first, right | {"nobody": 0}], right)


def test_booking_needs_an_action_only_from_the_agent_whose_turn_it_is():
    refuses(PARALLEL["booking"](), [{}, {"place_0": 0}], {"window_0": 0})


@pytest.mark.parametrize("name", SINGLE)
def test_gymnasium_environments(name):
    refuses(SINGLE[name](), WRONG, 0)


def test_the_batched_environment():
    env = BatchedFlexBus(2, days=2, vehicles=2)
    refuses(env, [*WRONG, np.zeros((2, 2)), np.zeros((2, 3), int)], np.zeros((2, 2), int))


@pytest.mark.parametrize("name", AEC)
def test_aec_environments_refuse_an_action_in_its_own_turn(name):
    env = AEC[name]()
    with pytest.raises(
        (RuntimeError, AssertionError), match="reset"
    ):  # The latter is PettingZoo's.
        env.step(0)
    env.reset(seed=0)
    for _ in env.agent_iter():
        ended = env.last()[2]
        for action in [0] if ended else WRONG:
            with pytest.raises(ActionError):
                env.step(action)
        env.step(None if ended else 0)
    assert env.agents == []


def test_dispatch_has_no_state_or_mask_before_a_reset():
    for call in (PARALLEL["dispatch"]().state, SINGLE["dispatch"]().action_masks):
        with pytest.raises(RuntimeError, match="call reset"):
            call()
