"""Recording an expert's episodes as arrays, for imitation or offline learning."""

import io
import json
from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

from flexride.agents.protocol import Agent
from flexride.agents.replay_buffer import Arrays
from flexride.core.errors import InputError
from flexride.core.files import StrPath, require_writable, write_atomically
from flexride.core.settings import TRAINING_SEEDS
from flexride.envs.days import Episode
from flexride.envs.types import AgentObservations, stack_observations
from flexride.experiments.evaluation.guard import AgentGuard
from flexride.experiments.evaluation.runner import EpisodeRunner
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.problems.agent_loading import AgentSource, can_be_remade, make_agent
from flexride.problems.config import ProblemConfig
from flexride.problems.registry import problem_named
from flexride.problems.spec import AnyProblem
from flexride.problems.wrappers import require_no_wrappers

DEMONSTRATIONS_FORMAT = 1


def record_demonstrations(
    config: ProblemConfig,
    agent: AgentSource | None,
    episodes: int,
    out: StrPath | None,
    progress: bool,
) -> Arrays:
    """Return the steps of training days. `flexride.demonstrations` describes the arguments."""
    env = problem_named(config.problem).require_env()
    if episodes < 1:
        raise InputError(f"episodes must be at least 1, not {episodes}")
    if out is not None:
        require_writable(out)
    source = env.default_agent if agent is None else agent
    workers = Workers(config.threads if can_be_remade(source) else 1)
    expert = _Demonstrator(source, config.replace(threads=1))
    seeds = np.random.default_rng(config.seed).choice(TRAINING_SEEDS, episodes, replace=False)
    played = env.days(config).training_episodes(seeds.tolist())
    jobs = {f"seed {episode.seed}": partial(expert.record, episode) for episode in played}
    parts = [*require_all(run_jobs(jobs, workers, label="playing" if progress else None)).values()]
    arrays = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    settings = getattr(expert.env, "settings", config)
    view = settings.model_dump(mode="json", exclude_defaults=True, by_alias=True)
    if config.requests is not None:  # An environment that is made from these would not sort.
        view["sort_rows"] = config.sort_rows
    arrays |= {
        "episodes": np.repeat(np.arange(episodes), [len(part["rewards"]) for part in parts]),
        "seeds": seeds,
        "days": np.array([episode.day or "" for episode in played]),
        "settings": np.array(json.dumps(view)),
        "format": np.array(DEMONSTRATIONS_FORMAT),
    }
    if out is not None:
        np.savez_compressed(content := io.BytesIO(), allow_pickle=False, **arrays)
        write_atomically(out, content.getvalue())
    return arrays


class _RecordingGuard(AgentGuard):
    """Keeps what the agent saw and did in the last episode."""

    def __init__(self, agent: Agent, problem: AnyProblem) -> None:
        super().__init__(agent)
        self._storable = problem.require_env().storable_action

    def reset(self, env: object, seed: int) -> None:
        self.seen: list[Arrays] = []
        self.actions: list[list[int]] = []
        super().reset(env, seed)

    def act(self, observations: AgentObservations) -> Mapping[str, int]:
        self.seen.append(stack_observations(observations))
        actions = super().act(observations)
        if isinstance(actions, Mapping):  # If not, the environment says so.
            self.actions.append([self._storable(actions.get(name, 0)) for name in observations])
        return actions


class _Demonstrator(EpisodeRunner):
    @cached_property
    def guard(self) -> _RecordingGuard:
        return _RecordingGuard(self.agent, self.problem)

    def record(self, episode: Episode) -> Arrays:
        rewards, guard = np.array(self.play(episode).rewards), self.guard
        return {
            "observations": np.array([seen["observation"] for seen in guard.seen]),
            "action_masks": np.array([seen["action_mask"] for seen in guard.seen]),
            "actions": np.array(guard.actions, np.int64),
            "rewards": rewards,
            "terminals": np.arange(len(rewards)) == len(rewards) - 1,
        }

    def _make_agent(self) -> Agent:
        env = self.problem.require_env()
        expert = env.demonstrator(partial(make_agent, self.source), self.config)
        require_no_wrappers(expert, "demos")
        return expert
