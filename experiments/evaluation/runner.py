"""Playing an agent's episodes in an environment of its own, in this process or a worker."""

import math
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property, partial
from typing import NamedTuple, NotRequired, TypedDict
from uuid import uuid4

from flexride.agents.protocol import Agent
from flexride.core import clock
from flexride.core.errors import ActionError, AgentError
from flexride.core.plan import Metrics
from flexride.envs.days import Episode
from flexride.experiments.evaluation.guard import AgentGuard, seeded_globals
from flexride.experiments.evaluation.time_limit import DEFAULT_SECONDS
from flexride.experiments.evaluation.used_files import Digests, UsedFiles
from flexride.experiments.jobs.types import Failed
from flexride.problems.agent_loading import (
    AgentSource,
    config_with_arguments,
    is_built_in,
    make_agent,
)
from flexride.problems.agent_names import parse_name
from flexride.problems.config import ProblemConfig
from flexride.problems.episodes import EpisodeResult, play_episode
from flexride.problems.registry import problem_named
from flexride.problems.wrappers import WrapperSource, load_wrappers

_RUNNERS_PER_WORKER = 64
_in_this_worker: dict[str, "EpisodeRunner"] = {}


class EpisodeRecord(TypedDict):
    """What `episodes.json` keeps of an episode."""

    figures: Metrics
    read: list[str]  # what the agent read of `env`
    slowest: NotRequired[float]  # the seconds of its longest decision
    files: NotRequired[Digests]  # those that it has used


class PlayOptions(NamedTuple):
    """How an agent plays. `flexride.evaluate` describes the wrappers and the limit."""

    wrappers: tuple[WrapperSource, ...] = ()
    decision_limit: float | None = None
    notes_files: bool = False


class EpisodeRunner:
    """Plays episodes for one agent.

    Only the agent's source is sent to a worker, which makes the agent once for all its episodes.
    """

    def __init__(
        self, source: AgentSource, config: ProblemConfig, options: PlayOptions | None = None
    ) -> None:
        self.source, self.config = source, config_with_arguments(source, config)
        self.problem, self.options = problem_named(config.problem), options or PlayOptions()
        # A built-in agent is bounded by its own settings, which may allow it more.
        default = math.inf if is_built_in(source, config) else DEFAULT_SECONDS
        self.decision_limit = self.options.decision_limit or default
        self.files: Digests = {}
        self._token, self._used = uuid4().hex, UsedFiles()
        self._in_worker = self._has_played = False

    def __reduce__(self) -> tuple[object, ...]:
        make = partial(type(self), self.source, self.config, self.options)
        return _worker_runner, (make, self._token, self.files)

    @cached_property
    def agent(self) -> Agent:
        own_code = self.options.wrappers or not is_built_in(self.source, self.config)
        with (
            seeded_globals(self.config.seed),
            self._noting_files(),
            self._following_names() if own_code else nullcontext(),
        ):
            agent = self._make_agent()
            self._wrappers = load_wrappers(agent, self.options.wrappers)
        if self.options.notes_files:
            self._note_arguments(agent)
            self.files |= self._used.digests()
        return agent

    @cached_property
    def env_config(self) -> ProblemConfig:
        config: ProblemConfig = self.problem.require_env().config_for(self.agent, self.config)
        return config

    @cached_property
    def env(self) -> object:
        return self.problem.require_env().make(self.env_config)

    @cached_property
    def guard(self) -> AgentGuard:
        return AgentGuard(self.agent)

    def play(self, episode: Episode) -> EpisodeResult:
        """Play an episode. Raises `AgentError` if the agent raises, is late, or gives no action."""
        env, guard = self.env, self.guard
        view = guard.begin(self.problem.require_env(), env, self._wrappers, self.decision_limit)
        guard.at_start = self._following_names if guard.has_users_code else nullcontext
        try:
            with seeded_globals(episode.seed), guard.limit.enforced(may_exit=self._in_worker):
                return play_episode(self.problem, env, guard, episode, view=view)
        except (AgentError, ActionError) as error:
            moment = f"decision {guard.decisions}" if guard.decisions else "reset"
            raise AgentError(f"{moment}: {error}") from error.__cause__

    def attempt(self, episode: Episode) -> EpisodeRecord | Failed:
        """Play and time an episode, and return a failure of the agent in place of raising it."""
        _ = self.env  # Making it is no part of the episode's time.
        started = clock.now()
        try:
            with self._noting_files():
                result = self.play(episode)
                seconds, self._has_played = clock.now() - started, True
        except AgentError as error:
            cause = error.__cause__
            return Failed(str(error), "".join(traceback.format_exception(cause)) if cause else None)
        counts = {"illegal_actions": result.illegal_actions, "seconds": seconds}
        figures = {**result.plan.metrics, **counts, **result.timings}
        if self.options.notes_files:
            self.files |= self._used.digests()
        read, slowest = sorted(self.guard.read), self.guard.limit.slowest
        return {"figures": figures, "read": read, "slowest": slowest, "files": dict(self.files)}

    def _make_agent(self) -> Agent:
        return make_agent(self.source, self.config)

    def _noting_files(self) -> AbstractContextManager[None]:
        return self._used.watching() if self.options.notes_files else nullcontext()

    def _following_names(self) -> AbstractContextManager[None]:
        """Follow names in the user's code until its first decision, since that takes time."""
        wanted = self.options.notes_files and not self._has_played
        return self._used.following_names() if wanted else nullcontext()

    def _note_arguments(self, agent: Agent) -> None:
        """Note the code and the files that the agent and its wrappers are made from."""
        self._used.add_agent(type(agent))
        for each in (self.source, *self._wrappers):
            self._used.add_code(each)
        if isinstance(self.source, str):
            self._used.add_paths(parse_name(self.source).arguments.values())


def _worker_runner(make: Callable[[], EpisodeRunner], token: str, files: Digests) -> EpisodeRunner:
    """Return this worker's copy of a runner. Its `files` include the caller's script."""
    if token not in _in_this_worker:
        if len(_in_this_worker) >= _RUNNERS_PER_WORKER:
            del _in_this_worker[next(iter(_in_this_worker))]
        runner = _in_this_worker[token] = make()
        runner.files, runner._in_worker = files, True
    return _in_this_worker[token]
