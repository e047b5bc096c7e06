"""Provides the days of calls that the booking environment plays, and the past demand."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple
from zlib import crc32

import numpy as np

from flexride.core.booking.days import BookingDays, generate_booking_day, read_booking_days
from flexride.core.booking.demand import BookingDemand, fingerprint
from flexride.core.booking.instance import BookingInstance
from flexride.core.booking.rules import BookingRequest
from flexride.core.errors import InputError
from flexride.core.requests import require_day
from flexride.envs.booking.settings import BookingEnvSettings
from flexride.envs.days import DaySource, Episode, Split

_TRAINING_SHARE = 0.8
_PAST_TOWN_DAYS, _PAST_TOWN_SEED = 30, (0, 0, 1)  # No integer seed gives the same stream.


class BookingCall(NamedTuple):
    request: BookingRequest
    progress: float  # the share of the calling hours that has passed


class BookingDaySource(DaySource[BookingEnvSettings, BookingInstance]):
    """The days of a table, the first of which are for training, or days of the built-in town."""

    other_days_hint = "choose later ones with --day or --set train_days=N"

    def __init__(self, settings: BookingEnvSettings) -> None:
        super().__init__(settings)
        self.days: BookingDays = {}
        if settings.requests is None:
            settings.require_no_table()
        self.roads = settings.roads()
        if settings.requests is not None:
            self.days = read_booking_days(settings.requests, settings, self.roads)
        if (settings.train_days or 0) > len(self.days) > 0:
            raise InputError(
                f"{settings.requests}: has {len(self.days)} days, fewer than train_days"
            )
        count = settings.train_days or max(int(_TRAINING_SHARE * len(self.days)), 1)
        self.training = dict(list(self.days.items())[:count])
        self.held_out = dict(list(self.days.items())[count:])

    @cached_property
    def demand(self) -> BookingDemand:
        settings = self.settings
        if settings.history is not None:
            return BookingDemand(read_booking_days(settings.history, settings, self.roads).values())
        if self.days:
            return BookingDemand(self.training.values())
        rng = np.random.default_rng(_PAST_TOWN_SEED)
        return BookingDemand(self.draw(rng).requests for _ in range(_PAST_TOWN_DAYS))

    def names(self, split: Split) -> list[str]:
        """Return a split's days with enough trips, unless the settings choose a day or a split."""
        settings = self.settings
        if settings.requests is None:
            return []
        if split == "validation":
            return self._large_enough(self.held_out)
        if settings.day is not None or len(self.days) == 1:
            return [require_day(settings.requests, self.days, settings.day)]
        split = settings.split if "split" in settings.model_fields_set else split
        if not (names := self._large_enough(self.training if split == "train" else self.held_out)):
            raise InputError(
                f"{settings.requests}: has no {split} days with {settings.min_trips} "
                "or more trips; lower train_days or min_trips"
            )
        return names

    def draw(self, rng: np.random.Generator, name: str | None = None) -> BookingInstance:
        settings = self.settings
        if settings.requests is not None:
            requests = self.days[require_day(settings.requests, self.days, name or None)]
        elif name is not None:
            raise InputError("a day can be chosen only from a request table")
        else:
            requests = generate_booking_day(rng, settings.request_count, settings, self.roads)
        return BookingInstance(settings, self.roads, requests)

    def called(self, episode: Episode) -> list[BookingRequest]:
        """Return an episode's requests in the order of their calls."""
        rng = np.random.default_rng(episode.seed)
        return [call.request for call in self.calls(rng, episode.day or None)]

    def fingerprint(self, episode: Episode) -> str:
        day = self.called(episode)
        calls = [(e.id, e.seats, f"{e.earliest:.3f}", f"{e.latest:.3f}", e.day_of) for e in day]
        return fingerprint(day) + f"{crc32(repr(calls).encode()):08x}"

    def trips_fingerprint(self, name: str | None) -> str:
        return fingerprint(self.day(Episode(0, name)).requests)

    def learnt_fingerprints(self) -> list[str]:
        """Return the fingerprints of the real days that training sees, as episodes or as demand."""
        known = [*self.training.values(), *self.demand.days] if self.days else []
        return sorted(set(map(fingerprint, known)))

    def calls(self, rng: np.random.Generator, day: str | None) -> list[BookingCall]:
        """Return a day's calls in random order, with day-of trips last.

        In the order of a table that is sorted by time, an agent could infer the future.
        """
        requests = self.draw(rng, day).requests
        shuffled = [requests[at] for at in rng.permutation(len(requests))]
        moments, draws = np.sort(rng.random(len(shuffled))), rng.random(len(shuffled))
        marked = [
            replace(each, day_of=True) if draw < self.settings.day_of else each
            for each, draw in zip(shuffled, draws, strict=True)
        ]
        marked.sort(key=lambda each: each.day_of)
        return list(map(BookingCall, marked, moments.tolist()))

    def _large_enough(self, days: BookingDays) -> list[str]:
        return [name for name, day in days.items() if len(day) >= self.settings.min_trips]
