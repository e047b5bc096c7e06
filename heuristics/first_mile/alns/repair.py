"""The repair operators of the first mile's ALNS (He et al., §4.6.2)."""

import math
from collections.abc import Iterable

import numpy as np

from flexride.core.compiled import helper, kernel
from flexride.heuristics.arrays import Numbers
from flexride.heuristics.first_mile.alns.state import (
    UNSERVED,
    AlnsState,
    cost_with,
    insert,
    make_alns_state,
    trips_of,
)
from flexride.heuristics.first_mile.model import CarTrip, FirstMileModel
from flexride.heuristics.search.rng import random_index

REPAIRS = RANDOM, BEST, GREEDY, REGRET = range(4)


def complete_by_insertion(model: FirstMileModel, trips: Iterable[CarTrip] = ()) -> list[CarTrip]:
    """Complete the trips by cheapest insertion, taking promises first and then by time."""
    state = make_alns_state(model, trips, 0, 0)
    ranked = np.lexsort((model.requests["earliest"], -model.requests["penalty"]))
    _insert_each(state, ranked[state.draft.car_of[ranked] == UNSERVED])
    return trips_of(state, state.draft)


@helper
def repair(state: AlnsState, operator: int) -> None:
    """Insert the unserved requests, or a random sample if the cost table cannot hold them all."""
    count = 0
    for request, car in enumerate(state.draft.car_of):
        if car == UNSERVED:
            place = random_index(state.rng, count + 1)
            state.pending[count], state.pending[place] = state.pending[place], request
            count += 1
    pending = state.pending[: min(count, len(state.added))]
    if operator == RANDOM:
        for request in pending:
            _insert_randomly(state, request)
    elif operator == BEST:
        _insert_each(state, pending)
    else:
        _insert_by_regret(
            state, pending, 1 if operator == GREEDY else 2 + random_index(state.rng, 2)
        )


@helper
def _cheapest(state: AlnsState, car: int, request: int) -> tuple[float, int]:
    """Return the least added cost of inserting the request in this car's trip, and the position."""
    least, best, length = math.inf, 0, state.draft.lengths[car]
    if _has_seats(state, car, request):
        for place in range(length + 1):
            cost = cost_with(state, car, request, place)
            if cost < least:
                least, best = cost, place
    return least - state.draft.costs[car], best


@helper
def _has_seats(state: AlnsState, car: int, request: int) -> bool:
    kind = state.model.kinds[state.kinds[car]]
    load = kind.load + state.model.requests[request].load
    for stop in range(state.draft.lengths[car]):
        load += state.model.requests[state.draft.orders[car, stop]].load
    return bool(load <= kind.seats)


@kernel
def _insert_each(state: AlnsState, requests: Numbers) -> None:
    for request in requests:
        least, best_car, best_place = math.inf, UNSERVED, 0
        for car in range(len(state.kinds)):
            added, place = _cheapest(state, car, request)
            if added < least:
                least, best_car, best_place = added, car, place
        if best_car != UNSERVED:
            insert(state, best_car, request, best_place)


@helper
def _insert_randomly(state: AlnsState, request: int) -> None:
    feasible, chosen_car, chosen_place = 0, UNSERVED, 0
    for car, length in enumerate(state.draft.lengths):
        for place in range(length + 1 if _has_seats(state, car, request) else 0):
            if cost_with(state, car, request, place) < math.inf:
                feasible += 1
                if random_index(state.rng, feasible) == 0:
                    chosen_car, chosen_place = car, place
    if feasible:
        insert(state, chosen_car, request, chosen_place)


@helper
def _insert_by_regret(state: AlnsState, pending: Numbers, depth: int) -> None:
    """Insert the cheapest request first if `depth` is 1, and else that of the greatest regret."""
    for row, request in enumerate(pending):
        for car in range(len(state.kinds)):
            state.added[row, car] = _cheapest(state, car, request)[0]
    for _ in pending:
        greatest, chosen, chosen_car = -math.inf, UNSERVED, UNSERVED
        for row, request in enumerate(pending):
            if state.draft.car_of[request] == UNSERVED:
                urgency, car = _regret(state, row, state.model.requests[request].penalty, depth)
                if car != UNSERVED and urgency > greatest:
                    greatest, chosen, chosen_car = urgency, request, car
        if chosen == UNSERVED:
            return
        insert(state, chosen_car, chosen, _cheapest(state, chosen_car, chosen)[1])
        for row, request in enumerate(pending):
            if state.draft.car_of[request] == UNSERVED:
                state.added[row, chosen_car] = _cheapest(state, chosen_car, request)[0]


@helper
def _regret(state: AlnsState, row: int, penalty: float, depth: int) -> tuple[float, int]:
    """Return a request's priority and cheapest car. Leaving it unserved is its last option."""
    first = second = third = penalty
    best = UNSERVED
    for car in range(len(state.kinds)):
        added = state.added[row, car]
        if added < first:
            first, second, third, best = added, first, second, car
        elif added < third:
            second, third = min(added, second), max(added, second)
    if depth == 1:
        return penalty - first, best
    return second - first + (third - first if depth == 3 else 0.0), best
