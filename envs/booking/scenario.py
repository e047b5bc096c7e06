"""Provides the days of calls that the booking environment plays, and the past demand."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flexride.core.booking.demand import Demand
from flexride.core.booking.enquiries import Days, read_enquiries, town_day
from flexride.core.booking.terms import Enquiry
from flexride.core.errors import InputError
from flexride.core.requests import require_day
from flexride.envs.booking.settings import EnvSettings

_TRAINING_SHARE = 0.8
_PAST_TOWN_DAYS, _PAST_TOWN_SEED = 30, (0, 0, 1)  # No integer seed gives the same stream.


class Call(NamedTuple):
    enquiry: Enquiry
    progress: float  # the share of the calling hours that has passed


class Scenario:
    """A source of days: those of a table, or any number drawn in the built-in town."""

    def __init__(self, settings: EnvSettings) -> None:
        self.settings = settings
        self.days: Days = {}
        if settings.requests is None:
            settings.require_no_table()
        self.roads = settings.roads()
        if settings.requests is not None:
            self.days = read_enquiries(settings.requests, settings, self.roads)
        if (settings.train_days or 0) > len(self.days) > 0:
            raise InputError(
                f"{settings.requests}: has {len(self.days)} days, fewer than train_days"
            )
        count = settings.train_days or max(int(_TRAINING_SHARE * len(self.days)), 1)
        self.training = dict(list(self.days.items())[:count])
        self.held_out = dict(list(self.days.items())[count:])

    @cached_property
    def demand(self) -> Demand:
        settings = self.settings
        if settings.history is not None:
            return Demand(read_enquiries(settings.history, settings, self.roads).values())
        if self.days:
            return Demand(self.training.values())
        rng = np.random.default_rng(_PAST_TOWN_SEED)
        return Demand(self.enquiries(rng, None) for _ in range(_PAST_TOWN_DAYS))

    def playable(self) -> list[str]:
        """Return the names of the table's days that episodes are drawn from."""
        settings = self.settings
        if settings.requests is None:
            return []
        if settings.day is not None or len(self.days) == 1:
            return [require_day(settings.requests, self.days, settings.day)]
        days = self.training if settings.split == "train" else self.held_out
        if not (names := [name for name in days if len(days[name]) >= settings.least_trips]):
            raise InputError(
                f"{settings.requests}: has no {settings.split} days with {settings.least_trips} "
                "or more trips; lower train_days or least_trips"
            )
        return names

    def enquiries(self, rng: np.random.Generator, day: str | None) -> list[Enquiry]:
        settings = self.settings
        if settings.requests is None:
            if day is not None:
                raise InputError("a day can be chosen only from a request table")
            return town_day(rng, settings.request_count, settings, self.roads)
        return self.days[require_day(settings.requests, self.days, day)]

    def calls(self, rng: np.random.Generator, day: str | None) -> list[Call]:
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
        return list(map(Call, marked, moments.tolist()))
