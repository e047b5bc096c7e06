"""Gathering the places of many trips at a few stops, for a scenario."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

from flexride.core.errors import InputError
from flexride.core.network import Matrix, Network, Position, parse_place, place_id
from flexride.core.zones import MAX_CENTRE_CANDIDATES, k_medoids
from flexride.envs.flexbus.settings import FlexBusEnvSettings

MIN_TRIP_ENDS = 10  # at a stop; one with fewer would say too much of single trips
_PLACES_AT_ONCE = 1000


class Roads(NamedTuple):
    """Travel times over a network or, without one, between coordinates."""

    network: Network | None
    settings: FlexBusEnvSettings

    def among(self, places: Sequence[str]) -> Matrix:
        detour, speed = self.settings.detour, self.settings.road_speed
        network = self.network or Network.from_coordinates(places, detour=detour, speed=speed)
        return network.minutes(places)

    def between(self, starts: Sequence[str], ends: Sequence[str]) -> Matrix:
        if (network := self.network) is not None:
            columns = np.array([network.index[end] for end in ends])
            return np.array([network.minutes_from(network.index[at])[columns] for at in starts])
        parts = (ends[at : at + _PLACES_AT_ONCE] for at in range(0, len(ends), _PLACES_AT_ONCE))
        return np.hstack([self.among([*starts, *p])[: len(starts), len(starts) :] for p in parts])


class Stops(NamedTuple):
    """A scenario's stops, with the depots first, and the stop of each of the trips' places.

    `centres` are the places that the stops were made from.
    """

    names: list[str]
    seconds: Matrix
    coordinates: dict[str, Position]
    of_place: dict[str, int]
    centres: frozenset[str]


def gather_stops(
    roads: Roads, ends: Sequence[str], depots: Sequence[str], most: int, rng: np.random.Generator
) -> Stops:
    """Choose at most `most` stops, depots included, by k-medoids on the trips' `ends`."""
    counts = Counter(ends)
    drawn = rng.permutation(len(ends))[:MAX_CENTRE_CANDIDATES]
    weights = counts if len(counts) <= MAX_CENTRE_CANDIDATES else Counter(ends[at] for at in drawn)
    candidates, places = list(weights), list(counts)
    count = min(most - len(depots), len(candidates), len(ends) // MIN_TRIP_ENDS)
    medoids = k_medoids(roads.among(candidates), list(weights.values()), max(count, 1))
    centres = [candidates[at] for at in medoids]
    minutes, used = roads.between(centres, places), np.array(list(counts.values()))
    while len(centres) > 1:
        if (sizes := np.bincount(minutes.argmin(0), used, len(centres))).min() >= MIN_TRIP_ENDS:
            break
        del centres[smallest := int(sizes.argmin())]
        minutes = np.delete(minutes, smallest, 0)
    if len(centres) < 2:
        raise InputError(
            f"{roads.settings.requests}: has too few trips or places for a scenario, which needs "
            f"two stops with {MIN_TRIP_ENDS} trip ends each"
        )
    nearest, medoid_places = minutes.argmin(0), frozenset(centres)
    if roads.network is None:  # A medoid is somebody's address.
        points = np.array([parse_place(place) for place in places])
        groups = (nearest == at for at in range(len(centres)))
        centres = [place_id(*np.average(points[g], 0, used[g]).tolist()) for g in groups]
    stops = list(dict.fromkeys([*depots, *centres]))
    numbers = np.array([stops.index(centre) for centre in centres])[nearest]
    degrees: Mapping[str, Position] = roads.network.degrees if roads.network else {}
    return Stops(
        stops if roads.network else [str(number) for number in range(1, len(stops) + 1)],
        _whole_seconds(roads.among(stops)),
        {stop: degrees[stop] for stop in stops if stop in degrees},
        dict(zip(places, numbers.tolist(), strict=True)),
        medoid_places,
    )


def _whole_seconds(minutes: Matrix) -> Matrix:
    """Round travel times, without making any detour quicker than the direct way."""
    graph = csgraph_from_dense(np.round(60 * minutes), null_value=np.inf)
    return np.asarray(floyd_warshall(graph))
