"""The recorded days of a table or a folder, and their split for training and testing."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from flexride.core.errors import InputError, warn
from flexride.core.flexbus.instance import check_requests, make_instance
from flexride.core.reading.service_days import sort_day_names
from flexride.core.reading.trips import TableRequirements
from flexride.core.requests import Request, find_tables, require_day
from flexride.core.tables import format_clock
from flexride.envs.days import Split
from flexride.envs.flexbus.demand import Demand, sampled
from flexride.envs.flexbus.settings import FlexBusEnvSettings

_TRAINING_SHARE = 0.8


class RecordedDemand(Demand):
    """The days that `requests` names, in order. Several days, or samples, share their hours.

    Attributes:
        days: Each day's requests. The only day of a table without days is called "".
    """

    def __init__(self, settings: FlexBusEnvSettings) -> None:
        super().__init__(settings)
        assert settings.requests is not None
        self._path = settings.requests
        fewest = settings.request_range[0] if settings.request_range else settings.sample
        self.days = _read_days(self._path, settings, whole=fewest is None)
        self.usual_maximum = max(map(len, self.days.values()))
        self._sampled = fewest is not None
        if fewest is not None:
            self._prepare_sampling(fewest)
        self._note_on_hours = ""
        if self._sampled or len(self.days) > 1:
            self._check_all_days()
            self.hours = self._common_hours()

    def requests(self, rng: np.random.Generator, day: str, count: int | None) -> list[Request]:
        if self._note_on_hours:
            warn(self._note_on_hours)
        return sampled(rng, self.days[day], count)

    def names(self, split: Split) -> list[str]:
        """Return the days of a split, which may be none. A single day is in every split."""
        names, settings = list(self.days), self.settings
        if len(names) == 1:
            return names
        training = settings.train_days
        if training is None:
            others = 1 + (1 if settings.validation_days is None else settings.validation_days)
            if len(names) <= others:
                raise InputError(
                    f"{self._path}: has {len(names)} days, too few to split into training, "
                    "validation and test days; choose one with --day, or --set train_days=N "
                    "(at 0, all are test days)"
                )
            training = min(int(_TRAINING_SHARE * len(names)), len(names) - others)
        validation = settings.validation_days
        if validation is None:
            validation = max(len(names) - training, 0) // 2 if training else 0
        if (tested := training + validation) > len(names):
            raise InputError(
                f"{self._path}: has {len(names)} days, too few for {training} training and "
                f"{validation} validation days"
            )
        if split == "train":
            return names[:training]
        return names[training:tested] if split == "validation" else names[tested:]

    def _prepare_sampling(self, count: int) -> None:
        for day in self.days.values():  # A seed draws the same trips in any order of rows.
            day.sort(key=lambda request: (request.earliest, len(request.id), request.id))
        if small := sum(len(day) < count for day in self.days.values()):
            warn(f"{self._path}: {small} days have under {count} trips, and are played whole")

    def _check_all_days(self) -> None:
        """Find a bad request now, and not when its day is drawn after hours of training."""
        settings, first = self.settings, next(iter(self.days.values()))
        self.network_for(first[:1])
        network = self._network
        connected = set(network.main_component) if network else set()
        for day in self.days.values():
            check_requests(network, day, settings)
            if network is None:
                self.network_for(day[:1] if self._sampled else day)
            elif apart := [r for r in day if not {r.origin, r.destination} <= connected]:
                make_instance(network, apart[:1], self.depots, 1, settings, "start")

    def _common_hours(self) -> tuple[float, float]:
        settings, period = self.settings, self.settings.period
        times = [[request.earliest for request in day] for day in self.days.values()]
        opens = {min(day) // period * period for day in times}
        closes = {(max(day) // period + 1) * period + settings.return_within for day in times}
        opens = opens if settings.opens is None else {settings.opens}
        closes = closes if settings.closes is None else {settings.closes}
        if len(opens) > 1 or len(closes) > 1:
            first, last = (format_clock(time)[:-3] for time in (min(opens), max(closes)))
            self._note_on_hours = (
                f"{self._path}: its days span different hours, and all are played with "
                f"opens={first} and closes={last}; set those to choose other hours"
            )
        return min(opens), max(closes)


def _read_days(
    source: Path, settings: FlexBusEnvSettings, whole: bool
) -> Mapping[str, list[Request]]:
    needs = TableRequirements(settings.window, seats=settings.capacity, matrix=whole)
    if not source.is_dir():
        days = settings.read_days(source, needs, settings.day)
    else:
        days, tables = {}, find_tables(source)
        for stem in [settings.day] if settings.day in tables else tables:
            read = settings.read_days(tables[stem], needs)
            for name in sort_day_names(read):
                days[f"{stem}/{name}" if len(read) > 1 else stem] = read[name]
        if settings.day is not None:
            days = {(name := require_day(source, days, settings.day)): days[name]}
    # Environments keep the order of the rows and commands do not, yet both must split alike.
    return {name: days[name] for name in sort_day_names(days)}
