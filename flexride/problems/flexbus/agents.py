"""The flexible bus's solvers and agents by name. Torch is loaded only for those that need it."""

import logging
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from flexride.agents import multi_day_vdn
from flexride.agents.checkpoints import Checkpoint, read_checkpoint
from flexride.agents.flexbus.baselines import RandomAgent, UrgentAgent
from flexride.agents.flexbus.planner import (
    PlanningMethod,
    RollingPlanner,
    RouteOptimizer,
    insertion,
)
from flexride.agents.forecast.forecaster import ForecastSource
from flexride.agents.forecast.planner import ForecastPlanner
from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.core.errors import unknown_name_error
from flexride.heuristics.flexbus.annealing.search import simulated_annealing
from flexride.heuristics.flexbus.exact.solvers import solve_exactly
from flexride.heuristics.flexbus.genetic import genetic_algorithm
from flexride.heuristics.flexbus.multistart import multistart_vnd
from flexride.heuristics.flexbus.routes import BusRoutes
from flexride.heuristics.flexbus.vns import variable_neighbourhood_search
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.forecasts import outlook_for

SHIPPED = Path(multi_day_vdn.__file__).with_name("sioux-falls.safetensors")
_PERIOD_EFFORT = 10  # times the iterations that `replan` spends on news
_LOG = logging.getLogger("flexride")


def _vnd(config: FlexBusConfig) -> RouteOptimizer:
    return lambda routes, seed, deadline: multistart_vnd(
        routes, config.vnd, seed, deadline, config.threads
    )


def _vdn(config: FlexBusConfig) -> RouteOptimizer:
    from flexride.agents.devices import choose_device
    from flexride.agents.vdn.agent import vdn_solver

    device = choose_device(config.device, config.threads)
    return vdn_solver(config.vdn, device, config.vnd.iterations)


def _ga(config: FlexBusConfig) -> RouteOptimizer:
    return lambda routes, seed, deadline: genetic_algorithm(routes, config.ga, seed, deadline)


def _vns(config: FlexBusConfig) -> RouteOptimizer:
    return lambda routes, seed, deadline: variable_neighbourhood_search(
        routes, config.vns, seed, deadline
    )


def _milp(config: FlexBusConfig) -> RouteOptimizer:
    def solve(routes: BusRoutes, seed: int, deadline: float) -> BusRoutes:
        deadline = time.monotonic() + config.milp_seconds if math.isinf(deadline) else deadline
        optimum = solve_exactly(routes, deadline)
        if not optimum.proven:
            _LOG.warning("milp ran out of time: this plan is not proven to be the best")
        return optimum.routes

    return solve


def _after_insertion(
    make: Callable[[FlexBusConfig], RouteOptimizer], config: FlexBusConfig
) -> RouteOptimizer:
    improve = make(config)
    return lambda routes, seed, deadline: improve(insertion(routes, seed, deadline), seed, deadline)


def _anneal(config: FlexBusConfig, iterations: int | None = None) -> RouteOptimizer:
    settings = config.anneal.model_copy(
        update={"iterations": iterations or config.anneal.iterations}
    )
    return lambda routes, seed, deadline: simulated_annealing(
        routes, settings, seed, deadline, config.threads
    )


_FROM_INSERTION = {"vnd": _vnd, "vdn": _vdn, "ga": _ga, "vns": _vns, "milp": _milp}
SOLVERS: dict[str, Callable[[FlexBusConfig], RouteOptimizer]] = {
    "anneal": _anneal,
    "insertion": lambda config: insertion,
    **{name: partial(_after_insertion, make) for name, make in _FROM_INSERTION.items()},
}
PLANNERS = (*SOLVERS, "replan")
RULES: dict[str, Callable[[], Agent]] = {"random": RandomAgent, "urgent": UrgentAgent}


def make_solver(name: str, config: FlexBusConfig) -> RouteOptimizer:
    if name not in SOLVERS:
        raise unknown_name_error("solver", name, SOLVERS)
    return SOLVERS[name](config)


def _method(name: str, config: FlexBusConfig) -> PlanningMethod:
    if name == "replan":
        effort = config.replan_iterations
        return PlanningMethod(
            _anneal(config, _PERIOD_EFFORT * effort), _anneal(config, effort), timed=True
        )
    return PlanningMethod(make_solver(name, config), timed=name in ("anneal", "ga", "vns", "milp"))


def planner_named(name: str, config: FlexBusConfig, outlook: ForecastSource | None) -> Agent:
    if outlook is None:
        return RollingPlanner(_method(name, config), config.lookahead)
    return ForecastPlanner(_method(name, config), config.lookahead, outlook, config.forecast)


def _planner(name: str, config: FlexBusConfig) -> Agent:
    return planner_named(name, config, outlook_for(config) if config.forecast.wanted else None)


def _rule(name: str, config: FlexBusConfig) -> Agent:
    return RULES[name]()


def _pretrained(config: FlexBusConfig) -> Agent:
    return _from_checkpoint(read_checkpoint(SHIPPED), config)


AGENTS: dict[str, Callable[[FlexBusConfig], Agent]] = {
    **{name: partial(_rule, name) for name in RULES},
    **{name: partial(_planner, name) for name in PLANNERS},
    "vdn-pretrained": _pretrained,
}


def trained_agent(run: Path, config: FlexBusConfig) -> Agent:
    return _from_checkpoint(RunFolder(run).read_checkpoint(), config)


def _from_checkpoint(checkpoint: Checkpoint, config: FlexBusConfig) -> Agent:
    from flexride.agents.devices import choose_device
    from flexride.agents.multi_day_vdn.agent import MultiDayVdnAgent
    from flexride.agents.vdn.agent import VdnAgent

    device = choose_device(config.device, config.threads)
    return (VdnAgent if "shape" in checkpoint.notes else MultiDayVdnAgent)(checkpoint, device)
