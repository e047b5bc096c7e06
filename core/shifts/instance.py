"""An instance of the shifts problem: a day of riders' trips, drivers and candidate shifts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flexride.core.data_settings import distinct_places
from flexride.core.errors import InputError
from flexride.core.network import Matrix
from flexride.core.requests import Request, validated_requests
from flexride.core.routing.instance import RoutingInstance, RoutingVehicle, ServiceTask, Trip
from flexride.core.shifts.rules import Shift, ShiftRules
from flexride.core.town_generator import TOWN_DEPOT


@dataclass(frozen=True, eq=False)
class ShiftInstance:
    """A dial-a-ride instance with riders and candidate shifts.

    The depot is place 0. The vehicles of `routing` are identical and may work any shift. `rider_of`
    maps trip ids to riders; a trip without a rider is absent and is planned on its own.
    """

    routing: RoutingInstance
    shifts: tuple[Shift, ...]
    rider_of: Mapping[str, str]
    positions: Matrix  # [place, (x, y)]; zero where the network has none
    requests: tuple[Request, ...]  # one for each trip

    @property
    def trips(self) -> tuple[Trip, ...]:
        return self.routing.trips

    @property
    def drivers(self) -> int:
        return len(self.routing.vehicles)

    @cached_property
    def riders(self) -> list[list[int]]:
        """The trip indices of each rider."""
        groups: dict[str | int, list[int]] = {}
        for number, trip in enumerate(self.trips):
            groups.setdefault(self.rider_of.get(trip.id, number), []).append(number)
        return list(groups.values())

    def without(self, trips: Collection[str]) -> "ShiftInstance":
        kept = tuple(trip for trip in self.trips if trip.id not in trips)
        requests = tuple(request for request in self.requests if request.id not in trips)
        return replace(self, routing=replace(self.routing, trips=kept), requests=requests)

    def staffed(self, shifts: Sequence[Shift]) -> RoutingInstance:
        """Return the routing instance with one vehicle on each of these shifts."""
        vehicles = (
            replace(self.routing.vehicles[0], id=str(at), earliest=start, latest=end, start_step=0)
            for at, (start, end) in enumerate(shifts)
        )
        return replace(self.routing, vehicles=tuple(vehicles))


def make_shift_instance(rules: ShiftRules, requests: Sequence[Request]) -> ShiftInstance:
    depots = rules.depots or ((TOWN_DEPOT,) if rules.requests is None else ())
    network = rules.network_for(requests, depots)
    if not depots:
        raise InputError("name a node of the network with --depot")
    if depots[0] not in network.index:
        raise InputError(f"depot {depots[0]} is not a node of the network")
    places = distinct_places(list(validated_requests(requests, network)), depots)
    travel, number = network.minutes(places), {place: at for at, place in enumerate(places)}
    trips = []
    for request in requests:
        origin, destination = number[request.origin], number[request.destination]
        pickup = ServiceTask(origin, request.earliest, request.latest, rules.dwell)
        due = request.latest + float(travel[origin, destination])
        dropoff = ServiceTask(destination, 0.0, due, rules.dwell)
        trips.append(Trip(request.id, pickup, dropoff, request.passengers, penalty=0.0))
    shifts = rules.shifts
    hours = shifts[0].start, shifts[-1].end, rules.shift_length
    vehicles = tuple(
        RoutingVehicle(str(at), 0, 0, rules.capacity, *hours, start_step=rules.shift_step)
        for at in range(rules.drivers_for(len(trips)))
    )
    return ShiftInstance(
        RoutingInstance(
            "shifts", places, travel, tuple(trips), vehicles, numbered_fleet=True, network=network
        ),
        shifts,
        {request.id: request.rider for request in requests if request.rider},
        np.array([network.positions.get(place, (0.0, 0.0)) for place in places]),
        tuple(requests),
    )
