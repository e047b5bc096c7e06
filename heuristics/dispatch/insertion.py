"""Greedy insertion: each new request goes where it adds the least waiting, and stays there."""

import math

import numpy as np

from flexride.core.compiled import helper, kernel
from flexride.heuristics.dispatch.fleet_state import (
    MAX_STOPS,
    NONE,
    FleetState,
    Stops,
    assign_route,
    evaluate_route,
    place_of,
)
from flexride.heuristics.dispatch.terminal_values import TerminalValues, terminal_value

_TIE_BREAK = 1e-7  # For equal waits, the insertion that lengthens its route least wins.
_REQUESTS_PER_CALL = 64  # requests for each kernel call; Ctrl-C is seen between calls


def insert_waiting(fleet: FleetState, waiting: Stops, values: TerminalValues) -> None:
    """Insert the waiting trips that have no vehicle. A trip that fits no route stays waiting."""
    new = waiting[fleet.trips["vehicle"][waiting] == NONE]
    trial, best = np.empty((2, MAX_STOPS), np.int32)
    for first in range(0, len(new), _REQUESTS_PER_CALL):
        _insert_each(fleet, new[first : first + _REQUESTS_PER_CALL], values, trial, best)


@kernel
def _insert_each(
    fleet: FleetState, trips: Stops, values: TerminalValues, trial: Stops, best: Stops
) -> None:
    for trip in trips:
        request, least, chosen = fleet.trips[trip], math.inf, NONE
        for number in range(len(fleet.vehicles)):
            vehicle = fleet.vehicles[number]
            if vehicle.size + 2 > MAX_STOPS or vehicle.free - request.earliest > least:
                continue
            if (
                vehicle.free + fleet.travel[vehicle.place, request.origin] - request.earliest
                > least
            ):
                continue
            cost = _cheapest_insertion(fleet, number, trip, values, least, trial, best)
            if cost < least:
                least, chosen = cost, number
        if chosen != NONE:
            assign_route(fleet, chosen, best[: fleet.vehicles[chosen].size + 2])


@helper
def _cheapest_insertion(
    fleet: FleetState,
    number: int,
    trip: int,
    values: TerminalValues,
    least: float,
    trial: Stops,
    best: Stops,
) -> float:
    """Try the trip at all positions of a route, and return the least added cost, at most `least`.

    A route that improves on `least` is written to `best`.
    """
    vehicle, request = fleet.vehicles[number], fleet.trips[trip]
    route, size = fleet.routes[number], vehicle.size
    waits, last_place, end = evaluate_route(fleet, number, route[:size])
    base_value = terminal_value(values, last_place, end)
    place, time = vehicle.place, vehicle.free
    for first in range(size + 1):
        if time + fleet.travel[place, request.origin] - request.earliest > least:
            break
        for at in range(size):
            trial[at if at < first else at + 2] = route[at]
        trial[first], trial[first + 1] = 2 * trip, 2 * trip + 1
        for last in range(first + 1, size + 2):
            new_waits, last_place, new_end = evaluate_route(fleet, number, trial[: size + 2])
            cost = new_waits - waits + _TIE_BREAK * (new_end - end)
            if cost < least:
                cost += max(base_value - terminal_value(values, last_place, new_end), 0.0)
            if cost < least:
                least = cost
                for at in range(size + 2):
                    best[at] = trial[at]
            if last <= size:
                trial[last], trial[last + 1] = trial[last + 1], trial[last]
        if first < size:
            there = place_of(fleet, route[first])
            place, time = there, time + fleet.travel[place, there] + fleet.dwell
    return least
