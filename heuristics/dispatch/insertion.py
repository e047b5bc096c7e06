"""Each request in turn goes where it adds the least waiting, and stays there."""

import math

import numpy as np

from flexride.core.compiled import helper, kernel
from flexride.heuristics.dispatch.board import (
    MOST_STOPS,
    NONE,
    Board,
    Stops,
    assign,
    place_of,
    rehearse,
)
from flexride.heuristics.dispatch.outlook import Outlook, worth_at

_TIE_BREAK = 1e-7  # Of equal waits, the one that adds least to its route wins.
_AT_ONCE = 64  # requests between two chances for Ctrl-C


def insert_waiting(board: Board, waiting: Stops, outlook: Outlook) -> None:
    """Those that have no vehicle yet. One for which no route has room is left for later."""
    new = waiting[board.trips["vehicle"][waiting] == NONE]
    trial, best = np.empty((2, MOST_STOPS), np.int32)
    for first in range(0, len(new), _AT_ONCE):
        _insert_each(board, new[first : first + _AT_ONCE], outlook, trial, best)


@kernel
def _insert_each(board: Board, trips: Stops, outlook: Outlook, trial: Stops, best: Stops) -> None:
    for trip in trips:
        wanted, least, chosen = board.trips[trip], math.inf, NONE
        for number in range(len(board.vehicles)):
            vehicle = board.vehicles[number]
            if vehicle.size + 2 > MOST_STOPS or vehicle.free - wanted.earliest > least:
                continue
            if vehicle.free + board.travel[vehicle.place, wanted.origin] - wanted.earliest > least:
                continue
            cost = _cheapest_places(board, number, trip, outlook, least, trial, best)
            if cost < least:
                least, chosen = cost, number
        if chosen != NONE:
            assign(board, chosen, best[: board.vehicles[chosen].size + 2])


@helper
def _cheapest_places(
    board: Board, number: int, trip: int, outlook: Outlook, least: float, trial: Stops, best: Stops
) -> float:
    """A route that adds less than `least` is left in `best`."""
    vehicle, wanted = board.vehicles[number], board.trips[trip]
    route, size = board.routes[number], vehicle.size
    waits, last_place, end = rehearse(board, number, route[:size])
    stake = worth_at(outlook, last_place, end)
    place, time = vehicle.place, vehicle.free
    for first in range(size + 1):
        if time + board.travel[place, wanted.origin] - wanted.earliest > least:
            break
        for at in range(size):
            trial[at if at < first else at + 2] = route[at]
        trial[first], trial[first + 1] = 2 * trip, 2 * trip + 1
        for last in range(first + 1, size + 2):
            new_waits, last_place, new_end = rehearse(board, number, trial[: size + 2])
            cost = new_waits - waits + _TIE_BREAK * (new_end - end)
            if cost < least:
                cost += max(stake - worth_at(outlook, last_place, new_end), 0.0)
            if cost < least:
                least = cost
                for at in range(size + 2):
                    best[at] = trial[at]
            if last <= size:
                trial[last], trial[last + 1] = trial[last + 1], trial[last]
        if first < size:
            there = place_of(board, route[first])
            place, time = there, time + board.travel[place, there] + board.dwell
    return least
