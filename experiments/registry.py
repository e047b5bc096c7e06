"""From a name to an agent."""

import importlib
import importlib.util
import inspect
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from flexride.agents.protocol import Agent
from flexride.core.errors import InputError, unknown
from flexride.experiments.problems import gym_named
from flexride.experiments.run_folder import RunFolder


def make_agent(agent: Agent | str | Path, config: Any) -> Agent:
    """From a built-in name, a run folder, `module:Class` or `file.py:Class`."""
    if not isinstance(agent, str | Path):
        if isinstance(agent, type) or not isinstance(agent, Agent):
            raise InputError(f"{agent!r} is not an agent: an object with reset() and act()")
        return agent
    name, gym = str(agent), gym_named(config.problem)
    if name in gym.agents:
        return gym.agents[name](config)
    if Path(name).is_dir():
        if (problem := RunFolder(name).config().problem) != config.problem:
            raise InputError(f"{name} was trained for {problem}, not {config.problem}")
        return gym.trained(Path(name), config)
    source, _, attribute = name.rpartition(":")
    if name.endswith(".py"):
        raise InputError(f"name the agent's class too, as in {name}:MyAgent")
    if not source:
        raise unknown("agent or run folder", name, gym.agents)
    module = _import(source)
    maker = getattr(module, attribute, None)
    if not callable(maker):
        raise InputError(f"{source} has no class {attribute}")
    try:
        inspect.signature(maker).bind()
    except TypeError as error:
        raise InputError(f"{name} must be callable without arguments: {error}") from None
    return make_agent(maker(), config)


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
