"""Provides the days of calls that the booking environment plays, and the past demand."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple
from zlib import crc32

import numpy as np

from flexride.core.booking.days import BookingDays, generate_booking_day, read_booking_days
from flexride.core.booking.demand import BookingDemand, fingerprint
from flexride.core.booking.history import BookingHistory
from flexride.core.booking.instance import BookingInstance
from flexride.core.booking.rules import BookingRequest
from flexride.core.errors import InputError, warn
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
        if (count := settings.train_days) is None:
            count = max(int(_TRAINING_SHARE * len(self.days)), 1)
        self.training = dict(list(self.days.items())[:count])
        self.held_out = dict(list(self.days.items())[count:])

    @cached_property
    def past(self) -> BookingDays:
        """The days of `history`, or else the training days, or else other days of the town."""
        settings = self.settings
        if settings.history is not None:
            return read_booking_days(settings.history, settings, self.roads)
        if self.days:
            return self.training
        rng = np.random.default_rng(_PAST_TOWN_SEED)
        return {str(day): list(self.draw(rng).requests) for day in range(_PAST_TOWN_DAYS)}

    @cached_property
    def demand(self) -> BookingDemand:
        """The demand of all the `past` days. An episode gets only `demand_before` its day."""
        return BookingDemand(self.past.values())

    def demand_before(self, name: str | None, requests: list[BookingRequest]) -> BookingDemand:
        """Return the demand that is known on a day, which is named unless it is generated."""
        if (table := self.settings.requests) is None:
            return self.demand.without(requests)
        if not self.past:
            warn(
                f"{table}: with train_days=0, no day is past, so no calls are foreseen; "
                "--set history=PATH names past days, and may name this table"
            )
        return self._history.before(require_day(table, self.days, name or None))

    def choose_training_day(self, rng: np.random.Generator) -> str | None:
        if self.training or not self.days:
            return super().choose_training_day(rng)
        return str(rng.choice(self.names("test")))

    def names(self, split: Split) -> list[str]:
        """Return a split's days with enough trips, unless the settings choose a day or a split."""
        settings = self.settings
        if settings.requests is None:
            return []
        if split == "validation":
            return self._large_enough(self.held_out)
        if settings.day is not None or len(self.days) == 1:
            return [require_day(settings.requests, self.days, settings.day)]
        if not self.training and split == "train":
            raise self._no_training_days()
        if self.training and "split" in settings.model_fields_set:
            split = settings.split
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
        if self.days and not self.training:
            raise self._no_training_days()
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

    @cached_property
    def _history(self) -> BookingHistory:
        path = self.settings.history or self.settings.requests
        assert path is not None
        return BookingHistory(path, self.past, self.days)

    def _no_training_days(self) -> InputError:
        return InputError(f"{self.settings.requests}: has no days to train on with train_days=0")

    def _large_enough(self, days: BookingDays) -> list[str]:
        return [name for name, day in days.items() if len(day) >= self.settings.min_trips]
