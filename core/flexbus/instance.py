"""An instance of the flexible-bus problem, and its validation."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from flexride.core.data_settings import distinct_places
from flexride.core.errors import InputError
from flexride.core.flexbus.rules import FlexBusRules, RevealMode
from flexride.core.network import Matrix, Network, parse_place, require_matrix_fits
from flexride.core.requests import Request, validated_requests
from flexride.core.tables import format_clock

# On a network this small every node is a stop, so that all its days share one matrix.
SMALL_NETWORK = 100
_CACHED_TIMES = 2**25  # shortest times that the days on one network share, which take 256 MB


@dataclass(frozen=True, eq=False)
class FlexBusInstance:
    """One day, with requests sorted by earliest time. `travel` is among `stops`.

    The first `fixed_stops` of them do not depend on the requests, and begin with the depots. The
    others follow in the order in which they become known. `listed_stops` has the order of the
    table's rows, on which the stored fingerprints rest.
    """

    network: Network
    requests: tuple[Request, ...]
    depots: tuple[str, ...]
    vehicles: int
    rules: FlexBusRules
    reveal: RevealMode
    stops: tuple[str, ...]
    travel: Matrix
    fixed_stops: int
    listed_stops: tuple[str, ...]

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
        listed = [self.stop_index[stop] for stop in self.listed_stops]
        travel = self.travel[np.ix_(listed, listed)].round(6).astype("<f8").tobytes()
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
    one_of_many: bool = False,
) -> FlexBusInstance:
    """Build an instance. Raises `InputError`, naming the row, for the first invalid request.

    With `one_of_many`, shortest paths are kept for the other days on the same network.
    """
    depots = tuple(dict.fromkeys(depots))
    for what, nodes in (("depot", depots), ("waypoint", waypoints)):
        for node in nodes:
            if node not in network.index:
                raise InputError(f"{what} {node} is not a node of the network")
    check_requests(network, requests, rules)
    ends = [end for request in requests for end in (request.origin, request.destination)]
    small = len(network.nodes) <= SMALL_NETWORK
    listed = tuple(dict.fromkeys([*depots, *(network.nodes if small else ends), *waypoints]))
    if small and not parse_place(network.nodes[0]):  # Coordinates come from the day's own trips.
        stops = fixed = listed
    else:
        fixed = tuple(dict.fromkeys([*depots, *waypoints]))
        stops = tuple(dict.fromkeys([*distinct_places(requests, fixed), *listed]))
    travel = _travel(network, stops, one_of_many and network.matrix is None)
    ordered = tuple(sorted(requests, key=lambda request: request.earliest))
    instance = FlexBusInstance(
        network, ordered, depots, vehicles, rules, reveal, stops, travel, len(fixed), listed
    )
    if not np.isfinite(instance.travel).all():
        _check_paths(instance, requests, waypoints)
    return instance


@lru_cache(maxsize=1)
def _travel(network: Network, stops: tuple[str, ...], keep_paths: bool) -> Matrix:
    if not keep_paths:
        return network.minutes(stops)
    require_matrix_fits(len(stops))
    numbers, minutes_from = np.array([network.index[stop] for stop in stops]), _kept_rows(network)
    return np.array([minutes_from(number)[numbers] for number in numbers.tolist()])


@lru_cache(maxsize=1)
def _kept_rows(network: Network) -> Callable[[int], Matrix]:
    return lru_cache(_CACHED_TIMES // len(network.nodes))(network.minutes_from)


def check_requests(
    network: Network | None, requests: Sequence[Request], rules: FlexBusRules
) -> None:
    """Raise `InputError` for the first request that no bus of this service could take."""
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
