"""Generating paratransit trips in a synthetic town, between homes and clinics, in two peaks."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from flexride.core.network import EARTH_RADIUS_KM, place_id
from flexride.core.requests import Request

TOWN_DEPOT = place_id(0.0, 0.0)

_DISTRICTS, _CLINICS = 9, 24
_DISTRICTS_KM, _HOMES_KM, _CLINICS_KM = 6.5, 2.2, 4.0  # standard deviations of their places
_PEAKS = np.array([[7.75, 1.0, 0.55], [12.0, 2.0, 0.45]])  # going out: hour, spread and share
_FIRST_HOUR, _LAST_HOUR = 5.0, 21.0
_STAY_HOURS, _RETURNS = (2.0, 8.0), 0.8
_SEATS = {1: 0.55, 2: 0.07, 3: 0.33, 4: 0.05}  # A wheelchair takes three.

Points = NDArray[np.float64]


def generate_town_trips(rng: np.random.Generator, count: int, window: float) -> list[Request]:
    """Generate one day's trips in random order, each with a pickup window of `window` minutes."""
    districts, clinics, popularity = _town()
    trips: list[tuple[str, str, float, int, str]] = []
    while len(trips) < count:
        home = _place(rng.normal(rng.choice(districts), _HOMES_KM))
        clinic = _place(rng.choice(clinics, p=popularity))
        hour = rng.normal(*rng.choice(_PEAKS, p=_PEAKS[:, 2])[:2])
        seats = int(rng.choice(list(_SEATS), p=list(_SEATS.values())))
        rider = f"r{len(trips)}"
        legs = [(home, clinic, hour, seats, rider)]
        if rng.random() < _RETURNS:
            legs.append((clinic, home, hour + rng.uniform(*_STAY_HOURS), seats, rider))
        trips += [leg for leg in legs if _FIRST_HOUR <= leg[2] <= _LAST_HOUR]
    requests = []
    for number, at in enumerate(rng.permutation(count)):
        origin, destination, hour, seats, rider = trips[at]
        time = float(round(60 * hour))
        requests.append(
            Request(str(number), origin, destination, time, time + window, seats, rider=rider)
        )
    return requests


@cache
def _town() -> tuple[Points, Points, NDArray[np.float64]]:
    """Return district and clinic positions, in km from the depot, and each clinic's visit share."""
    rng = np.random.default_rng(0)
    visits = 1 / np.arange(2, _CLINICS + 2)
    districts = rng.normal(0, _DISTRICTS_KM, (_DISTRICTS, 2))
    return districts, rng.normal(0, _CLINICS_KM, (_CLINICS, 2)), visits / visits.sum()


def _place(km: Points) -> str:
    return place_id(*np.degrees(km / EARTH_RADIUS_KM).round(5).tolist())
