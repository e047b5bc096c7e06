"""Wrapping an agent for evaluation: catching its errors, noting what it reads, and seeding it."""

import random
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, SupportsIndex, TypeVar

import numpy as np

from flexride.agents.protocol import Agent
from flexride.core.errors import AgentError, InputError
from flexride.core.user_code import describe_error
from flexride.envs.types import AgentObservations

Returned = TypeVar("Returned")
# The attributes of an environment that tell nothing about requests still to come.
_ALLOWED = {
    *("agents", "possible_agents", "num_agents", "max_num_agents", "slots", "settings", "metadata"),
    *("observation_space", "observation_spaces", "action_space", "action_spaces", "action_masks"),
    *("state", "state_space", "situation", "candidates", "neighbours", "render_mode"),
}


class AgentGuard:
    """Turns whatever an agent raises into an `AgentError`.

    A built-in agent's `InputError` is about the user's settings, and is passed on.
    """

    def __init__(self, agent: Agent) -> None:
        self.agent, self.decisions, self.read = agent, 0, set[str]()
        self._built_in = type(agent).__module__.startswith("flexride.")

    def reset(self, env: Any, seed: int) -> None:
        self.decisions, self.read = 0, set()
        if not self._built_in:
            by_agent = callable(env.action_space)  # as in PettingZoo, but not in Gymnasium
            spaces = map(env.action_space, env.possible_agents) if by_agent else [env.action_space]
            for number, space in enumerate(spaces):
                space.seed((number << 64) + seed)
            env = _MonitoredEnv(env, self.read)
        self._call(self.agent.reset, env, seed)

    def act(self, observations: AgentObservations) -> Mapping[str, int]:
        self.decisions += 1
        return self._call(self.agent.act, observations)

    def _call(self, method: Callable[..., Returned], *arguments: object) -> Returned:
        try:
            return method(*arguments)
        except (Exception, SystemExit) as error:
            if self._built_in and isinstance(error, InputError):
                raise
            raise AgentError(describe_error(error)) from error


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global random generators, so that an agent plays alike in any process."""
    with ExitStack() as afterwards:
        afterwards.callback(random.setstate, random.getstate())
        afterwards.callback(np.random.set_state, np.random.get_state())
        random.seed(seed)
        np.random.seed(list(divmod(seed, 2**32)))
        if (torch := sys.modules.get("torch")) is not None:
            afterwards.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        yield


class _MonitoredEnv:
    """Stands in for the environment, and notes each use of it that could give the future away."""

    _env: object
    _read: set[str]

    def __init__(self, env: object, read: set[str]) -> None:
        vars(self).update(_env=env, _read=read, unwrapped=self)

    def __getattr__(self, name: str) -> object:
        value = getattr(self._env, name)
        if name not in _ALLOWED:
            self._read.add(f"env.{name}")
        return value

    def __setattr__(self, name: str, value: object) -> None:
        self._read.add(f"env.{name}")
        setattr(self._env, name, value)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        self._read.add("a copy of env")
        return self._env.__reduce_ex__(protocol)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._env)
