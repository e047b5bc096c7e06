"""The flexible bus's solvers and agents by name. Torch is loaded only for those that need it."""

import logging
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from flexride.agents import general
from flexride.agents.checkpoints import Checkpoint, read_checkpoint
from flexride.agents.flexbus.planner import Method, RollingPlanner, Solver, insertion
from flexride.agents.flexbus.rules import RandomAgent, UrgentAgent
from flexride.agents.forecast.forecaster import Outlook
from flexride.agents.forecast.planner import ForecastPlanner
from flexride.agents.protocol import Agent
from flexride.core.errors import unknown
from flexride.experiments.flexbus.config import Config
from flexride.experiments.flexbus.forecasts import outlook_for
from flexride.experiments.run_folder import RunFolder
from flexride.heuristics.flexbus.annealing.search import anneal
from flexride.heuristics.flexbus.exact.solvers import solve_exactly
from flexride.heuristics.flexbus.genetic import evolve
from flexride.heuristics.flexbus.routes import Routes
from flexride.heuristics.flexbus.search import search
from flexride.heuristics.flexbus.vns import shake_and_descend

SHIPPED = Path(general.__file__).with_name("sioux-falls.safetensors")
_PERIOD_EFFORT = 10  # times the iterations that `replan` spends on news
_LOG = logging.getLogger("flexride")


def _vnd(config: Config) -> Solver:
    return lambda routes, seed, deadline: search(routes, config.vnd, seed, deadline, config.threads)


def _vdn(config: Config) -> Solver:
    from flexride.agents.devices import choose_device
    from flexride.agents.vdn.agent import vdn_solver

    device = choose_device(config.device, config.threads)
    return vdn_solver(config.vdn, device, config.vnd.iterations)


def _ga(config: Config) -> Solver:
    return lambda routes, seed, deadline: evolve(routes, config.ga, seed, deadline)


def _vns(config: Config) -> Solver:
    return lambda routes, seed, deadline: shake_and_descend(routes, config.vns, seed, deadline)


def _milp(config: Config) -> Solver:
    def solve(routes: Routes, seed: int, deadline: float) -> Routes:
        deadline = time.monotonic() + config.milp_seconds if math.isinf(deadline) else deadline
        optimum = solve_exactly(routes, deadline)
        if not optimum.proven:
            _LOG.warning("milp ran out of time: this plan is not proven to be the best")
        return optimum.routes

    return solve


def _after_insertion(make: Callable[[Config], Solver], config: Config) -> Solver:
    improve = make(config)
    return lambda routes, seed, deadline: improve(insertion(routes, seed, deadline), seed, deadline)


def _anneal(config: Config, iterations: int | None = None) -> Solver:
    settings = config.anneal.model_copy(
        update={"iterations": iterations or config.anneal.iterations}
    )
    return lambda routes, seed, deadline: anneal(routes, settings, seed, deadline, config.threads)


_FROM_INSERTION = {"vnd": _vnd, "vdn": _vdn, "ga": _ga, "vns": _vns, "milp": _milp}
SOLVERS: dict[str, Callable[[Config], Solver]] = {
    "anneal": _anneal,
    "insertion": lambda config: insertion,
    **{name: partial(_after_insertion, make) for name, make in _FROM_INSERTION.items()},
}
PLANNERS = (*SOLVERS, "replan")
RULES: dict[str, Callable[[], Agent]] = {"random": RandomAgent, "urgent": UrgentAgent}


def make_solver(name: str, config: Config) -> Solver:
    if name not in SOLVERS:
        raise unknown("solver", name, SOLVERS)
    return SOLVERS[name](config)


def _method(name: str, config: Config) -> Method:
    if name == "replan":
        effort = config.replan_iterations
        return Method(_anneal(config, _PERIOD_EFFORT * effort), _anneal(config, effort), timed=True)
    return Method(make_solver(name, config), timed=name in ("anneal", "ga", "vns", "milp"))


def planner_named(name: str, config: Config, outlook: Outlook | None) -> Agent:
    if outlook is None:
        return RollingPlanner(_method(name, config), config.lookahead)
    return ForecastPlanner(_method(name, config), config.lookahead, outlook, config.forecast)


def _planner(name: str, config: Config) -> Agent:
    return planner_named(name, config, outlook_for(config) if config.forecast.wanted else None)


def _rule(name: str, config: Config) -> Agent:
    return RULES[name]()


def _pretrained(config: Config) -> Agent:
    return _from_checkpoint(read_checkpoint(SHIPPED), config)


AGENTS: dict[str, Callable[[Config], Agent]] = {
    **{name: partial(_rule, name) for name in RULES},
    **{name: partial(_planner, name) for name in PLANNERS},
    "vdn-pretrained": _pretrained,
}


def trained_agent(run: Path, config: Config) -> Agent:
    return _from_checkpoint(RunFolder(run).read_checkpoint(), config)


def _from_checkpoint(checkpoint: Checkpoint, config: Config) -> Agent:
    from flexride.agents.devices import choose_device
    from flexride.agents.general.agent import GeneralAgent
    from flexride.agents.vdn.agent import TrainedAgent

    device = choose_device(config.device, config.threads)
    return (TrainedAgent if "shape" in checkpoint.notes else GeneralAgent)(checkpoint, device)
