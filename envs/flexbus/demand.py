"""`Demand`, where a day's requests come from, and the built-in one of Wu et al., §7.2.1."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flexride.core.network import Network
from flexride.core.requests import Request
from flexride.core.sioux_falls import SIOUX_FALLS_DEPOT, sioux_falls
from flexride.envs.flexbus.settings import FlexBusEnvSettings

STATIC_REQUESTS = 30
MAX_DYNAMIC_REQUESTS = 160  # eight standard deviations above the mean
_CENTRE = (9, 10, 11, 15, 16, 17)
_STOPS = np.arange(2, 25)
_START = 7 * 60


class Demand(ABC):
    """Gives the requests of a day, and the network on which they lie.

    Attributes:
        depots: The depots of the settings, or else the default ones.
        hours: When service opens and closes. If one is None, each day's requests decide it.
        usual_maximum: The most requests in a day whose number of requests is not set.
    """

    usual_maximum: int

    def __init__(self, settings: FlexBusEnvSettings) -> None:
        self.settings = settings
        self._named_depots = settings.depots
        self.depots = self._named_depots or (SIOUX_FALLS_DEPOT,)
        self.hours = settings.opens, settings.closes
        self._network: Network | None = None

    @abstractmethod
    def requests(self, rng: np.random.Generator, day: str, count: int | None) -> list[Request]:
        """Return `count` requests, or as many as the day has. A table's days have names."""

    def network_for(self, requests: Sequence[Request]) -> Network:
        if self._network is not None:
            return self._network
        settings = self.settings
        network = settings.network_for(requests, self._named_depots, settings.waypoints)
        if settings.network is not None:  # Between coordinates, each day has a network of its own.
            self._network = network
        return network


class BuiltInDemand(Demand):
    """Static or dynamic days on the Sioux Falls network."""

    def __init__(self, settings: FlexBusEnvSettings) -> None:
        super().__init__(settings)
        settings.require_no_table()
        self._network, self._static = sioux_falls(), settings.demand == "static"
        self.usual_maximum = STATIC_REQUESTS if self._static else MAX_DYNAMIC_REQUESTS

    def requests(self, rng: np.random.Generator, day: str, count: int | None) -> list[Request]:
        return (static_demand if self._static else dynamic_demand)(rng, count)


def sampled(rng: np.random.Generator, requests: list[Request], count: int | None) -> list[Request]:
    """Draw `count` of the requests without replacement, or take all if there are no more."""
    if count is None or count >= len(requests):
        return requests
    return [requests[at] for at in np.sort(rng.choice(len(requests), count, replace=False))]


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
