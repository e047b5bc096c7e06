"""An agent with an environment of its own, in whichever process it is sent to."""

import time
import traceback
from functools import cached_property, lru_cache
from typing import Any
from uuid import uuid4

from flexride.agents.protocol import Agent
from flexride.core.errors import ActionError, AgentError
from flexride.experiments.evaluation.guard import AgentGuard, seeded_globals
from flexride.experiments.jobs.types import Failed
from flexride.problems.agent_loading import AgentSource, make_agent
from flexride.problems.registry import gym_named
from flexride.problems.spec import Episode, Played

_MOST_KEPT = 64  # players in a worker


class EpisodeRunner:
    """Only its source travels. Each worker makes the agent once, for all the episodes it gets."""

    def __init__(self, source: AgentSource, config: Any, token: str | None = None) -> None:
        self.source, self._config, self._token = source, config, token or uuid4().hex
        self._gym = gym_named(config.problem)

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_this_worker, (type(self), self.source, self._config, self._token)

    @cached_property
    def agent(self) -> Agent:
        with seeded_globals(self._config.seed):
            return self._make()

    @cached_property
    def env(self) -> Any:
        return self._gym.env_for(self.agent, self._config)

    @cached_property
    def guard(self) -> AgentGuard:
        return AgentGuard(self.agent)

    def _make(self) -> Agent:
        return make_agent(self.source, self._config)

    def play(self, episode: Episode) -> Played:
        """Raises `AgentError` if the agent raises, or gives an answer that is no action."""
        env, guard = self.env, self.guard
        try:
            with seeded_globals(episode.seed):
                return self._gym.play(env, guard, episode, lambda share: None)
        except (AgentError, ActionError) as error:
            moment = f"decision {guard.decisions}" if guard.decisions else "reset"
            raise AgentError(f"{moment}: {error}") from error.__cause__

    def attempt(self, episode: Episode) -> dict[str, Any] | Failed:
        _ = self.env  # Making it is no part of the episode's time, and nor is compiling.
        if isinstance(self.source, str) and self.source in self._gym.agents:
            self._gym.warm_up(self.source, self._config.device)
        started = time.perf_counter()
        try:
            played = self.play(episode)
        except AgentError as error:
            cause = error.__cause__
            return Failed(str(error), "".join(traceback.format_exception(cause)) if cause else None)
        counts = {
            "illegal_actions": played.illegal_actions,
            "seconds": time.perf_counter() - started,
        }
        figures = played.plan.metrics | counts | played.timings
        return {"figures": figures, "read": sorted(self.guard.read)}


@lru_cache(_MOST_KEPT)
def _in_this_worker(
    kind: type[EpisodeRunner], source: AgentSource, config: Any, token: str
) -> EpisodeRunner:
    return kind(source, config, token)
