"""Wrapping an agent for evaluation: catching its errors, noting what it reads, and seeding it."""

import random
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any, TypeVar

import numpy as np

from flexride.agents.protocol import Agent
from flexride.core.errors import ActionError, AgentError, InputError
from flexride.core.user_code import describe_error
from flexride.envs.types import AgentObservations
from flexride.experiments.evaluation.time_limit import TimeLimit
from flexride.problems.env_spec import EnvSpec
from flexride.problems.monitored_env import MonitoredEnv
from flexride.problems.wrappers import EnvView, WrappedView, Wrapper

Returned = TypeVar("Returned")


class AgentGuard:
    """Turns whatever an agent raises, and an answer that is late, into an `AgentError`.

    A built-in agent's `InputError` is about the user's settings, and is passed on.

    Attributes:
        at_start: Surrounds the calls of an episode up to its first decision.
    """

    at_start: Callable[[], AbstractContextManager[None]] = nullcontext

    def __init__(self, agent: Agent) -> None:
        self.agent, self.decisions, self.read, self.limit = agent, 0, set[str](), TimeLimit()
        self._built_in = type(agent).__module__.startswith("flexride.")
        self._wrapped = False

    @property
    def has_users_code(self) -> bool:
        return self._wrapped or not self._built_in

    def begin(
        self, spec: EnvSpec[Any, Any, Any], env: object, wrappers: Sequence[Wrapper], seconds: float
    ) -> EnvView:
        """Prepare for an episode with this decision limit, and return the agent's view of it."""
        self.decisions, self.read, self.limit = 0, set(), TimeLimit(seconds)
        self._wrapped = bool(wrappers)
        return _GuardedView(spec, env, wrappers, self) if wrappers else EnvView(spec, env)

    def reset(self, env: Any, seed: int) -> None:
        if self.has_users_code:
            by_agent = callable(env.action_space)  # as in PettingZoo, but not in Gymnasium
            spaces = map(env.action_space, env.possible_agents) if by_agent else [env.action_space]
            for number, space in enumerate(spaces):
                space.seed((number << 64) + seed)
            env = env if self._wrapped else MonitoredEnv(env, self.read)
        self.call(self.agent.reset, env, seed)

    def act(self, observations: AgentObservations) -> Mapping[str, int]:
        self.decisions += 1
        return self.call(self.agent.act, observations)

    def call(self, function: Callable[..., Returned], *arguments: object) -> Returned:
        """Call code of the agent or of its wrappers."""
        first = not self.decisions or (self.decisions == 1 and function == self.agent.act)
        with self.at_start() if first else nullcontext():
            return self.limit.call(lambda: self._caught(function, *arguments))

    def _caught(self, function: Callable[..., Returned], *arguments: object) -> Returned:
        try:
            return function(*arguments)
        except (Exception, SystemExit) as error:
            if self._built_in and isinstance(error, InputError):
                raise
            if self._wrapped and isinstance(error, ActionError | AgentError):
                raise
            raise AgentError(describe_error(error)) from error


class _GuardedView(WrappedView):
    """Holds wrappers to the same rules as their agent."""

    def __init__(
        self,
        spec: EnvSpec[Any, Any, Any],
        env: object,
        wrappers: Sequence[Wrapper],
        guard: AgentGuard,
    ) -> None:
        super().__init__(spec, env, wrappers, guard.read)
        self._guard = guard

    def _run(self, function: Callable[..., Returned], *arguments: object) -> Returned:
        return self._guard.call(function, *arguments)

    def _step(self, actions: object) -> object:
        with self._guard.limit.suspended():
            return super()._step(actions)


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
