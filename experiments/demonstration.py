"""An expert's episodes as arrays, for imitation or offline learning."""

import io
import json
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexride.agents.protocol import Agent
from flexride.core.errors import InputError
from flexride.core.files import StrPath, require_writable, write_whole
from flexride.core.flexbus.actions import Timed
from flexride.experiments.interface import TRAINING_SEEDS, Episode
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.experiments.judging.guard import Guard, seeded_globals
from flexride.experiments.problems import configure, gym_named
from flexride.experiments.registry import AgentSource, is_recipe, make_agent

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
    config = config.model_copy(update={"threads": 1})
    seeds = np.random.default_rng(config.seed).choice(TRAINING_SEEDS, episodes, replace=False)
    plays = list(map(Episode, seeds.tolist(), gym.training_days(config, episodes)))
    jobs = {f"seed {play.seed}": partial(_recorded, source, config, play) for play in plays}
    parts = require_all(run_jobs(jobs, workers, label="playing" if progress else None)).values()
    (first, *_), lengths = parts, [len(part["rewards"]) for part in parts]
    arrays = {key: np.concatenate([part[key] for part in parts]) for key in first.keys() - {"view"}}
    arrays |= {
        "episodes": np.repeat(np.arange(episodes), lengths),
        "seeds": seeds,
        "days": np.array([play.day or "" for play in plays]),
        "settings": np.array(first["view"]),
        "format": np.array(DEMONSTRATIONS_FORMAT),
    }
    if out is not None:
        np.savez_compressed(content := io.BytesIO(), allow_pickle=False, **arrays)
        write_whole(out, content.getvalue())
    return arrays


def _recorded(source: AgentSource, config: Any, episode: Episode) -> dict[str, Any]:
    gym = gym_named(config.problem)
    with seeded_globals(config.seed):
        expert = gym.demonstrator(partial(make_agent, source), config)
    env, tape = gym.env_for(expert, config), _Tape(expert)
    with seeded_globals(episode.seed):
        rewards = np.array(gym.play(env, tape, episode, lambda share: None).rewards)
    return {
        "observations": np.array(tape.observations),
        "action_masks": np.array(tape.masks),
        "actions": np.array(tape.actions, np.int64),
        "rewards": rewards,
        "terminals": np.arange(len(rewards)) == len(rewards) - 1,
        "view": json.dumps(env.settings.model_dump(mode="json", exclude_defaults=True)),
    }


class _Tape(Guard):
    def __init__(self, expert: Agent) -> None:
        super().__init__(expert)
        self.observations: list[Any] = []
        self.masks: list[Any] = []
        self.actions: list[list[int]] = []

    def act(self, observations: Mapping[str, Any]) -> Any:
        self.observations.append(np.array([seen["observation"] for seen in observations.values()]))
        self.masks.append(np.array([seen["action_mask"] for seen in observations.values()]))
        actions = super().act(observations)
        if isinstance(actions, Mapping):  # If not, the environment says so.
            if any(isinstance(action, Timed) for action in actions.values()):
                raise InputError(
                    "this agent puts pickups off or moves buses, which an array of actions "
                    "cannot hold; use vnd or replan, without forecasts"
                )
            self.actions.append([actions.get(name, 0) for name in observations])
        return actions
