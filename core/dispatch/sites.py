"""Choosing the places that may become zone centres, in an area too large for one travel matrix.

Only the roads and the fleet's starts are used, since the places of trips would reveal the future.
"""

import math
from collections.abc import Sequence

import numpy as np

from flexride.core.network import (
    EARTH_RADIUS_KM,
    Matrix,
    Network,
    great_circle_km,
    parse_place,
    place_id,
)

_SITES, _STARTS_USED = 600, 100
_NEAR_MINUTES = 10.0  # This far from the nearest start, sites are an eighth as dense as beside it.
_GRID_POINTS, _GRID_MARGIN_MINUTES = 200, 60.0  # along each side, and beyond the outermost starts
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def network_sites(network: Network, starts: Sequence[str]) -> list[str]:
    """Return nodes that are densest near the `starts`, or evenly spread if there are none."""
    if not starts:
        nodes = network.main_component
        return [nodes[at] for at in _sample(np.zeros(len(nodes)))]
    minutes = np.full(len(network.nodes), np.inf)
    for start in _some(starts):
        minutes = np.minimum(minutes, network.minutes_from(network.index[start]))
    return [network.nodes[at] for at in _sample(minutes)]


def coordinate_sites(starts: Sequence[str], pace: float) -> list[str]:
    """Return "lat,lon" points that are densest near the `starts`. `pace` is in minutes per km."""
    homes = np.radians([point for start in _some(starts) if (point := parse_place(start))])
    margin = _GRID_MARGIN_MINUTES / pace / EARTH_RADIUS_KM / np.cos([0, homes[:, 0].mean()])
    limits = np.array([math.pi / 2, math.pi])
    corners = np.clip([homes.min(0) - margin, homes.max(0) + margin], -limits, limits)
    axes = np.linspace(corners[0], corners[1], _GRID_POINTS).T
    grid = np.stack(np.meshgrid(*axes), -1).reshape(-1, 2)
    chosen = grid[_sample(great_circle_km(grid, homes).min(1) * pace)]
    return [place_id(*point) for point in np.degrees(chosen).round(5).tolist()]


def _some(starts: Sequence[str]) -> list[str]:
    return sorted(starts)[:: math.ceil(len(starts) / _STARTS_USED)]


def _sample(minutes: Matrix) -> list[int]:
    """Return the indices of a weighted sample of the reachable places, without random numbers.

    Weights fall with the cube of the `minutes` from a start. Zones then grow in proportion to
    their distance, which suits a service area of any size.
    """
    evenly_spread = np.arange(1, len(minutes) + 1) * _GOLDEN_RATIO % 1
    ranks = evenly_spread * (1 + minutes / _NEAR_MINUTES) ** 3
    return [at for at in np.argsort(ranks)[:_SITES].tolist() if math.isfinite(ranks[at])]
