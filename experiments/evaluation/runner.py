"""Playing an agent's episodes in an environment of its own, in this process or a worker."""

import traceback
from functools import cached_property, lru_cache
from typing import TypedDict
from uuid import uuid4

from flexride.agents.protocol import Agent
from flexride.core import clock
from flexride.core.errors import ActionError, AgentError
from flexride.core.plan import Metrics
from flexride.envs.days import Episode
from flexride.experiments.evaluation.guard import AgentGuard, seeded_globals
from flexride.experiments.jobs.types import Failed
from flexride.problems.agent_loading import AgentSource, make_agent
from flexride.problems.config import ProblemConfig
from flexride.problems.episodes import EpisodeResult, play_episode
from flexride.problems.registry import problem_named

_RUNNERS_PER_WORKER = 64


class EpisodeRecord(TypedDict):
    """What `episodes.json` keeps of an episode: its metrics, and what the agent read of `env`."""

    figures: Metrics
    read: list[str]


class EpisodeRunner:
    """Plays episodes for one agent.

    Only the agent's source is sent to a worker, which makes the agent once for all its episodes.
    """

    def __init__(
        self, source: AgentSource, config: ProblemConfig, token: str | None = None
    ) -> None:
        self.source, self.config, self._token = source, config, token or uuid4().hex
        self.problem = problem_named(config.problem)

    def __reduce__(self) -> tuple[object, ...]:
        return _in_this_worker, (type(self), self.source, self.config, self._token)

    @cached_property
    def agent(self) -> Agent:
        with seeded_globals(self.config.seed):
            return self._make_agent()

    @cached_property
    def env(self) -> object:
        return self.problem.require_env().make_for(self.agent, self.config)

    @cached_property
    def guard(self) -> AgentGuard:
        return AgentGuard(self.agent)

    def play(self, episode: Episode) -> EpisodeResult:
        """Play an episode. Raises `AgentError` if the agent raises, or answers with no action."""
        env, guard = self.env, self.guard
        try:
            with seeded_globals(episode.seed):
                return play_episode(self.problem, env, guard, episode)
        except (AgentError, ActionError) as error:
            moment = f"decision {guard.decisions}" if guard.decisions else "reset"
            raise AgentError(f"{moment}: {error}") from error.__cause__

    def attempt(self, episode: Episode) -> EpisodeRecord | Failed:
        """Play and time an episode, and return a failure of the agent in place of raising it."""
        _ = self.env  # Making it is no part of the episode's time.
        started = clock.now()
        try:
            result = self.play(episode)
        except AgentError as error:
            cause = error.__cause__
            return Failed(str(error), "".join(traceback.format_exception(cause)) if cause else None)
        counts = {"illegal_actions": result.illegal_actions, "seconds": clock.now() - started}
        figures = {**result.plan.metrics, **counts, **result.timings}
        return {"figures": figures, "read": sorted(self.guard.read)}

    def _make_agent(self) -> Agent:
        return make_agent(self.source, self.config)


@lru_cache(_RUNNERS_PER_WORKER)
def _in_this_worker(
    kind: type[EpisodeRunner], source: AgentSource, config: ProblemConfig, token: str
) -> EpisodeRunner:
    return kind(source, config, token)
