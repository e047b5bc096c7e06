"""Generates random requests on the Sioux Falls network (Wu et al., §7.2.1)."""

import numpy as np
from numpy.typing import NDArray

from flexride.core.requests import Request

STATIC_REQUESTS = 30
MAX_DYNAMIC_REQUESTS = 160  # eight standard deviations above the mean
_CENTRE = (9, 10, 11, 15, 16, 17)
_STOPS = np.arange(2, 25)
_START = 7 * 60


def static_demand(rng: np.random.Generator, count: int | None) -> list[Request]:
    """Generate one hour of immediate requests between uniformly random stops."""
    origins = rng.choice(_STOPS, count or STATIC_REQUESTS)
    return _requests(rng, origins, minutes=60, reserved_share=0.0)


def dynamic_demand(
    rng: np.random.Generator, count: int | None, minutes: int = 180
) -> list[Request]:
    """Generate a day in which half are reservations. `count` defaults to Poisson with mean 86."""
    rates = np.where(np.isin(_STOPS, _CENTRE), 0.2, 0.16) * (len(_STOPS) - 1)
    count = count or int(np.clip(rng.poisson(rates.sum()), 1, MAX_DYNAMIC_REQUESTS))
    origins = rng.choice(_STOPS, count, p=rates / rates.sum())
    return _requests(rng, origins, minutes, reserved_share=0.5)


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
