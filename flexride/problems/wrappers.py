"""Letting an agent play behind PettingZoo or Gymnasium wrappers.

Wrappers count as part of the agent. They change what it sees and does, but the day, the count of
illegal actions and the plan are always those of the environment behind them.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from functools import partial
from typing import Any, TypeVar

import numpy as np

from flexride.core import clock
from flexride.core.errors import AgentError, InputError
from flexride.core.user_code import import_callable
from flexride.envs.days import Episode
from flexride.envs.types import AgentObservations, Info
from flexride.problems.agent_names import parse_name
from flexride.problems.env_spec import EnvSpec, Transition
from flexride.problems.monitored_env import MonitoredEnv

Returned = TypeVar("Returned")
Wrapper = Callable[[Any], Any]  # takes an environment, and returns the wrapped one
WrapperSource = Wrapper | str
Wrappers = Sequence[WrapperSource] | Mapping[str, Sequence[WrapperSource]]

_MAX_IDLE_STEPS = 10_000  # of a wrapper, without one of the environment


def load_wrappers(agent: object, others: Sequence[WrapperSource] = ()) -> list[Wrapper]:
    """Return the `others` and then the agent's `env_wrappers`, the innermost first."""
    if not isinstance(own := getattr(agent, "env_wrappers", ()), list | tuple):
        raise InputError(f"an agent's env_wrappers must be a list, not {own!r}")
    return list(map(_load, [*others, *own]))


def require_no_wrappers(agent: object, user: str) -> None:
    if getattr(agent, "env_wrappers", ()):
        raise InputError(
            f"{user} needs the environment's own view, and this agent has env_wrappers"
        )


def _load(source: WrapperSource) -> Wrapper:
    name = parse_name(source) if isinstance(source, str) else None
    if not callable(wrapper := import_callable(name.target) if name else source):
        raise InputError(f"{source!r} is not a wrapper: a class or function that takes an env")
    # A class that makes its own environment, such as `FlatFlexBus`, can also take one.
    if inspect.ismethod(around := getattr(wrapper, "around", None)):
        wrapper = around
    if name is None:
        return wrapper
    try:
        inspect.signature(wrapper).bind("env", **name.arguments)
    except TypeError as error:
        raise InputError(
            f"{name.target} does not take an env and these arguments: {error}"
        ) from None
    return partial(wrapper, **name.arguments)


class EnvView:
    """An environment as an agent meets it.

    Attributes:
        env: What the agent is given.
        seconds: The time spent on the last step that counts as part of the next decision.
    """

    def __init__(self, spec: EnvSpec[Any, Any, Any], env: object) -> None:
        self._spec, self.env, self.seconds = spec, env, 0.0

    def reset(self, episode: Episode) -> AgentObservations:
        return self._spec.reset(self.env, episode)

    def step(self, actions: Mapping[str, int]) -> Transition:
        return self._spec.step(self.env, actions)


class WrappedView(EnvView):
    """An environment behind wrappers, which are made afresh so that no episode affects another.

    `read` gets the uses of the environment that could give the future away.
    """

    def __init__(
        self, spec: EnvSpec[Any, Any, Any], env: Any, wrappers: Sequence[Wrapper], read: set[str]
    ) -> None:
        super().__init__(spec, env)
        self._base, self._wrappers, self._read = env, wrappers, read

    def reset(self, episode: Episode) -> AgentObservations:
        base, self._was_reset = self._base, False
        self._latest: Transition | None = None
        self._steps: list[Transition] | None = None  # of the environment, during a wrapper's step
        self._idle_steps = 0

        def first_reset(**arguments: object) -> object:
            self._first = base.reset(**arguments)
            return self._first

        self._spec.reset(MonitoredEnv(base, set(), reset=first_reset), episode)
        rng = np.random.default_rng(episode.seed).spawn(1)[0]
        env: Any = MonitoredEnv(base, self._read, reset=self._reset, step=self._step, np_random=rng)
        for wrap in self._wrappers:
            if not callable(getattr(env := self._run(wrap, env), "step", None)):
                raise AgentError(f"a wrapper must return an environment, not {env!r}")
        self.env, self._steps = env, []
        first = self._run(lambda: env.reset(seed=episode.seed, options={"day": episode.day})[0])
        if not self._was_reset:
            raise AgentError("a wrapper must reset the environment that it is given")
        self._illegal_at_reset = sum(step.illegal_actions for step in self._steps)
        self._steps = None
        return self._spec.by_agent(first)

    def step(self, actions: Mapping[str, int]) -> Transition:
        self._steps, self.seconds = [], -clock.now()
        outer = self._run(self._spec.step, self.env, actions)
        steps, self._steps, self.seconds = self._steps, None, self.seconds + clock.now()
        self._idle_steps = 0 if steps else self._idle_steps + 1
        done = self._latest is not None and self._latest.done
        if not done and (outer.done or self._idle_steps > _MAX_IDLE_STEPS):
            raise AgentError("a wrapper has stopped before the day's end, so there is no plan")
        illegal = self._illegal_at_reset + sum(step.illegal_actions for step in steps)
        self._illegal_at_reset = 0
        info = self._latest.info if self._latest else {}
        return Transition(outer.observations, sum(s.reward for s in steps), illegal, done, info)

    def _run(self, function: Callable[..., Returned], *arguments: object) -> Returned:
        """Run the wrappers' code."""
        return function(*arguments)

    def _reset(self, seed: int | None = None, options: Info | None = None) -> object:
        """Give a wrapper the start of the episode, whatever day it asks for."""
        if self._latest is not None and not self._latest.done:
            raise AgentError("a wrapper must not reset the environment during an episode")
        self._was_reset = True
        return deepcopy(self._first)

    def _step(self, actions: object) -> object:
        started = clock.now()
        outcome = self._base.step(actions)
        self._latest = self._spec.transition(self._base, outcome)
        if self._steps is None:
            self._read.add("env.step")
        else:
            self._steps.append(self._latest)
            self.seconds -= clock.now() - started
        return outcome


def view_for(spec: EnvSpec[Any, Any, Any], env: object, agent: object) -> EnvView:
    """Return the environment behind the agent's `env_wrappers`, if it has any."""
    wrappers = load_wrappers(agent)
    return WrappedView(spec, env, wrappers, set()) if wrappers else EnvView(spec, env)
