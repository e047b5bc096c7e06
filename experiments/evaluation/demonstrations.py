"""An expert's episodes as arrays, for imitation or offline learning."""

import io
import json
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexride.agents.protocol import Agent
from flexride.core.errors import InputError
from flexride.core.files import StrPath, require_writable, write_atomically
from flexride.core.flexbus.actions import TimedAction
from flexride.envs.flexbus.adapters import stack_observations
from flexride.experiments.evaluation.guard import AgentGuard
from flexride.experiments.evaluation.player import EpisodeRunner
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.problems.agent_loading import AgentSource, is_recipe, make_agent
from flexride.problems.registry import configure, gym_named
from flexride.problems.spec import TRAINING_SEEDS, Episode

DEMONSTRATIONS_FORMAT = 1

Arrays = dict[str, NDArray[Any]]


def demonstrations(
    env: str,
    agent: AgentSource | None = None,
    *,
    episodes: int = 10,
    out: StrPath | None = None,
    progress: bool = False,
    **settings: Any,
) -> Arrays:
    """The steps of training days, one episode after another. `out` gets them as a `.npz` file."""
    gym, config = gym_named(env), configure(env, settings)
    if episodes < 1:
        raise InputError(f"episodes must be at least 1, not {episodes}")
    if out is not None:
        require_writable(out)
    source = gym.default_agent if agent is None else agent
    workers = Workers(config.threads if is_recipe(source) else 1)
    expert = _Demonstrator(source, config.model_copy(update={"threads": 1}))
    seeds = np.random.default_rng(config.seed).choice(TRAINING_SEEDS, episodes, replace=False)
    plays = list(map(Episode, seeds.tolist(), gym.training_days(config, episodes)))
    jobs = {f"seed {play.seed}": partial(expert.record, play) for play in plays}
    parts = [*require_all(run_jobs(jobs, workers, label="playing" if progress else None)).values()]
    arrays = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    view = expert.env.settings.model_dump(mode="json", exclude_defaults=True)
    if config.requests is not None:  # An environment that is made from these would not sort.
        view["sort_rows"] = config.sort_rows
    arrays |= {
        "episodes": np.repeat(np.arange(episodes), [len(part["rewards"]) for part in parts]),
        "seeds": seeds,
        "days": np.array([play.day or "" for play in plays]),
        "settings": np.array(json.dumps(view)),
        "format": np.array(DEMONSTRATIONS_FORMAT),
    }
    if out is not None:
        np.savez_compressed(content := io.BytesIO(), allow_pickle=False, **arrays)
        write_atomically(out, content.getvalue())
    return arrays


class _Tape(AgentGuard):
    def reset(self, env: Any, seed: int) -> None:
        self.seen: list[Arrays] = []
        self.actions: list[list[int]] = []
        super().reset(env, seed)

    def act(self, observations: Mapping[str, Any]) -> Any:
        self.seen.append(stack_observations(observations))
        actions = super().act(observations)
        if isinstance(actions, Mapping):  # If not, the environment says so.
            if any(isinstance(action, TimedAction) for action in actions.values()):
                raise InputError(
                    "this agent puts pickups off or moves buses, which an array of actions "
                    "cannot hold; use vnd or replan, without forecasts"
                )
            self.actions.append([actions.get(name, 0) for name in observations])
        return actions


class _Demonstrator(EpisodeRunner):
    @cached_property
    def guard(self) -> _Tape:
        return _Tape(self.agent)

    def record(self, episode: Episode) -> Arrays:
        rewards, tape = np.array(self.play(episode).rewards), self.guard
        return {
            "observations": np.array([seen["observation"] for seen in tape.seen]),
            "action_masks": np.array([seen["action_mask"] for seen in tape.seen]),
            "actions": np.array(tape.actions, np.int64),
            "rewards": rewards,
            "terminals": np.arange(len(rewards)) == len(rewards) - 1,
        }

    def _make(self) -> Agent:
        return self._gym.demonstrator(partial(make_agent, self.source), self._config)
