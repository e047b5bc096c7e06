"""Days that are generated from a fitted scenario."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flexride.core.errors import InputError
from flexride.core.flexbus.gravity import GravityWeights, classify
from flexride.core.flexbus.scenario import read_scenario
from flexride.core.network import Matrix, Network
from flexride.core.requests import Request
from flexride.core.tables import format_clock
from flexride.envs.flexbus.demand import Demand
from flexride.envs.flexbus.settings import FlexBusEnvSettings

_MAX_DEVIATIONS = 5  # of a day's number of requests above its mean


def scenario_file(scenario: str | Path) -> Path:
    """Return the file of the setting `scenario`, in which a text names a shipped one."""
    return scenario if isinstance(scenario, Path) else Path(__file__).with_name(f"{scenario}.json")


class ScenarioDemand(Demand):
    """The days of the setting `scenario`, which also gives the default depots and hours."""

    def __init__(self, settings: FlexBusEnvSettings) -> None:
        super().__init__(settings)
        assert settings.scenario is not None
        settings.require_no_table()
        self._path = scenario_file(settings.scenario)
        if not self._path.exists():
            raise InputError(
                f"{self._path}: no such file; `flexride fit` writes a scenario, and the shipped "
                "one is called manhattan"
            )
        self._scenario = scenario = read_scenario(self._path)
        network = Network(tuple(scenario.stops), matrix=np.array(scenario.seconds) / 60)
        self._network = network.placed({}, scenario.coordinates)
        self.depots = settings.depots or tuple(scenario.depots)
        self.hours = (
            scenario.opens if settings.opens is None else settings.opens,
            scenario.closes if settings.closes is None else settings.closes,
        )
        self.usual_maximum = math.ceil(
            scenario.mean_requests + _MAX_DEVIATIONS * scenario.count_deviation
        )
        intervals = [
            (number, band.start + at * scenario.interval, rate)
            for number, band in enumerate(scenario.bands)
            for at, rate in enumerate(band.rates)
            if rate > 0
        ]
        self._bands, self._starts, rates = map(np.array, zip(*intervals, strict=True))
        self._intervals, self._parties = _cumulative(rates), _cumulative(scenario.party_shares)
        self._pairs = {int(band): self._pairs_of(band) for band in np.unique(self._bands)}
        self._require_room(*self.hours)

    def requests(self, rng: np.random.Generator, day: str, count: int | None) -> list[Request]:
        scenario = self._scenario
        if count is None:
            drawn = round(rng.normal(scenario.mean_requests, scenario.count_deviation))
            count = min(max(drawn, 1), self.usual_maximum)
        intervals = _draw(rng, self._intervals, count)
        bands, pairs = self._bands[intervals], np.zeros(count, np.int64)
        for band, cumulative in self._pairs.items():
            pairs[bands == band] = _draw(rng, cumulative, int((bands == band).sum()))
        # Whole seconds, so that a day can be written to a table as it is.
        earliest = np.ceil(60 * self._starts[intervals])
        earliest += rng.integers(0, int(60 * scenario.interval), count)
        quantiles = scenario.window_quantiles
        windows = np.interp(rng.random(count), np.linspace(0, 1, len(quantiles)), quantiles)
        reserved_shares = np.array([band.reserved_share for band in scenario.bands])
        origins, destinations = np.divmod(pairs, len(scenario.stops))
        rows = zip(
            (earliest / 60).tolist(),
            ((earliest + np.round(60 * windows)) / 60).tolist(),
            origins.tolist(),
            destinations.tolist(),
            (1 + _draw(rng, self._parties, count)).tolist(),
            (rng.random(count) < reserved_shares[bands]).tolist(),
            strict=True,
        )
        stops = scenario.stops
        return [
            Request(str(number), stops[origin], stops[destination], first, last, *rest)
            for number, (first, last, origin, destination, *rest) in enumerate(sorted(rows), 1)
        ]

    def _pairs_of(self, number: int) -> Matrix:
        scenario, band = self._scenario, self._scenario.bands[number]
        weights = GravityWeights(*map(np.array, (band.origins, band.destinations, band.deterrence)))
        if not (pairs := weights.pairs(classify(scenario.seconds, scenario.class_limits))).any():
            raise InputError(f"{self._path}: not a scenario: band {number} allows no trip")
        return _cumulative(pairs.ravel())

    def _require_room(self, opens: float, closes: float) -> None:
        """Refuse hours or seats that only some of the days would turn out not to fit."""
        first, last = self._starts.min(), self._starts.max() + self._scenario.interval
        if opens > first or closes < last:
            raise InputError(
                f"{self._path}: has requests from {format_clock(first)} to {format_clock(last)}, "
                "which opens and closes must include"
            )
        if (party := np.flatnonzero(self._scenario.party_shares)[-1] + 1) > self.settings.capacity:
            raise InputError(f"{self._path}: has parties of {party}, which need that capacity")


def _cumulative(weights: Matrix | list[float]) -> Matrix:
    sums = np.cumsum(weights)
    return np.asarray(sums / sums[-1])


def _draw(rng: np.random.Generator, cumulative: Matrix, count: int) -> NDArray[np.intp]:
    return np.searchsorted(cumulative, rng.random(count), side="right")
