"""Planning or driving one day of the flexible bus."""

import math
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from flexride.agents.flexbus.planner import RollingPlanner
from flexride.agents.protocol import Agent
from flexride.core.errors import InputError
from flexride.core.flexbus.check import check_plan
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.state import initial_state
from flexride.core.network import parse_place
from flexride.core.plan import Metrics, Plan
from flexride.core.scene import (
    Scene,
    SceneRequest,
    SceneVehicle,
    make_scene,
    matrix_travel_function,
)
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.generator import FlexBusDayGenerator
from flexride.heuristics.flexbus.routes import itineraries_of, make_routes, objective
from flexride.problems.flexbus.agents import AGENTS, make_solver, trained_agent
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.spec import Episode, Gym, Played, Problem, Report, play_together

_DRAWN_EPISODES = 10
_BRIEF = {
    "request_count": 3,
    "vehicles": 2,
    "depot": "10",
    "anneal": {"iterations": 1},
    "ga": {"generations": 1},
    "vns": {"iterations": 2},
    "vnd": {"starts": 2},
    "vdn": {"steps": 1},
}


def check_day(config: FlexBusConfig, plan: Plan) -> Metrics:
    known = plan.model_copy(update={"reveal": config.reveal or plan.reveal})
    return check_plan(_instance_for(config, plan), known)


def scene_of(instance: FlexBusInstance, plan: Plan) -> Scene:
    seating = SceneVehicle(instance.rules.capacity, instance.depots[0], instance.depots[0])
    rides, travel = (
        map(SceneRequest.of, instance.requests),
        matrix_travel_function(instance.stops, instance.travel),
    )
    return make_scene(plan, rides, lambda bus: seating, instance.network, travel)


def solve_day(config: FlexBusConfig, solver: str | None, time_limit: float | None = None) -> Plan:
    instance = config.with_foresight("solve").instance()
    plan = solve_instance(instance, config, solver or _default_solver(config), time_limit)
    return scene_of(instance, plan).attached_to(plan)


def solve_instance(
    instance: FlexBusInstance, config: FlexBusConfig, solver: str, time_limit: float | None = None
) -> Plan:
    improve = make_solver(solver, config)
    routes, deadline = make_routes(initial_state(instance)), math.inf
    if time_limit is not None:
        compile_solver(solver, config)
        deadline = time.monotonic() + time_limit
    routes = improve(routes, config.seed, deadline)
    return make_plan(instance, itineraries_of(routes), objective(routes))


def compile_solver(solver: str, config: FlexBusConfig) -> None:
    """Solve a tiny day, so that compiling does not count as solving."""
    brief = FlexBusConfig.of(_BRIEF | {"device": config.device, "threads": config.threads})
    make_solver(solver, brief)(make_routes(initial_state(brief.instance())), 0, math.inf)


def env_for(agent: Agent, config: FlexBusConfig) -> FlexBusEnv:
    view = dict(getattr(agent, "env_settings", {}))
    for key in view.keys() - {"observation", "slots", "waypoints"}:
        raise InputError(f"an agent's env_settings may set observation and slots, but not {key}")
    view["waypoints"] = (*config.waypoints, *view.get("waypoints", ()))
    return FlexBusEnv(**config.env_settings() | view)


def play(
    env: FlexBusEnv, agent: Agent, episode: Episode, report: Report = lambda share: None
) -> Played:
    """One episode, ending in a checked plan."""

    def after_step(info: dict[str, Any]) -> None:
        opens, closes = env.instance.opens, env.instance.closes
        report((info["time"] - opens) / (closes - opens) if env.agents else 1)

    return play_together(env, agent, episode.seed, {}, after_step)


def _instance_for(config: FlexBusConfig, plan: Plan) -> FlexBusInstance:
    moves = [stop.node for route in plan.routes for stop in route.stops if stop.kind == "move"]
    # Between coordinates, the network has only the places that it is told of.
    places = tuple(place for place in moves if config.network is None and parse_place(str(place)))
    return config.model_copy(update={"waypoints": places}).instance()


def _read_scene(config: FlexBusConfig, plan: Plan) -> Scene:
    return scene_of(_instance_for(config, plan), plan)


def _default_solver(config: FlexBusConfig) -> str:
    """Whoever sets the VND's settings and names no solver means the VND."""
    return "vnd" if "vnd" in config.model_fields_set else "anneal"


def _days(config: FlexBusConfig, agents: Sequence[Agent], episodes: int | None) -> list[str | None]:
    return [config.day] * (episodes or (_DRAWN_EPISODES if config.requests is None else 1))


def _fingerprints(config: FlexBusConfig, episodes: Sequence[Episode]) -> list[str]:
    scenario = FlexBusDayGenerator(config)
    return [scenario.draw(np.random.default_rng(each.seed)).fingerprint() for each in episodes]


def _with_foresight(config: FlexBusConfig, episode: Episode) -> float:
    config = config.model_copy(update={"reveal": "start"})
    instance = config.drawn(np.random.default_rng(episode.seed))
    return solve_instance(instance, config, "anneal").objective


@cache
def _warm_up(name: str, device: str) -> None:
    config = FlexBusConfig.of(
        _BRIEF | {"device": device, "reveal": "submit", "replan_iterations": 1}
    )
    agent = AGENTS[name](config)
    play(env_for(agent, config), agent, Episode(0))


def _demonstrator(make: Callable[[FlexBusConfig], Agent], config: FlexBusConfig) -> Agent:
    """With plain actions, and a planner with the slots that the learner will have."""
    plain = config.anneal.model_copy(update={"holding": False})
    expert = make(config.model_copy(update={"anneal": plain}))
    if isinstance(expert, RollingPlanner):
        del expert.env_settings["slots"]
    for key, needed in getattr(expert, "env_settings", {}).items():
        if key in config.model_fields_set and getattr(config, key) != needed:
            raise InputError(f"this agent needs {key}={needed}; vnd and replan can show any view")
    return expert


_GYM = Gym(
    suite="flexbus-v1",
    default_agent="vnd",
    agents=AGENTS,
    trained=trained_agent,
    env_for=env_for,
    play=play,
    scene=lambda env, episode, plan: scene_of(env.instance, plan),
    days=_days,
    training_days=lambda config, count: [config.day] * count,
    fingerprints=_fingerprints,
    foresight=_with_foresight,
    warm_up=_warm_up,
    demonstrator=_demonstrator,
)
PROBLEM = Problem(FlexBusConfig, solve_day, check_day, _read_scene, _default_solver, _GYM)
