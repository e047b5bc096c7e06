"""Planning or driving one day of the flexible bus."""

import math
import time
from collections.abc import Sequence

from flexride.agents.protocol import Agent
from flexride.core.errors import InputError
from flexride.core.flexbus.check import check_plan
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.situation import opening_situation
from flexride.core.plan import Metrics, Plan
from flexride.envs.flexbus import FlexBusEnv
from flexride.experiments.flexbus.agents import AGENTS, make_solver, trained_agent
from flexride.experiments.flexbus.config import Config
from flexride.experiments.interface import Episode, Gym, Played, Problem, Report
from flexride.heuristics.flexbus.insertion import cheapest_insertion
from flexride.heuristics.flexbus.routes import itineraries_of, make_routes, objective
from flexride.heuristics.flexbus.search import compile_search

_DRAWN_EPISODES = 10


def check_day(config: Config, plan: Plan) -> Metrics:
    known = plan.model_copy(update={"reveal": config.reveal or plan.reveal})
    return check_plan(config.instance(), known)


def solve_day(config: Config, solver: str | None, time_limit: float | None = None) -> Plan:
    improve = make_solver(solver or PROBLEM.default_solver, config)
    instance = config.with_foresight("solve").instance()
    routes, deadline = make_routes(opening_situation(instance)), math.inf
    if time_limit is not None:
        compile_search(routes.situation)
        deadline = time.monotonic() + time_limit
    cheapest_insertion(routes)
    routes = improve(routes, config.seed, deadline)
    return make_plan(instance, itineraries_of(routes), objective(routes))


def env_for(agent: Agent, config: Config) -> FlexBusEnv:
    view = dict(getattr(agent, "env_settings", {}))
    for key in view.keys() - {"observation", "slots"}:
        raise InputError(f"an agent's env_settings may set observation and slots, but not {key}")
    return FlexBusEnv(**config.env_settings() | view)


def play(
    env: FlexBusEnv, agent: Agent, episode: Episode, report: Report = lambda share: None
) -> Played:
    """One episode, ending in a checked plan."""
    observations, _ = env.reset(seed=episode.seed)
    agent.reset(env, episode.seed)
    opens, closes, steps, illegal = env.instance.opens, env.instance.closes, 0, 0
    while env.agents:
        observations, _, _, _, infos = env.step(agent.act(observations))
        steps += 1
        illegal += sum(info["illegal_action"] for info in infos.values())
        report((infos["bus_0"]["time"] - opens) / (closes - opens) if env.agents else 1)
    return Played(env.plan(), steps, illegal)


def _days(config: Config, agents: Sequence[Agent], episodes: int | None) -> list[str | None]:
    return [config.day] * (episodes or (_DRAWN_EPISODES if config.requests is None else 1))


PROBLEM = Problem(
    Config, solve_day, check_day, "vnd", Gym("vnd", AGENTS, trained_agent, env_for, play, _days)
)
