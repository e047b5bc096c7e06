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
from flexride.core.flexbus.instance import Instance
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.situation import opening_situation
from flexride.core.network import parse_place
from flexride.core.plan import Metrics, Plan
from flexride.core.scene import Ride, Scene, Seating, make_scene, travel_in
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.scenario import Scenario
from flexride.experiments.flexbus.agents import AGENTS, make_solver, trained_agent
from flexride.experiments.flexbus.config import Config
from flexride.experiments.interface import Episode, Gym, Played, Problem, Report, play_together
from flexride.heuristics.flexbus.routes import itineraries_of, make_routes, objective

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


def check_day(config: Config, plan: Plan) -> Metrics:
    known = plan.model_copy(update={"reveal": config.reveal or plan.reveal})
    return check_plan(_instance_for(config, plan), known)


def scene_of(instance: Instance, plan: Plan) -> Scene:
    seating = Seating(instance.rules.capacity, instance.depots[0], instance.depots[0])
    rides, travel = map(Ride.of, instance.requests), travel_in(instance.stops, instance.travel)
    return make_scene(plan, rides, lambda bus: seating, instance.network, travel)


def solve_day(config: Config, solver: str | None, time_limit: float | None = None) -> Plan:
    instance = config.with_foresight("solve").instance()
    plan = solve_instance(instance, config, solver or _default_solver(config), time_limit)
    return scene_of(instance, plan).attached_to(plan)


def solve_instance(
    instance: Instance, config: Config, solver: str, time_limit: float | None = None
) -> Plan:
    improve = make_solver(solver, config)
    routes, deadline = make_routes(opening_situation(instance)), math.inf
    if time_limit is not None:
        compile_solver(solver, config)
        deadline = time.monotonic() + time_limit
    routes = improve(routes, config.seed, deadline)
    return make_plan(instance, itineraries_of(routes), objective(routes))


def compile_solver(solver: str, config: Config) -> None:
    """Solve a tiny day, so that compiling does not count as solving."""
    brief = Config.of(_BRIEF | {"device": config.device, "threads": config.threads})
    make_solver(solver, brief)(make_routes(opening_situation(brief.instance())), 0, math.inf)


def env_for(agent: Agent, config: Config) -> FlexBusEnv:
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


def _instance_for(config: Config, plan: Plan) -> Instance:
    moves = [stop.node for route in plan.routes for stop in route.stops if stop.kind == "move"]
    # Between coordinates, the network has only the places that it is told of.
    places = tuple(place for place in moves if config.network is None and parse_place(str(place)))
    return config.model_copy(update={"waypoints": places}).instance()


def _read_scene(config: Config, plan: Plan) -> Scene:
    return scene_of(_instance_for(config, plan), plan)


def _default_solver(config: Config) -> str:
    """Whoever sets the VND's settings and names no solver means the VND."""
    return "vnd" if "vnd" in config.model_fields_set else "anneal"


def _days(config: Config, agents: Sequence[Agent], episodes: int | None) -> list[str | None]:
    return [config.day] * (episodes or (_DRAWN_EPISODES if config.requests is None else 1))


def _fingerprints(config: Config, episodes: Sequence[Episode]) -> list[str]:
    scenario = Scenario(config)
    return [scenario.draw(np.random.default_rng(each.seed)).fingerprint() for each in episodes]


def _with_foresight(config: Config, episode: Episode) -> float:
    config = config.model_copy(update={"reveal": "start"})
    instance = config.drawn(np.random.default_rng(episode.seed))
    return solve_instance(instance, config, "anneal").objective


@cache
def _warm_up(name: str, device: str) -> None:
    config = Config.of(_BRIEF | {"device": device, "reveal": "submit", "replan_iterations": 1})
    agent = AGENTS[name](config)
    play(env_for(agent, config), agent, Episode(0))


def _demonstrator(make: Callable[[Config], Agent], config: Config) -> Agent:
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
PROBLEM = Problem(Config, solve_day, check_day, _read_scene, _default_solver, _GYM)
