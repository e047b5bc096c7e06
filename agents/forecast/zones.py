"""Groups stops into zones, and counts the demand between zones."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from flexride.core.flexbus.state import Floats, Integers
from flexride.core.network import Matrix
from flexride.core.requests import Request
from flexride.core.zones import MAX_CENTRE_CANDIDATES, k_medoids, nearest_zones

TravelTimeLookup = Callable[[Sequence[str]], Matrix]  # travel minutes among the given stops


def choose_centres(
    minutes: TravelTimeLookup, requests: Iterable[Request], count: int
) -> tuple[str, ...]:
    """Return up to `count` zone centres: all used stops, or k-medoids by round-trip time."""
    uses = Counter(end for request in requests for end in (request.origin, request.destination))
    stops, weights = zip(*uses.most_common(MAX_CENTRE_CANDIDATES), strict=True)
    if len(stops) <= count:
        return tuple(sorted(stops))
    return tuple(stops[centre] for centre in k_medoids(minutes(stops), weights, count))


class ZoneTrips(NamedTuple):
    """Immediate requests, with zones for their ends."""

    earliest: Floats
    origins: Integers
    destinations: Integers
    passengers: Integers


def trips_between(
    minutes: TravelTimeLookup, centres: Sequence[str], requests: Sequence[Request]
) -> ZoneTrips:
    ends = [end for request in requests for end in (request.origin, request.destination)]
    stops = {stop: number for number, stop in enumerate(dict.fromkeys([*centres, *ends]))}
    zones = nearest_zones(minutes(list(stops)), np.arange(len(centres)))
    pairs = zones[[stops[end] for end in ends]].reshape(-1, 2)
    times, parties = [r.earliest for r in requests], [r.passengers for r in requests]
    return ZoneTrips(np.array(times), pairs[:, 0], pairs[:, 1], np.array(parties, np.int64))


class DemandGrid(NamedTuple):
    """The cells of a demand table: time intervals from `first` up to `last`, by pair of zones."""

    minutes: float
    first: int
    last: int
    zones: int

    def tally(self, trips: ZoneTrips) -> Floats:
        """Count the passengers by [interval, origin, destination]."""
        demand = np.zeros((self.last - self.first, self.zones, self.zones))
        interval = (trips.earliest // self.minutes).astype(np.int64) - self.first
        inside = (interval >= 0) & (interval < len(demand))
        cells = interval[inside], trips.origins[inside], trips.destinations[inside]
        np.add.at(demand, cells, trips.passengers[inside])
        return demand
