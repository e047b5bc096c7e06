"""Dividing a city into rebalancing zones by travel time, independently of demand."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.dispatch.instance import City
from flexride.core.network import Matrix
from flexride.core.zones import MAX_CENTRE_CANDIDATES, k_medoids, nearest_zones

Numbers = NDArray[np.int64]
_ZONES_OF_SITES = 100  # Sites reach beyond the service area, so many of their zones stay empty.


class Zoning(NamedTuple):
    centres: Numbers  # places
    of_place: Numbers
    minutes: Matrix  # from centre to centre
    neighbours: Numbers  # [zone, rank], the nearest first

    def tally(self, places: NDArray[np.int32], weights: Matrix | None = None) -> Matrix:
        return np.bincount(self.of_place[places], weights, len(self.centres)).astype(np.float64)


def make_zoning(city: City, zones: int | None, neighbours: int) -> Zoning:
    """Cluster the city's sites, or its whole network, and give each place the nearest zone."""
    places, travel = city.connected, city.travel
    sample = places[:: math.ceil(len(places) / MAX_CENTRE_CANDIDATES)]
    usual = _ZONES_OF_SITES if city.sites else round(math.sqrt(len(places)))
    count = min(zones or usual, len(sample))
    centres = sample[k_medoids(travel[np.ix_(sample, sample)], np.ones(len(sample)), count)]
    minutes = travel[np.ix_(centres, centres)]
    others = np.argsort(minutes - np.eye(len(centres)), kind="stable")[:, 1 : 1 + neighbours]
    return Zoning(centres, nearest_zones(travel, centres), minutes, others)
