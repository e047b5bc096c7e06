"""Making an agent from its name, its run folder, its class or its file."""

import hashlib
import inspect
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from uuid import uuid4

from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError, unknown_name_error
from flexride.core.user_code import call_user_code, import_source
from flexride.problems.config import ProblemConfig
from flexride.problems.registry import problem_named
from flexride.problems.runs import open_run

AgentSource = Agent | type | str | Path

ENTRY_POINTS = "flexride.agents"


def make_agent(agent: AgentSource, config: ProblemConfig) -> Agent:
    """Make an agent from a class, a known name, a run folder, `module:Class` or `file.py:Class`."""
    if isinstance(agent, type):
        return _made_by(agent, agent.__name__)
    if not isinstance(agent, str | Path):
        return _required_agent(agent)
    name, built_in = str(agent), problem_named(config.problem).require_env().agents
    if name in built_in:
        return built_in[name](config)
    installed = entry_points(group=ENTRY_POINTS)
    # A package's own folder is often named like its agent.
    if Path(name).is_dir() and (name not in installed.names or RunFolder(name).record.exists()):
        if (run := open_run(name)).problem.name != config.problem:
            raise InputError(f"{name} was trained for {run.problem.name}, not {config.problem}")
        return run.spec.load_agent(run, config)
    if name in installed.names:
        return _made_by(call_user_code(installed[name].load, f"{name} cannot be imported"), name)
    source, _, attribute = name.rpartition(":")
    if name.endswith(".py"):
        raise InputError(f"name the agent's class too, as in {name}:MyAgent")
    if not source:
        raise unknown_name_error("agent or run folder", name, [*built_in, *installed.names])
    if not callable(maker := getattr(import_source(source), attribute, None)):
        raise InputError(f"{source} has no class {attribute}")
    return _made_by(maker, name)


def can_be_remade(agent: AgentSource) -> bool:
    """Return whether another process can make the agent for itself."""
    return isinstance(agent, type | str | Path)


def name_of(agent: AgentSource) -> str:
    if isinstance(agent, str | Path):
        return str(agent)
    return (agent if isinstance(agent, type) else type(agent)).__name__


def revision_of(source: AgentSource, agent: Agent) -> str:
    """Hash the file that was named, that of the agent's class, and a run's weights."""
    name, digest = name_of(source), hashlib.sha256()
    files = [RunFolder(name).checkpoint, Path(name.rpartition(":")[0])]
    try:
        files.append(Path(inspect.getfile(type(agent))).resolve(strict=True))
    except (TypeError, OSError):  # A class from a notebook has no file to tell its versions by.
        return uuid4().hex
    for file in filter(Path.is_file, files):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def _made_by(maker: Callable[[], object], name: str) -> Agent:
    try:
        inspect.signature(maker).bind()
    except TypeError as error:
        raise InputError(f"{name} must be callable without arguments: {error}") from None
    return _required_agent(call_user_code(maker, f"{name} cannot be made"))


def _required_agent(agent: object) -> Agent:
    if isinstance(agent, type) or not isinstance(agent, Agent):
        raise InputError(f"{agent!r} is not an agent: an object with reset() and act()")
    return agent
