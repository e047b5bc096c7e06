"""Converts a flexible-bus plan to the actions that reproduce it in the environment."""

import math

from flexride.core.errors import BrokenPlanError
from flexride.core.flexbus.check import check_plan
from flexride.core.flexbus.itinerary import DEPOT, Itineraries, read_itineraries
from flexride.core.flexbus.state import initial_state
from flexride.core.plan import Plan
from flexride.core.plan_checks import TOLERANCE
from flexride.envs.flexbus.env import FlexBusEnv
from flexride.envs.flexbus.simulator import FlexBusSimulator, ItineraryRecorder
from flexride.heuristics.flexbus.follower import ON_TIME, EarlyBehaviour, ItineraryFollower

# The paces in the order in which they are tried, with the minutes by which times may differ.
_TOLERANCES: dict[EarlyBehaviour, float] = {"wait": 2 * ON_TIME, "hold": TOLERANCE, "go": math.inf}


def plan_to_actions(env: FlexBusEnv, plan: Plan) -> list[dict[str, int]]:
    """Return the actions that reproduce a plan in the environment.

    Where travel is by shortest paths, the plan of a solver or an episode keeps its times. If a
    bus must hold until a moment at which the environment takes no step, its action is an `int`
    that also carries that time. Any other plan keeps its order of stops, each made as early as
    possible.

    Args:
        env: An environment that has just been reset.
        plan: A plan for that environment's day.

    Returns:
        For each step, the action of each bus.

    Raises:
        BrokenPlanError: If the plan breaks a rule, or not even its order can be driven.
    """
    check_plan(env.instance, plan)
    planned = read_itineraries(env.instance, plan)
    for pace in _TOLERANCES:
        actions, driven = _drive(env, ItineraryFollower(planned, env.slots, pace))
        if _agree(planned, driven, _TOLERANCES[pace]):
            return [dict(zip(env.possible_agents, step, strict=False)) for step in actions]
    raise BrokenPlanError(
        "the plan cannot be driven here: it needs a request before that is revealed or has a slot, "
        "or after it has left, or it keeps a ride limit only by a detour that is quicker than "
        "the direct way"
    )


def _drive(env: FlexBusEnv, follower: ItineraryFollower) -> tuple[list[list[int]], Itineraries]:
    simulator = FlexBusSimulator([initial_state(env.instance)], env.slots, "urgency")
    recorder, actions = ItineraryRecorder(simulator), []
    simulator.reset()
    while not simulator.done:
        actions.append(follower.actions(simulator.situation()))
        simulator.step_single(actions[-1])
        recorder.record()
    return actions, recorder.itineraries()


def _agree(planned: Itineraries, driven: Itineraries, tolerance: float) -> bool:
    for one, other in zip(planned, driven, strict=True):
        wanted, made = ([visit for visit in v if visit.kind != DEPOT] for v in (one, other))
        if [visit[:2] for visit in wanted] != [visit[:2] for visit in made]:
            return False
        if any(abs(a.time - b.time) > tolerance for a, b in zip(wanted, made, strict=True)):
            return False
    return True
