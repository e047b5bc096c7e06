"""Demand statistics from past days, used to predict future calls (D in Sivagnanam et al.)."""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from flexride.core.booking.rules import BookingRequest

Floats = NDArray[np.float64]
_NEARBY_MINUTES = 30.0  # minutes either way, within which two times count as alike
_SIZE_FACTORS = (0.8, 0.9, 1.0, 1.1, 1.25)  # A day may be of a size that the past has not seen.


class BookingDemand:
    """Statistics of past days' requests. With no days, it expects no calls."""

    def __init__(self, days: Iterable[Sequence[BookingRequest]]) -> None:
        self.days = list(days)
        self._trips = [request for day in self.days for request in day]
        self._zones: dict[str, int] = {}
        self._origins = self._numbered(each.origin_zone for each in self._trips)
        self._destinations = self._numbered(each.destination_zone for each in self._trips)
        self._starts = np.array([each.earliest for each in self._trips])
        self._sizes = np.outer([len(day) for day in self.days], _SIZE_FACTORS).ravel()

    def without(self, day: Sequence[BookingRequest]) -> "BookingDemand":
        """Return the statistics without this day, so that it is not predicted from itself."""
        mark = fingerprint(day)
        others = [past for past in self.days if len(past) != len(day) or fingerprint(past) != mark]
        return self if len(others) == len(self.days) else BookingDemand(others)

    def busyness(self, request: BookingRequest, starts: Floats) -> Floats:
        """Count the mean daily trips whose broad window starts near each time (BN).

        The columns count trips that share both zones, the origin zone, the destination zone, and
        all trips.
        """
        leaving = self._origins == self._zones.get(request.origin_zone, -1)
        arriving = self._destinations == self._zones.get(request.destination_zone, -1)
        counts = []
        for chosen in (leaving & arriving, leaving, arriving, slice(None)):
            times = np.sort(self._starts[chosen])
            counts.append(
                times.searchsorted(starts + _NEARBY_MINUTES)
                - times.searchsorted(starts - _NEARBY_MINUTES)
            )
        return np.column_stack(counts) / max(len(self.days), 1)

    def expected_calls(self, calls: int, progress: float) -> float:
        """Estimate the calls to come (ER), given `calls` in share `progress` of the hours.

        Calls are modelled as a Poisson process with the rate of some past day.
        """
        if not self.days:
            return 0.0
        likelihood = calls * np.log(self._sizes) - progress * self._sizes
        weights = np.exp(likelihood - likelihood.max())
        return float(np.average(self._sizes, weights=weights)) * (1 - progress)

    def sample(self, rng: np.random.Generator, count: int) -> list[BookingRequest]:
        return [self._trips[at] for at in rng.integers(len(self._trips), size=count)]

    def _numbered(self, zones: Iterable[str]) -> NDArray[np.int32]:
        return np.array([self._zones.setdefault(z, len(self._zones)) for z in zones], np.int32)


def fingerprint(day: Sequence[BookingRequest]) -> str:
    """Hash a day's trips, which identify it more reliably than its name in a table."""
    return hashlib.sha256(repr(sorted(trip_keys(day))).encode()).hexdigest()[:16]


def trip_keys(day: Sequence[BookingRequest]) -> list[tuple[str, str, int]]:
    """Return each trip's places and time, by which it is recognised in another table."""
    return [(each.origin, each.destination, round(120 * each.asked)) for each in day]
