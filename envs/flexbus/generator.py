"""The built-in Sioux Falls network and the demand of Wu et al., §7.2.1."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from flexride.core.network import Network
from flexride.core.requests import Request

DEPOT = "1"
STATIC_REQUESTS = 30
MOST_DYNAMIC_REQUESTS = 160  # eight standard deviations above the mean
_CENTRE = (9, 10, 11, 15, 16, 17)
_STOPS = np.arange(2, 25)
_START = 7 * 60

# Two-way links and their minutes, from LeBlanc, Morlok and Pierskalla (1975).
_LINKS = """
1-2:6 1-3:4 2-6:5 3-4:4 3-12:4 4-5:2 4-11:6 5-6:4 5-9:5 6-8:2 7-8:3 7-18:2 8-9:10 8-16:5 9-10:3
10-11:5 10-15:6 10-16:4 10-17:8 11-12:6 11-14:4 12-13:3 13-24:4 14-15:5 14-23:4 15-19:3 15-22:3
16-17:2 16-18:3 17-19:2 18-20:4 19-20:4 20-21:6 20-22:5 21-22:2 21-24:3 22-23:4 23-24:2
"""
_MAP = """
 1  .  .  2  .
 3  4  5  6  .
 .  .  9  8  7
12 11 10 16 18
 .  .  . 17  .
 . 14 15 19  .
 . 23 22  .  .
13 24 21 20  .
"""


@cache
def sioux_falls() -> Network:
    links = []
    for link in _LINKS.split():
        one, other, minutes = link.replace(":", "-").split("-")
        links += [(one, other, float(minutes)), (other, one, float(minutes))]
    positions = {
        node: (1.5 * column, -1.0 * row)
        for row, line in enumerate(_MAP.strip().splitlines())
        for column, node in enumerate(line.split())
        if node != "."
    }
    return Network.from_links(links, positions=positions)


def static_demand(rng: np.random.Generator, count: int | None) -> list[Request]:
    """Immediate requests over one hour, between stops drawn evenly."""
    origins = rng.choice(_STOPS, count or STATIC_REQUESTS)
    return _requests(rng, origins, minutes=60, reserved_share=0.0)


def dynamic_demand(rng: np.random.Generator, count: int | None) -> list[Request]:
    """Three hours, half of them reservations. Without a `count`, it is Poisson with mean 86."""
    rates = np.where(np.isin(_STOPS, _CENTRE), 0.2, 0.16) * (len(_STOPS) - 1)
    count = count or int(np.clip(rng.poisson(rates.sum()), 1, MOST_DYNAMIC_REQUESTS))
    origins = rng.choice(_STOPS, count, p=rates / rates.sum())
    return _requests(rng, origins, minutes=180, reserved_share=0.5)


def _requests(
    rng: np.random.Generator, origins: NDArray[np.int64], minutes: int, reserved_share: float
) -> list[Request]:
    count = len(origins)
    destinations = _STOPS[(origins - _STOPS[0] + rng.integers(1, len(_STOPS), count)) % len(_STOPS)]
    # Whole seconds, so that a day can be written to a table as it is.
    earliest = np.sort(rng.integers(0, 60 * minutes, count))
    latest = earliest + rng.integers(60, 15 * 60 + 1, count)
    columns = zip(
        origins.tolist(),
        destinations.tolist(),
        (_START + earliest / 60).tolist(),
        (_START + latest / 60).tolist(),
        rng.integers(1, 4, count).tolist(),
        (rng.random(count) < reserved_share).tolist(),
        strict=True,
    )
    return [
        Request(str(number), str(origin), str(destination), *rest)
        for number, (origin, destination, *rest) in enumerate(columns, start=1)
    ]
