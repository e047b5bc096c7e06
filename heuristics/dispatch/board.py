"""Where each vehicle is bound, who is on board, and what is planned next.

A vehicle finishes the leg that it is on. So a stop counts as made once the vehicle has set off for
it, and its time may lie ahead. A planned stop is 2r for the pickup of trip r, and 2r + 1 for the
drop-off.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel, macro
from flexride.core.dispatch.instance import Instance
from flexride.core.network import Matrix

Records = NDArray[Any]
Stops = NDArray[np.int32]

MOST_STOPS = 64  # planned for one vehicle
NONE = -1
SLACK = 1e-9  # minutes, for sums that were made in another order

# `vehicle` serves the trip or is planned to. `due` is the last moment for its drop-off. A turn is
# a stop's place among all that its vehicle has made.
TRIP = np.dtype(
    [(name, "i4") for name in ("origin", "destination", "seats", "vehicle")]
    + [(name, "i4") for name in ("pickup_turn", "dropoff_turn")]
    + [(name, "f8") for name in ("earliest", "max_ride", "due", "picked", "dropped")],
    align=True,
)
# It can leave `place` at `free`, with `load` seats taken, and has `size` stops planned.
VEHICLE = np.dtype(
    [(name, "i4") for name in ("place", "capacity", "load", "size", "turns")] + [("free", "f8")],
    align=True,
)


class Board(NamedTuple):
    travel: Matrix
    dwell: float
    trips: Records
    vehicles: Records
    routes: Stops  # [vehicle, position]

    def copy(self) -> "Board":
        changing = (self.trips, self.vehicles, self.routes)
        return Board(self.travel, self.dwell, *(array.copy() for array in changing))


def make_board(instance: Instance) -> Board:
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
    routes = np.zeros((len(vehicles), MOST_STOPS), np.int32)
    return Board(travel, instance.rules.dwell, trips, vehicles, routes)


@inlined
def place_of(board: Board, stop: int) -> int:
    trip = board.trips[stop >> 1]
    place: int = trip.destination if stop & 1 else trip.origin
    return place


@macro
def route_of(board: Board, number: int) -> Stops:
    return board.routes[number, : board.vehicles[number].size]


@inlined
def is_aboard(board: Board, stop: int) -> bool:
    return math.isfinite(board.trips[stop >> 1].picked)


@helper
def rehearse(board: Board, number: int, stops: Stops) -> tuple[float, int, float]:
    """The waits on a route, which are infinite if it breaks a rule, and where and when it ends."""
    vehicle, waits = board.vehicles[number], 0.0
    place, time, load = vehicle.place, vehicle.free, vehicle.load
    for stop in stops:
        trip, there = board.trips[stop >> 1], place_of(board, stop)
        place, time = there, time + board.travel[place, there]
        if stop & 1:
            load -= trip.seats
        else:
            load += trip.seats
            waits += time - trip.earliest
            trip.due = time + board.dwell + trip.max_ride
        if load > vehicle.capacity or time > trip.due + SLACK:
            return math.inf, place, math.inf
        time += board.dwell
    return waits, place, time


@helper
def assign(board: Board, number: int, stops: Stops) -> None:
    board.vehicles[number].size = len(stops)
    for at in range(len(stops)):
        board.routes[number, at] = stops[at]
        board.trips[stops[at] >> 1].vehicle = number


@kernel
def drive_until(board: Board, now: float) -> None:
    """Every vehicle sets off for the stops that it is ready for before then."""
    for number in range(len(board.vehicles)):
        vehicle, route, made = board.vehicles[number], board.routes[number], 0
        while made < vehicle.size and vehicle.free < now:
            _make_stop(board, number, route[made])
            made += 1
        if made:
            assign(board, number, route[made : vehicle.size])
        vehicle.free = max(vehicle.free, now)


@kernel
def route_ends(board: Board, places: Stops, times: Matrix) -> None:
    """Where and when each vehicle will have nothing left to do."""
    for number in range(len(board.vehicles)):
        _, places[number], times[number] = rehearse(board, number, route_of(board, number))


@kernel
def replan(board: Board, cleared: Stops, numbers: Stops, routes: Stops) -> None:
    """Take the pickups from the `cleared` vehicles, and give some of them new routes."""
    for number in cleared:
        for stop in route_of(board, number):
            board.trips[stop >> 1].vehicle = NONE
        assign(board, number, dropoffs_of(board, number, board.routes[number]))
    for at in range(len(numbers)):
        size = 0
        for stop in routes[at]:
            size += stop != NONE
        assign(board, numbers[at], routes[at, :size])


@macro
def dropoffs_of(board: Board, number: int, into: Stops) -> Stops:
    size = 0
    for stop in route_of(board, number):
        if is_aboard(board, stop):
            into[size] = stop
            size += 1
    return into[:size]


@helper
def _make_stop(board: Board, number: int, stop: int) -> None:
    vehicle, trip, there = board.vehicles[number], board.trips[stop >> 1], place_of(board, stop)
    time = vehicle.free + board.travel[vehicle.place, there]
    if stop & 1:
        trip.dropped, trip.dropoff_turn = time, vehicle.turns
        vehicle.load -= trip.seats
    else:
        trip.picked, trip.pickup_turn = time, vehicle.turns
        trip.due = time + board.dwell + trip.max_ride
        vehicle.load += trip.seats
    vehicle.place, vehicle.free = there, time + board.dwell
    vehicle.turns += 1
