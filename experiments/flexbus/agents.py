"""The flexible bus's solvers and agents by name. Torch is loaded only for those that need it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from flexride.agents.checkpoints import read_checkpoint
from flexride.agents.flexbus.planner import RollingPlanner, Solver
from flexride.agents.flexbus.rules import RandomAgent, UrgentAgent
from flexride.agents.protocol import Agent
from flexride.core.errors import unknown
from flexride.experiments.flexbus.config import Config
from flexride.experiments.run_folder import RunFolder
from flexride.heuristics.flexbus.search import search


def _insertion(config: Config) -> Solver:
    return lambda inserted, seed, deadline: inserted


def _vnd(config: Config) -> Solver:
    return lambda routes, seed, deadline: search(routes, config.vnd, seed, deadline, config.threads)


def _vdn(config: Config) -> Solver:
    from flexride.agents.devices import choose_device
    from flexride.agents.vdn.agent import vdn_solver

    return vdn_solver(
        config.vdn, choose_device(config.device, config.threads), config.vnd.iterations
    )


SOLVERS: dict[str, Callable[[Config], Solver]] = {"insertion": _insertion, "vnd": _vnd, "vdn": _vdn}
RULES: dict[str, Callable[[], Agent]] = {"random": RandomAgent, "urgent": UrgentAgent}


def make_solver(name: str, config: Config) -> Solver:
    if name not in SOLVERS:
        raise unknown("solver", name, SOLVERS)
    return SOLVERS[name](config)


def _built_in(name: str, config: Config) -> Agent:
    if name in RULES:
        return RULES[name]()
    return RollingPlanner(make_solver(name, config), config.lookahead)


AGENTS = {name: partial(_built_in, name) for name in (*RULES, *SOLVERS)}


def trained_agent(run: Path, config: Config) -> Agent:
    from flexride.agents.devices import choose_device
    from flexride.agents.vdn.agent import TrainedAgent

    device = choose_device(config.device, config.threads)
    return TrainedAgent(read_checkpoint(RunFolder(run).checkpoint), device)
