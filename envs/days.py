"""`DaySource`, which gives the training, validation and test days of a problem.

Three ranges of seeds keep generated days apart: training's, validation's and the test suite's.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from itertools import cycle, islice
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np

from flexride.core.data_settings import DataSettings
from flexride.core.errors import InputError
from flexride.core.requests import Request, require_day
from flexride.core.settings import TRAINING_SEEDS, Values

Day = TypeVar("Day")
SourceSettings = TypeVar("SourceSettings", bound=DataSettings)
Source = TypeVar("Source")
Split = Literal["train", "validation", "test"]

_GENERATED_TEST_DAYS = 10


class Episode(NamedTuple):
    """The seed of an episode, and the name of its day if that comes from a table or folder."""

    seed: int
    day: str | None = None


def validation_seed(number: int) -> int:
    """Return the seed of a day on which settings may be chosen."""
    return TRAINING_SEEDS + number


def evaluation_seed(seed: int, number: int) -> int:
    """Return the seed of a day of the test suite."""
    return ((seed + 1) << 32) + number


class DaySource(ABC, Generic[SourceSettings, Day]):
    """The days of a problem: those that the setting `requests` names, or else generated ones.

    A subclass defines `draw` and `fingerprint`, and `names` if it reads tables.
    """

    days: Collection[str] = ()  # the names of all the days of a table
    is_sampled = False  # whether each episode draws some of its day's trips afresh
    other_days_hint = "judge it on another, with --day or --requests"

    def __init__(self, settings: SourceSettings) -> None:
        self.settings = settings

    @abstractmethod
    def draw(self, rng: np.random.Generator, name: str | None = None) -> Day:
        """Return the named day of the table, or without a table generate one from `rng`."""

    @abstractmethod
    def fingerprint(self, episode: Episode) -> str:
        """Hash all that an episode's result depends on, apart from the settings and the agent."""

    def names(self, split: Split) -> Sequence[str | None]:
        """Return the names of a split's days. There are none if days are generated."""
        return []

    def trips_fingerprint(self, name: str | None) -> str:
        """Hash the trips of a named day, by which an agent's training days are recognised."""
        return self.fingerprint(Episode(0, name))

    def day(self, episode: Episode) -> Day:
        return self.draw(np.random.default_rng(episode.seed), episode.day)

    def resolved(self, episode: Episode) -> Episode:
        """Check that the episode's day is one of the table's, or fill in the only one."""
        if (table := self.settings.requests) is None:
            return episode
        return episode._replace(day=require_day(table, self.days, episode.day or None))

    def choose_training_day(self, rng: np.random.Generator) -> str | None:
        """Return the name of a random training day. `rng` is used only if there is a choice."""
        names = self.names("train") or [None]
        return names[int(rng.integers(len(names)))] if names[1:] else names[0]

    def training_episodes(self, seeds: Iterable[int]) -> list[Episode]:
        """Return an episode for each seed, on the training days in turn."""
        return list(map(Episode, seeds, cycle(self.names("train") or [None])))

    def validation_episodes(self, count: int) -> list[Episode]:
        """Return episodes on `count` validation days, or on as many as the table has."""
        names = [None] * count if self.settings.requests is None else self.names("validation")
        names = list(islice(cycle(names), count)) if self.is_sampled else names
        return [Episode(validation_seed(at), name) for at, name in enumerate(names[:count])]

    def test_episodes(
        self, seed: int, count: int | None = None, trained_on: Collection[str] = ()
    ) -> list[Episode]:
        """Return `count` episodes on the test days in turn, or by default one on each.

        Sampled days are by default played equally often, for at least ten episodes in all.

        Raises:
            InputError: The `trips_fingerprint` of one of those days is among `trained_on`.
        """
        names = self.names("test") or [None] * _GENERATED_TEST_DAYS
        rounds = math.ceil(_GENERATED_TEST_DAYS / len(names)) if self.is_sampled else 1
        names = list(islice(cycle(names), count or rounds * len(names)))
        if trained_on and self.settings.requests is not None:
            seen = [n for n in dict.fromkeys(names) if self.trips_fingerprint(n) in trained_on]
            if seen:
                raise InputError(
                    f"{self.settings.requests}: an agent was trained on day {seen[-1] or 'one'}, "
                    f"and on {len(seen)} of the days to judge in all; {self.other_days_hint}"
                )
        return [Episode(evaluation_seed(seed, at), name) for at, name in enumerate(names)]


def digest_of_trips(requests: Iterable[Request]) -> str:
    """Hash the trips, whatever their ids and order."""
    trips = [(round(60 * r.earliest), r.origin, r.destination, r.passengers) for r in requests]
    return hashlib.sha256(repr(sorted(trips)).encode()).hexdigest()[:16]


def given_source(source: Source | None, settings: Values) -> Source | None:
    """Return an environment's `source` argument, which brings its own settings."""
    if source is not None and settings:
        raise InputError(f"a source has its own settings; leave out {', '.join(settings)}")
    return source
