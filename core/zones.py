"""Clustering places into zones by travel time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flexride.core.network import Matrix

MAX_CENTRE_CANDIDATES = 1500  # candidate centres; bounds the memory of their travel-time matrix
_MAX_ROUNDS = 50


def k_medoids(travel: Matrix, weights: ArrayLike, count: int) -> list[int]:
    """Choose at most `count` zone centres by weighted k-medoids on round-trip times."""
    cost = np.array(weights)[:, None] * np.nan_to_num(travel + travel.T, posinf=1e6)
    centres, least = [], np.full((len(travel), 1), np.inf)
    for _ in range(count):
        centres.append(int(np.minimum(cost, least).sum(0).argmin()))
        least = np.minimum(least, cost[:, centres[-1:]])
    for _ in range(_MAX_ROUNDS):
        zone = cost[:, centres].argmin(1)
        moved = sorted({int(cost[zone == z].sum(0).argmin()) for z in np.unique(zone)})
        if moved == centres:
            break
        centres = moved
    return centres


def nearest_zones(travel: Matrix, centres: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the index of each place's nearest centre, by round-trip time."""
    zones: NDArray[np.int64] = (travel[:, centres] + travel[centres].T).argmin(1)
    return zones
