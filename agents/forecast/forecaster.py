"""Forecasts today's immediate requests from past days, or takes them from a table."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Protocol

import numpy as np

from flexride.agents.forecast.average import DemandModel, HistoricalAverage
from flexride.agents.forecast.settings import ForecastSettings
from flexride.agents.forecast.zones import (
    DemandGrid,
    TravelTimeLookup,
    ZoneTrips,
    choose_centres,
    trips_between,
)
from flexride.core.errors import InputError
from flexride.core.flexbus.state import Floats
from flexride.core.requests import Request

_MIN_DAYS = {"average": 2, "lstm": 5}
_MIN_REQUESTS = 20
_MAX_CELLS = 50_000_000


class ForecastSource(Protocol):
    """A source of forecast requests, all of which run between its `centres`."""

    centres: tuple[str, ...]

    def expect(self, so_far: ZoneTrips, now: float, until: float, seed: int) -> list[Request]:
        """Return the forecast requests whose earliest time is from `now` up to `until`."""


class TableForecast:
    """Uses the immediate requests of a table as the forecast."""

    def __init__(self, requests: Sequence[Request]) -> None:
        self._requests = [request for request in requests if not request.reserved]
        ends = (end for request in requests for end in (request.origin, request.destination))
        self.centres = tuple(dict.fromkeys(ends))

    def expect(self, so_far: ZoneTrips, now: float, until: float, seed: int) -> list[Request]:
        return [request for request in self._requests if now <= request.earliest < until]


class Forecaster:
    """Samples forecast requests from a demand model that is fitted to past days."""

    def __init__(
        self,
        minutes: TravelTimeLookup,
        days: Sequence[Sequence[Request]],
        settings: ForecastSettings,
        seed: int = 0,
        device: str = "cpu",
    ) -> None:
        days = [[request for request in day if not request.reserved] for day in days]
        calls = [request for day in days for request in day]
        _require_history(len(days), len(calls), settings.model)
        self._minutes, self.centres = minutes, choose_centres(minutes, calls, settings.zones)
        intervals = [int(request.earliest // settings.interval) for request in calls]
        self.grid = DemandGrid(
            settings.interval, min(intervals), max(intervals) + 1, len(self.centres)
        )
        if len(days) * (self.grid.last - self.grid.first) * self.grid.zones**2 > _MAX_CELLS:
            raise InputError("the history is too fine: lower forecast.zones or raise its interval")
        history = np.array([self.demand_of(day) for day in days])
        self.model = _fitted(history, settings, seed, device)
        self._parties = np.array([request.passengers for request in calls])
        self._window = fmean(request.latest - request.earliest for request in calls)

    def demand_of(self, day: Sequence[Request]) -> Floats:
        calls = [request for request in day if not request.reserved]
        return self.grid.tally(trips_between(self._minutes, self.centres, calls))

    def expect(self, so_far: ZoneTrips, now: float, until: float, seed: int) -> list[Request]:
        """Sample requests from the predicted demand. Random rounding keeps the totals right."""
        grid, rng = self.grid, np.random.default_rng(seed)
        past = grid.tally(so_far)[: max(math.floor(now / grid.minutes) - grid.first, 0)]
        start = grid.first + len(past)
        demand = self.model.predict(past, max(math.ceil(until / grid.minutes) - start, 0))
        shares = np.cumsum(demand / self._parties.mean())
        draws = np.arange(rng.random(), shares[-1] if len(shares) else 0)
        cells = (
            np.unravel_index(np.searchsorted(shares, draws), demand.shape)
            if len(draws)
            else [()] * 3
        )
        requests = []
        for interval, origin, destination in zip(*cells, strict=True):
            time = float(start + interval + rng.random()) * grid.minutes
            ends, party = (
                (self.centres[origin], self.centres[destination]),
                rng.choice(self._parties),
            )
            requests.append(Request("", *ends, time, time + self._window, int(party)))
        return [request for request in requests if now <= request.earliest < until]


def _require_history(days: int, requests: int, model: str) -> None:
    if days < _MIN_DAYS[model] or requests < _MIN_REQUESTS:
        raise InputError(
            f"too little history for a forecast: {model} needs {_MIN_DAYS[model]} past days and "
            f"{_MIN_REQUESTS} immediate requests, and has {days} and {requests}; "
            "name more with --set history=PATH"
        )


def _fitted(history: Floats, settings: ForecastSettings, seed: int, device: str) -> DemandModel:
    if settings.model == "average":
        return HistoricalAverage(history)
    from flexride.agents.devices import choose_device
    from flexride.agents.forecast.lstm import LstmForecaster

    return LstmForecaster(history, settings, seed, choose_device(device, 1))
