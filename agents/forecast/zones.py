"""Stops grouped into zones, and requests counted between zones."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from flexride.core.flexbus.situation import Floats, Integers
from flexride.core.network import Matrix
from flexride.core.requests import Request

Minutes = Callable[[Sequence[str]], Matrix]  # between each pair of some stops

_MOST_CANDIDATES = 1500  # The busiest stops; their matrix is what takes memory.
_MOST_ROUNDS = 50


def choose_centres(minutes: Minutes, requests: Iterable[Request], count: int) -> tuple[str, ...]:
    """Every stop that is used if there are so few, or else k-medoids by minutes there and back."""
    uses = Counter(end for request in requests for end in (request.origin, request.destination))
    stops, weights = zip(*uses.most_common(_MOST_CANDIDATES), strict=True)
    if len(stops) <= count:
        return tuple(sorted(stops))
    travel = minutes(stops)
    burden = np.array(weights)[:, None] * np.nan_to_num(travel + travel.T, posinf=1e6)
    centres, least = [], np.full((len(stops), 1), np.inf)
    for _ in range(count):
        centres.append(int(np.minimum(burden, least).sum(0).argmin()))
        least = np.minimum(least, burden[:, centres[-1:]])
    for _ in range(_MOST_ROUNDS):
        zone = burden[:, centres].argmin(1)
        moved = sorted({int(burden[zone == z].sum(0).argmin()) for z in np.unique(zone)})
        if moved == centres:
            break
        centres = moved
    return tuple(stops[centre] for centre in centres)


def nearest_zones(travel: Matrix, centres: Integers) -> Integers:
    """The zone of each stop of a matrix, in which `centres` are the zones' own stops."""
    zones: Integers = (travel[:, centres] + travel[centres].T).argmin(1)
    return zones


class Trips(NamedTuple):
    """Immediate requests, with zones for their ends."""

    earliest: Floats
    origins: Integers
    destinations: Integers
    passengers: Integers


def trips_between(minutes: Minutes, centres: Sequence[str], requests: Sequence[Request]) -> Trips:
    ends = [end for request in requests for end in (request.origin, request.destination)]
    stops = {stop: number for number, stop in enumerate(dict.fromkeys([*centres, *ends]))}
    zones = nearest_zones(minutes(list(stops)), np.arange(len(centres)))
    pairs = zones[[stops[end] for end in ends]].reshape(-1, 2)
    times, parties = [r.earliest for r in requests], [r.passengers for r in requests]
    return Trips(np.array(times), pairs[:, 0], pairs[:, 1], np.array(parties, np.int64))


class Grid(NamedTuple):
    """The intervals of the clock from `first` up to `last`, and the zones."""

    minutes: float
    first: int
    last: int
    zones: int

    def tally(self, trips: Trips) -> Floats:
        """Passengers by [interval, origin, destination]."""
        demand = np.zeros((self.last - self.first, self.zones, self.zones))
        interval = (trips.earliest // self.minutes).astype(np.int64) - self.first
        inside = (interval >= 0) & (interval < len(demand))
        cells = interval[inside], trips.origins[inside], trips.destinations[inside]
        np.add.at(demand, cells, trips.passengers[inside])
        return demand
