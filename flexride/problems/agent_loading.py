"""Making an agent from its name, its run folder, its class or its file, with its arguments."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path

from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError, unknown_name_error
from flexride.core.settings import Values, merged, nested
from flexride.core.user_code import call_user_code, import_source
from flexride.problems.agent_names import ENTRY_POINTS, parse_name
from flexride.problems.config import Config, ProblemConfig
from flexride.problems.registry import problem_named
from flexride.problems.runs import open_run

AgentSource = Agent | type | partial[Agent] | str | Path
Agents = Sequence[AgentSource] | Mapping[str, AgentSource | Sequence[AgentSource]]


def make_agent(agent: AgentSource, config: ProblemConfig) -> Agent:
    """Make an agent from a class, a known name, a run folder, `module:Class` or `file.py:Class`."""
    if isinstance(agent, type | partial):
        return _made_by(agent, name_of(agent), {})
    if not isinstance(agent, str | Path):
        return _required_agent(agent)
    _, name, arguments, _ = parse_name(agent)
    built_in = problem_named(config.problem).require_env().agents
    if name in built_in:
        return built_in[name](config_with_arguments(agent, config))
    if _is_folder(name):
        if (run := open_run(name)).problem.name != config.problem:
            raise InputError(f"{name} was trained for {run.problem.name}, not {config.problem}")
        return run.spec.load_agent(run, config_with_arguments(agent, config))
    if name in (installed := entry_points(group=ENTRY_POINTS)).names:
        maker = call_user_code(installed[name].load, f"{name} cannot be imported")
        return _made_by(maker, name, arguments)
    source, _, attribute = name.rpartition(":")
    if name.endswith(".py"):
        raise InputError(f"name the agent's class too, as in {name}:MyAgent")
    if not source:
        raise unknown_name_error("agent or run folder", name, [*built_in, *installed.names])
    if not callable(maker := getattr(import_source(source), attribute, None)):
        raise InputError(f"{source} has no class {attribute}")
    return _made_by(maker, name, arguments)


def config_with_arguments(agent: AgentSource, config: Config) -> Config:
    """Lay the arguments of a built-in agent or a run folder over the user's settings.

    Raises:
        InputError: An argument is not among the agent's own settings.
    """
    if not (isinstance(agent, str) and is_built_in(agent, config)):
        return config
    _, name, arguments, text = parse_name(agent)
    if not arguments:
        return config
    own = problem_named(config.problem).require_env().own_settings(name)
    try:
        for key in (config.aliases().get(key, key) for key in arguments):
            if key not in (*config.names(), *type(config).model_fields):
                raise unknown_name_error("setting", key, config.names())
            if key.partition(".")[0] not in own:
                raise InputError(f"{key} is not one of its own settings: {', '.join(own)}")
        changes = config.with_current_names(nested(arguments))
        return config.of(merged(config.model_dump(exclude_unset=True), changes))
    except InputError as error:
        raise InputError(f"{text}: {error}") from None


def is_built_in(agent: AgentSource, config: ProblemConfig) -> bool:
    """Return whether an agent is one of the problem's own, or a run folder."""
    if not isinstance(agent, str | Path):
        return False
    name = parse_name(agent).target
    return name in problem_named(config.problem).require_env().agents or _is_folder(name)


def can_be_remade(agent: AgentSource) -> bool:
    """Return whether another process can make the agent for itself."""
    return isinstance(agent, type | partial | str | Path)


def name_of(agent: AgentSource) -> str:
    """Return an agent's name with its arguments, and without its label."""
    if isinstance(agent, str | Path):
        return parse_name(agent).text
    if isinstance(agent, partial):
        named = (f"{key}={_briefly(value)}" for key, value in agent.keywords.items())
        arguments = ", ".join([*map(_briefly, agent.args), *named])
        return f"{getattr(agent.func, '__name__', 'agent')}({arguments})"
    return (agent if isinstance(agent, type) else type(agent)).__name__


def _briefly(value: object) -> str:
    return str(value) if isinstance(value, str | int | float | Path | None) else "..."


def _is_folder(name: str) -> bool:
    # A package's own folder is often named like its agent.
    return Path(name).is_dir() and (
        RunFolder(name).record.exists() or name not in entry_points(group=ENTRY_POINTS).names
    )


def _made_by(maker: Callable[..., object], name: str, arguments: Values) -> Agent:
    try:
        inspect.signature(maker).bind(**arguments)
    except (TypeError, ValueError) as error:
        given = arguments or isinstance(maker, partial)
        fault = "does not take these arguments" if given else "must be callable without arguments"
        hint = "" if given else f"; or give them, as in {name}(KEY=VALUE)"
        raise InputError(f"{name} {fault}: {error.__cause__ or error}{hint}") from None
    return _required_agent(call_user_code(partial(maker, **arguments), f"{name} cannot be made"))


def _required_agent(agent: object) -> Agent:
    if isinstance(agent, type) or not isinstance(agent, Agent):
        raise InputError(f"{agent!r} is not an agent: an object with reset() and act()")
    return agent
