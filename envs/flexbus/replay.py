"""The actions that reproduce a plan in the environment."""

import math

import numpy as np

from flexride.core.checking import TOLERANCE
from flexride.core.errors import BrokenPlanError
from flexride.core.flexbus.check import check_plan
from flexride.core.flexbus.itinerary import DEPOT, Itineraries, read_itineraries
from flexride.core.flexbus.situation import opening_situation
from flexride.core.plan import Plan
from flexride.envs.flexbus.env import FlexBusEnv
from flexride.envs.flexbus.simulator import Logbook, Simulator
from flexride.heuristics.flexbus.follower import Follower


def plan_to_actions(env: FlexBusEnv, plan: Plan) -> list[dict[str, int]]:
    """The actions, step by step, that drive `plan` in an environment that has just been reset.

    Where travel is by shortest paths, the plan of a solver or an episode keeps its times. One
    that lets a bus linger until a moment at which the environment takes no step keeps its order
    of stops, each made as early as possible. Raises `BrokenPlanError` if even that fails.
    """
    check_plan(env.instance, plan)
    planned = read_itineraries(env.instance, plan)
    for punctual in (True, False):
        actions, driven = _drive(env, Follower(planned, env.slots, punctual))
        if _agree(planned, driven, TOLERANCE if punctual else math.inf):
            return [dict(zip(env.possible_agents, step, strict=True)) for step in actions]
    raise BrokenPlanError(
        "the plan cannot be driven here: it needs a request before that is revealed or has a slot, "
        "or after it has left, or it keeps a ride limit only by delaying a pickup or "
        "by a detour that is quicker than the direct way"
    )


def _drive(env: FlexBusEnv, follower: Follower) -> tuple[list[list[int]], Itineraries]:
    simulator = Simulator([opening_situation(env.instance)], env.slots, "urgency")
    logbook, actions = Logbook(simulator), []
    simulator.reset()
    while not simulator.done:
        actions.append(follower.actions(simulator.situation()))
        simulator.step(np.array([actions[-1]]))
        logbook.note()
    return actions, logbook.itineraries()


def _agree(planned: Itineraries, driven: Itineraries, tolerance: float) -> bool:
    for one, other in zip(planned, driven, strict=True):
        wanted, made = ([visit for visit in v if visit.kind != DEPOT] for v in (one, other))
        if [visit[:2] for visit in wanted] != [visit[:2] for visit in made]:
            return False
        if any(abs(a.time - b.time) > tolerance for a, b in zip(wanted, made, strict=True)):
            return False
    return True
