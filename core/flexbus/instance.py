"""An instance of the flexible-bus problem, and its validation."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from flexride.core.errors import InputError
from flexride.core.flexbus.rules import FlexBusRules, RevealMode
from flexride.core.network import Matrix, Network
from flexride.core.requests import Request, validated_requests
from flexride.core.tables import format_clock

# On a network this small every node is a stop, so that all its days share one matrix.
_SMALL_NETWORK = 100


@dataclass(frozen=True, eq=False)
class FlexBusInstance:
    """One day, with requests sorted by earliest time. `travel` is among `stops`, depots first."""

    network: Network
    requests: tuple[Request, ...]
    depots: tuple[str, ...]
    vehicles: int
    rules: FlexBusRules
    reveal: RevealMode
    stops: tuple[str, ...]
    travel: Matrix

    @cached_property
    def stop_index(self) -> dict[str, int]:
        return {stop: number for number, stop in enumerate(self.stops)}

    @property
    def opens(self) -> float:
        if self.rules.opens is not None:
            return self.rules.opens
        return self.period_of(self.requests[0]) * self.rules.period

    @property
    def closes(self) -> float:
        rules = self.rules
        if rules.closes is not None:
            return rules.closes
        return (self.period_of(self.requests[-1]) + 1) * rules.period + rules.return_within

    def period_of(self, request: Request) -> int:
        return int(request.earliest // self.rules.period)

    def home(self, bus: int) -> str:
        """Return the bus's starting depot. Buses are assigned to the depots in turn."""
        return self.depots[bus % len(self.depots)]

    def revealed_at(self, request: Request, reveal: RevealMode) -> float:
        if request.reserved or reveal == "start":
            return self.opens
        if reveal == "submit":
            return request.earliest
        return (self.period_of(request) + 1) * self.rules.period

    def fingerprint(self) -> str:
        """Hash the requests and the travel times."""
        trips = [
            (r.id, r.origin, r.destination, r.earliest, r.latest, r.passengers, r.reserved)
            for r in self.requests
        ]
        travel = self.travel.round(6).astype("<f8").tobytes()
        return hashlib.sha256(repr(trips).encode() + travel).hexdigest()

    def minutes(self, start: str, end: str) -> float:
        if start in self.stop_index and end in self.stop_index:
            return float(self.travel[self.stop_index[start], self.stop_index[end]])
        return float(self.network.minutes([start, end])[0, 1])


def make_instance(
    network: Network,
    requests: Sequence[Request],
    depots: Iterable[str],
    vehicles: int,
    rules: FlexBusRules,
    reveal: RevealMode,
    waypoints: Sequence[str] = (),
) -> FlexBusInstance:
    """Build an instance. Raises `InputError`, naming the row, for the first invalid request."""
    depots = tuple(dict.fromkeys(depots))
    for what, nodes in (("depot", depots), ("waypoint", waypoints)):
        for node in nodes:
            if node not in network.index:
                raise InputError(f"{what} {node} is not a node of the network")
    _check_requests(network, requests, rules)
    ends = [end for request in requests for end in (request.origin, request.destination)]
    others = network.nodes if len(network.nodes) <= _SMALL_NETWORK else ends
    stops = tuple(dict.fromkeys([*depots, *others, *waypoints]))
    ordered = tuple(sorted(requests, key=lambda request: request.earliest))
    instance = FlexBusInstance(
        network, ordered, depots, vehicles, rules, reveal, stops, _travel(network, stops)
    )
    if not np.isfinite(instance.travel).all():
        _check_paths(instance, requests, waypoints)
    return instance


@lru_cache(maxsize=1)
def _travel(network: Network, stops: tuple[str, ...]) -> Matrix:
    return network.minutes(stops)


def _check_requests(network: Network, requests: Sequence[Request], rules: FlexBusRules) -> None:
    for request in validated_requests(requests, network):
        if not 1 <= request.passengers <= rules.capacity:
            raise request.error(
                f"a party of {request.passengers} passengers does not fit a bus "
                f"of capacity {rules.capacity}"
            )
        if not (rules.opens or 0) <= request.earliest < (rules.closes or np.inf):
            raise request.error(
                f"earliest {format_clock(request.earliest)} is outside the service hours"
            )


def _check_paths(
    instance: FlexBusInstance, requests: Sequence[Request], waypoints: Sequence[str]
) -> None:
    """Raise an error for the first place that is disconnected from those before it."""
    connected: list[int] = []

    def gap(node: str) -> str | None:
        stop = instance.stop_index[node]
        connected.append(stop)
        for blocked in np.flatnonzero(np.isinf(instance.travel[connected, stop])):
            return f"no path leads from {instance.stops[connected[blocked]]} to {node}"
        for blocked in np.flatnonzero(np.isinf(instance.travel[stop, connected])):
            return f"no path leads from {node} to {instance.stops[connected[blocked]]}"
        return None

    for depot in instance.depots:
        if cause := gap(depot):
            raise InputError(f"depot {depot} is unreachable: {cause}")
    for request in requests:
        for end, node in (("origin", request.origin), ("destination", request.destination)):
            if cause := gap(node):
                raise request.error(f"{end} {node} is unreachable: {cause}")
    for waypoint in waypoints:
        if cause := gap(waypoint):
            raise InputError(f"waypoint {waypoint} is unreachable: {cause}")
