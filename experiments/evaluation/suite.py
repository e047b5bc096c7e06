"""The days that agents are judged on.

Three ranges of seeds keep them apart: training's, then validation's, then the test suite's.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

from flexride.problems.spec import TRAINING_SEEDS, Episode, Gym

_NOT_THE_DAYS = {"problem", "threads", "device"}


def validation_seed(episode: int) -> int:
    """For the comparison that ends a training run, by which settings may be chosen."""
    return TRAINING_SEEDS + episode


def evaluation_seed(seed: int, episode: int) -> int:
    return ((seed + 1) << 32) + episode


def suite_episodes(seed: int, days: Sequence[str | None]) -> list[Episode]:
    return [Episode(evaluation_seed(seed, at), day) for at, day in enumerate(days)]


def describe_suite(
    gym: Gym, config: Any, episodes: Sequence[Episode], fingerprints: Sequence[str]
) -> dict[str, Any]:
    """Results can be compared if their digests and settings agree."""
    return {
        "name": gym.suite if config.requests is None else config.requests.name,
        "digest": hashlib.sha256("".join(fingerprints).encode()).hexdigest()[:12],
        "settings": config.model_dump(mode="json", exclude_defaults=True, exclude=_NOT_THE_DAYS),
        "seeds": [episode.seed for episode in episodes],
        "days": [episode.day for episode in episodes],
    }
