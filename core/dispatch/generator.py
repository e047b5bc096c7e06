"""Generating a synthetic grid city and a morning of trips from its districts to downtown."""

from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from flexride.core.network import Network
from flexride.core.requests import Request

REQUESTS, VEHICLES = 1200, 150

_SIZE, _BLOCK_MINUTES = np.array([14, 28]), 0.5
_FIRST_SECOND, _SECONDS = 7 * 3600, 3600
_DOWNTOWN, _DOWNTOWN_BLOCKS, _DOWNTOWN_SHARE = (7, 11), 3.0, 0.7
_DISTRICTS, _DISTRICT_BLOCKS, _DISTRICT_SHARE = 3, 2.5, 0.7
_PARTIES = {1: 0.7, 2: 0.15, 3: 0.13, 4: 0.02}

Corners = NDArray[np.float64]


@cache
def grid_network() -> Network:
    corners = {(x, y): str(x * _SIZE[1] + y) for x, y in product(*map(range, _SIZE))}
    links = [
        (node, corners[beside], _BLOCK_MINUTES)
        for (x, y), node in corners.items()
        for beside in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1))
        if beside in corners
    ]
    return Network.from_links(links, positions={node: at for at, node in corners.items()})


def generate_grid_requests(rng: np.random.Generator, count: int) -> list[Request]:
    """Generate an hour of trips, mostly to downtown from districts that move each day."""
    districts = rng.uniform(0, _SIZE - 1, (_DISTRICTS, 2))
    homes = rng.normal(rng.choice(districts, count), _DISTRICT_BLOCKS)
    offices = rng.normal(_DOWNTOWN, _DOWNTOWN_BLOCKS, (count, 2))
    origins = _nodes(rng, homes, _DISTRICT_SHARE)
    destinations = _nodes(rng, offices, _DOWNTOWN_SHARE)
    times = (np.sort(_FIRST_SECOND + rng.integers(_SECONDS, size=count)) / 60).tolist()
    parties = rng.choice(list(_PARTIES), count, p=list(_PARTIES.values())).tolist()
    trips = zip(origins, destinations, times, times, parties, strict=True)
    return [Request(str(number), *trip) for number, trip in enumerate(trips)]


def _nodes(rng: np.random.Generator, usual: Corners, share: float) -> list[str]:
    """Return the nodes nearest to `usual` with probability `share`, and else random nodes."""
    anywhere = rng.integers(_SIZE, size=usual.shape)
    corners = np.where(rng.random((len(usual), 1)) < share, usual.round(), anywhere)
    x, y = corners.clip(0, _SIZE - 1).astype(int).T
    return list(map(str, (x * _SIZE[1] + y).tolist()))
