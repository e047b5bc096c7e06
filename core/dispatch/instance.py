"""An instance of real-time dispatch, and its validation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.dispatch.rules import DispatchRules
from flexride.core.errors import InputError, warn
from flexride.core.network import Matrix, Network
from flexride.core.requests import Request, validated_requests
from flexride.core.tables import format_clock

_WEEK = 7 * 24 * 60.0  # A longer time in a matrix stands for no path.
_HUBS_TRIED = 16


class DispatchVehicle(NamedTuple):
    id: str
    start: str
    capacity: int
    earliest: float = 0.0


@dataclass(frozen=True, eq=False)
class City:
    """A network with the travel-time matrix among some of its `places`.

    Attributes:
        sites: If the places depend on the trips, those that were chosen without them.
        pace: If the places are coordinates, the minutes that a great-circle km takes.
    """

    network: Network
    places: tuple[str, ...]
    sites: frozenset[str] = frozenset()
    pace: float | None = None

    @cached_property
    def travel(self) -> Matrix:
        return self.network.minutes(self.places)

    @cached_property
    def index(self) -> dict[str, int]:
        return {place: number for number, place in enumerate(self.places)}

    @cached_property
    def connected(self) -> NDArray[np.int64]:
        """The indices of the sites, or else of all places, that vehicles can reach and leave."""
        among = sorted(self.index[place] for place in self.sites or self.places)
        return np.compress(_connected_to(self.travel, _hub(self.travel, among))[among], among)


@dataclass(frozen=True, eq=False)
class DispatchInstance:
    """A day of requests, in the order in which they are made, with its fleet and city."""

    rules: DispatchRules
    city: City
    fleet: tuple[DispatchVehicle, ...]
    requests: tuple[Request, ...]


def make_instance(
    rules: DispatchRules, city: City, fleet: Sequence[DispatchVehicle], requests: Sequence[Request]
) -> DispatchInstance:
    """Build an instance. All requests must be served, so an unservable one is an `InputError`."""
    ordered = sorted(
        validated_requests(requests, city.network), key=lambda request: request.earliest
    )
    fleet = _reachable_fleet(city, fleet, requests)
    seats = max(vehicle.capacity for vehicle in fleet)
    for request in requests:
        if request.passengers > seats:
            raise request.error(
                f"request {request.id} has {request.passengers} passengers, and the largest "
                f"vehicle has {seats} seats"
            )
        if request.earliest - ordered[0].earliest > _WEEK:
            raise request.error(
                f"{format_clock(request.earliest)} is over a week after the first request"
            )
    return DispatchInstance(rules, city, tuple(fleet), tuple(ordered))


def _reachable_fleet(
    city: City, fleet: Sequence[DispatchVehicle], requests: Sequence[Request]
) -> list[DispatchVehicle]:
    """Require that every stop can be reached and left. Return the vehicles that can get there."""
    travel, index = city.travel, city.index
    first_use: dict[int, Request] = {}
    for request in requests:
        first_use.setdefault(index[request.origin], request)
        first_use.setdefault(index[request.destination], request)
    starts = [index[vehicle.start] for vehicle in fleet]
    hub = _hub(travel, [*starts[:1], *first_use])
    for place, request in first_use.items():
        for tail, head, fault in ((hub, place, "reached"), (place, hub, "left")):
            if travel[tail, head] > _WEEK:
                raise request.error(
                    f"node {city.places[place]} cannot be {fault}: no path leads from "
                    f"{city.places[tail]} to {city.places[head]}"
                )
    stuck = [vehicle for vehicle in fleet if travel[index[vehicle.start], hub] > _WEEK]
    for vehicle in stuck:
        cause = (
            f"vehicle {vehicle.id} cannot leave node {vehicle.start}: no path leads from there to "
            f"{city.places[hub]}"
        )
        if len(stuck) == len(fleet):
            raise InputError(cause)
        warn(f"{cause}, so it is left out")
    fleet = [vehicle for vehicle in fleet if vehicle not in stuck]
    starts = [index[vehicle.start] for vehicle in fleet]
    # In a matrix, or among TNTP zones, a way to the hub is not a way to everywhere.
    stops, network = np.array(list(first_use)), city.network
    for tail in {*starts, *first_use} if network.zones or network.matrix is not None else ():
        for head in np.compress(travel[tail, stops] > _WEEK, stops):
            raise first_use[head].error(
                f"node {city.places[head]} cannot be reached from {city.places[tail]}"
            )
    return fleet


def _hub(travel: Matrix, among: Sequence[int]) -> int:
    """Return the place, from a sample of these, that is connected to most of the others."""
    sample = among[:: max(len(among) // _HUBS_TRIED, 1)]
    return max(sample, key=lambda place: int(_connected_to(travel, place)[among].sum()))


def _connected_to(travel: Matrix, place: int) -> NDArray[np.bool_]:
    joined: NDArray[np.bool_] = np.maximum(travel[place], travel[:, place]) <= _WEEK
    return joined
