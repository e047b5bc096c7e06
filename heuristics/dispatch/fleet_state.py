"""The state of the fleet: each vehicle's position, its riders and its planned stops.

A vehicle finishes the leg that it is on, so a stop counts as made once the vehicle sets off for it,
and its time may be in the future. Stop 2r is the pickup of trip r, and 2r + 1 its drop-off.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel, macro
from flexride.core.dispatch.instance import DispatchInstance
from flexride.core.network import Matrix
from flexride.heuristics.arrays import Records

Stops = NDArray[np.int32]

MAX_STOPS = 64  # planned for one vehicle
NONE = -1
TIME_TOLERANCE = 1e-9  # minutes; allows for floating-point sums in a different order

# `vehicle` serves the trip or is planned to. `due` is the latest drop-off time. An index is a
# stop's position among all the stops that its vehicle has made.
TRIP = np.dtype(
    [(name, "i4") for name in ("origin", "destination", "seats", "vehicle")]
    + [(name, "i4") for name in ("pickup_index", "dropoff_index")]
    + [(name, "f8") for name in ("earliest", "max_ride", "due", "picked", "dropped")],
    align=True,
)
# A vehicle can leave `place` at time `free`, with `load` seats taken and `size` stops planned.
VEHICLE = np.dtype(
    [(name, "i4") for name in ("place", "capacity", "load", "size", "turns")] + [("free", "f8")],
    align=True,
)


class FleetState(NamedTuple):
    """All trips, vehicles and planned routes, as arrays that compiled code changes in place."""

    travel: Matrix
    dwell: float
    trips: Records
    vehicles: Records
    routes: Stops  # [vehicle, position]

    def copy(self) -> "FleetState":
        changing = (self.trips, self.vehicles, self.routes)
        return FleetState(self.travel, self.dwell, *(array.copy() for array in changing))


def make_fleet_state(instance: DispatchInstance) -> FleetState:
    index, travel, requests = instance.city.index, instance.city.travel, instance.requests
    trips = np.zeros(len(requests), TRIP)
    trips["origin"] = [index[request.origin] for request in requests]
    trips["destination"] = [index[request.destination] for request in requests]
    trips["seats"] = [request.passengers for request in requests]
    trips["earliest"] = [request.earliest for request in requests]
    direct = travel[trips["origin"], trips["destination"]].tolist()
    trips["max_ride"] = list(map(instance.rules.max_ride, direct))
    trips["vehicle"], trips["picked"], trips["dropped"] = NONE, np.inf, np.inf
    vehicles = np.zeros(len(instance.fleet), VEHICLE)
    vehicles["place"] = [index[vehicle.start] for vehicle in instance.fleet]
    vehicles["capacity"] = [vehicle.capacity for vehicle in instance.fleet]
    vehicles["free"] = [vehicle.earliest for vehicle in instance.fleet]
    routes = np.zeros((len(vehicles), MAX_STOPS), np.int32)
    return FleetState(travel, instance.rules.dwell, trips, vehicles, routes)


@inlined
def place_of(fleet: FleetState, stop: int) -> int:
    trip = fleet.trips[stop >> 1]
    place: int = trip.destination if stop & 1 else trip.origin
    return place


@macro
def route_of(fleet: FleetState, number: int) -> Stops:
    return fleet.routes[number, : fleet.vehicles[number].size]


@inlined
def is_aboard(fleet: FleetState, stop: int) -> bool:
    return math.isfinite(fleet.trips[stop >> 1].picked)


@helper
def evaluate_route(fleet: FleetState, number: int, stops: Stops) -> tuple[float, int, float]:
    """Return a route's total wait (infinite if it is infeasible), its last place and end time."""
    vehicle, waits = fleet.vehicles[number], 0.0
    place, time, load = vehicle.place, vehicle.free, vehicle.load
    for stop in stops:
        trip, there = fleet.trips[stop >> 1], place_of(fleet, stop)
        place, time = there, time + fleet.travel[place, there]
        if stop & 1:
            load -= trip.seats
        else:
            load += trip.seats
            waits += time - trip.earliest
            trip.due = time + fleet.dwell + trip.max_ride
        if load > vehicle.capacity or time > trip.due + TIME_TOLERANCE:
            return math.inf, place, math.inf
        time += fleet.dwell
    return waits, place, time


@helper
def assign_route(fleet: FleetState, number: int, stops: Stops) -> None:
    fleet.vehicles[number].size = len(stops)
    for at in range(len(stops)):
        fleet.routes[number, at] = stops[at]
        fleet.trips[stops[at] >> 1].vehicle = number


@kernel
def drive_until(fleet: FleetState, now: float) -> None:
    """Advance every vehicle through the stops that it can set off for before `now`."""
    for number in range(len(fleet.vehicles)):
        vehicle, route, made = fleet.vehicles[number], fleet.routes[number], 0
        while made < vehicle.size and vehicle.free < now:
            _make_stop(fleet, number, route[made])
            made += 1
        if made:
            assign_route(fleet, number, route[made : vehicle.size])
        vehicle.free = max(vehicle.free, now)


@kernel
def route_ends(fleet: FleetState, places: Stops, times: Matrix) -> None:
    """Fill in the place and time at which each vehicle finishes its route."""
    for number in range(len(fleet.vehicles)):
        _, places[number], times[number] = evaluate_route(fleet, number, route_of(fleet, number))


@kernel
def replan(fleet: FleetState, cleared: Stops, numbers: Stops, routes: Stops) -> None:
    """Remove the planned pickups of the `cleared` vehicles, and give `numbers` new `routes`."""
    for number in cleared:
        for stop in route_of(fleet, number):
            fleet.trips[stop >> 1].vehicle = NONE
        assign_route(fleet, number, dropoffs_of(fleet, number, fleet.routes[number]))
    for at in range(len(numbers)):
        size = 0
        for stop in routes[at]:
            size += stop != NONE
        assign_route(fleet, numbers[at], routes[at, :size])


@macro
def dropoffs_of(fleet: FleetState, number: int, into: Stops) -> Stops:
    size = 0
    for stop in route_of(fleet, number):
        if is_aboard(fleet, stop):
            into[size] = stop
            size += 1
    return into[:size]


@helper
def _make_stop(fleet: FleetState, number: int, stop: int) -> None:
    vehicle, trip, there = fleet.vehicles[number], fleet.trips[stop >> 1], place_of(fleet, stop)
    time = vehicle.free + fleet.travel[vehicle.place, there]
    if stop & 1:
        trip.dropped, trip.dropoff_index = time, vehicle.turns
        vehicle.load -= trip.seats
    else:
        trip.picked, trip.pickup_index = time, vehicle.turns
        trip.due = time + fleet.dwell + trip.max_ride
        vehicle.load += trip.seats
    vehicle.place, vehicle.free = there, time + fleet.dwell
    vehicle.turns += 1
