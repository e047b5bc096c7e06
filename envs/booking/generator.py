"""Provides the days of calls that the booking environment plays, and the past demand."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flexride.core.booking.days import BookingDays, generate_booking_day, read_booking_days
from flexride.core.booking.demand import BookingDemand
from flexride.core.booking.rules import BookingRequest
from flexride.core.errors import InputError
from flexride.core.requests import require_day
from flexride.envs.booking.settings import BookingEnvSettings

_TRAINING_SHARE = 0.8
_PAST_TOWN_DAYS, _PAST_TOWN_SEED = 30, (0, 0, 1)  # No integer seed gives the same stream.


class BookingCall(NamedTuple):
    enquiry: BookingRequest
    progress: float  # the share of the calling hours that has passed


class BookingDayGenerator:
    """A source of days: those of a table, or any number drawn in the built-in town."""

    def __init__(self, settings: BookingEnvSettings) -> None:
        self.settings = settings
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
        return BookingDemand(self.enquiries(rng, None) for _ in range(_PAST_TOWN_DAYS))

    def playable_days(self) -> list[str]:
        """Return the names of the table's days that episodes are drawn from."""
        settings = self.settings
        if settings.requests is None:
            return []
        if settings.day is not None or len(self.days) == 1:
            return [require_day(settings.requests, self.days, settings.day)]
        days = self.training if settings.split == "train" else self.held_out
        if not (names := [name for name in days if len(days[name]) >= settings.min_trips]):
            raise InputError(
                f"{settings.requests}: has no {settings.split} days with {settings.min_trips} "
                "or more trips; lower train_days or min_trips"
            )
        return names

    def enquiries(self, rng: np.random.Generator, day: str | None) -> list[BookingRequest]:
        settings = self.settings
        if settings.requests is None:
            if day is not None:
                raise InputError("a day can be chosen only from a request table")
            return generate_booking_day(rng, settings.request_count, settings, self.roads)
        return self.days[require_day(settings.requests, self.days, day)]

    def calls(self, rng: np.random.Generator, day: str | None) -> list[BookingCall]:
        """Return a day's calls in random order, with day-of trips last.

        In the order of a table that is sorted by time, an agent could infer the future.
        """
        enquiries = self.enquiries(rng, day)
        shuffled = [enquiries[at] for at in rng.permutation(len(enquiries))]
        moments, draws = np.sort(rng.random(len(shuffled))), rng.random(len(shuffled))
        marked = [
            replace(each, day_of=True) if draw < self.settings.day_of else each
            for each, draw in zip(shuffled, draws, strict=True)
        ]
        marked.sort(key=lambda each: each.day_of)
        return list(map(BookingCall, marked, moments.tolist()))
