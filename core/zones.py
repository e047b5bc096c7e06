"""Grouping places into zones by the minutes between them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flexride.core.network import Matrix

MOST_CANDIDATES = 1500  # places that a centre is chosen from; their matrix is what takes memory
_MOST_ROUNDS = 50


def medoids(travel: Matrix, weights: ArrayLike, count: int) -> list[int]:
    """At most `count` centres, by k-medoids on the minutes there and back."""
    burden = np.array(weights)[:, None] * np.nan_to_num(travel + travel.T, posinf=1e6)
    centres, least = [], np.full((len(travel), 1), np.inf)
    for _ in range(count):
        centres.append(int(np.minimum(burden, least).sum(0).argmin()))
        least = np.minimum(least, burden[:, centres[-1:]])
    for _ in range(_MOST_ROUNDS):
        zone = burden[:, centres].argmin(1)
        moved = sorted({int(burden[zone == z].sum(0).argmin()) for z in np.unique(zone)})
        if moved == centres:
            break
        centres = moved
    return centres


def nearest_zones(travel: Matrix, centres: NDArray[np.int64]) -> NDArray[np.int64]:
    """The zone of each place of a matrix, in which `centres` are the zones' own places."""
    zones: NDArray[np.int64] = (travel[:, centres] + travel[centres].T).argmin(1)
    return zones
