"""From a name to a solver or an agent. Torch is loaded only for those that need it."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from flexride.agents.flexbus.planner import RollingPlanner, Solver
from flexride.agents.flexbus.rules import RandomAgent, UrgentAgent
from flexride.agents.protocol import Agent
from flexride.core.errors import InputError, unknown
from flexride.experiments.config import Config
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


def make_agent(agent: Agent | str | Path, config: Config) -> Agent:
    """From a built-in name, a run folder, `module:Class` or `file.py:Class`."""
    if not isinstance(agent, str | Path):
        if isinstance(agent, type) or not isinstance(agent, Agent):
            raise InputError(f"{agent!r} is not an agent: an object with reset() and act()")
        return agent
    name = str(agent)
    if name in RULES:
        return RULES[name]()
    if name in SOLVERS:
        return RollingPlanner(make_solver(name, config), config.lookahead)
    if Path(name).is_dir():
        return _trained(RunFolder(name), config)
    source, _, attribute = name.rpartition(":")
    if name.endswith(".py"):
        raise InputError(f"name the agent's class too, as in {name}:MyAgent")
    if not source:
        raise unknown("agent or run folder", name, [*RULES, *SOLVERS])
    module = _import(source)
    maker = getattr(module, attribute, None)
    if not callable(maker):
        raise InputError(f"{source} has no class {attribute}")
    try:
        inspect.signature(maker).bind()
    except TypeError as error:
        raise InputError(f"{name} must be callable without arguments: {error}") from None
    return make_agent(maker(), config)


def _trained(run: RunFolder, config: Config) -> Agent:
    run.config()  # refuses a folder that is no run, before torch is loaded
    from flexride.agents.checkpoints import read_checkpoint
    from flexride.agents.devices import choose_device
    from flexride.agents.vdn.agent import TrainedAgent

    return TrainedAgent(
        read_checkpoint(run.checkpoint), choose_device(config.device, config.threads)
    )


def _import(source: str) -> ModuleType:
    """A module may be in the current folder, and a file may import its neighbours."""
    folder = str(Path(source).parent.resolve())
    if folder not in sys.path:
        sys.path.append(folder)
    if not source.endswith(".py"):
        if not all(map(str.isidentifier, source.split("."))):
            raise InputError(f"{source} is neither a module's name nor a .py file")
        try:
            return importlib.import_module(source)
        except ModuleNotFoundError as error:
            raise InputError(f"{source} cannot be imported: {error}") from None
    spec = importlib.util.spec_from_file_location(f"flexride_agent_{Path(source).stem}", source)
    if spec is None or spec.loader is None or not Path(source).is_file():
        raise InputError(f"{source}: no such file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
