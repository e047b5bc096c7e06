"""The ALNS solution, which has one trip for each car, and the basic moves that change it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.core.network import Matrix
from flexride.heuristics.arrays import Numbers
from flexride.heuristics.first_mile.model import CarTrip, FirstMileModel, PickupOrder
from flexride.heuristics.first_mile.schedule import schedule, trip_cost
from flexride.heuristics.search.rng import RngState, make_rng

UNSERVED = -1


class AlnsSolution(NamedTuple):
    orders: NDArray[np.int32]  # [car, stop]
    lengths: Numbers
    costs: Matrix
    car_of: Numbers


class AlnsState(NamedTuple):
    """The `draft` solution that the operators change, with their scratch arrays."""

    model: FirstMileModel
    kinds: Numbers  # by car
    draft: AlnsSolution
    rng: RngState
    pending: Numbers  # requests to insert
    added: Matrix  # [place in pending, car]: the cost of the cheapest insertion
    order: PickupOrder
    times: Matrix


def make_alns_state(
    model: FirstMileModel, trips: Iterable[CarTrip], pending: int, *seed: int
) -> AlnsState:
    count = len(model.requests)
    kinds = np.repeat(np.arange(len(model.kinds)), model.kinds["cars"].clip(max=count))
    draft = AlnsSolution(
        np.zeros((len(kinds), model.longest), np.int32),
        np.zeros(len(kinds), np.int64),
        np.zeros(len(kinds)),
        np.full(count, UNSERVED),
    )
    next_car = np.searchsorted(kinds, np.arange(len(model.kinds)))
    for trip in trips:
        car, length = next_car[trip.kind], len(trip.order)
        next_car[trip.kind] += 1
        draft.orders[car, :length], draft.lengths[car] = trip.order, length
        draft.costs[car], draft.car_of[list(trip.order)] = schedule(model, trip)[0], car
    scratch = np.empty(model.longest, np.int32), np.empty(model.longest + 1)
    table = np.empty(count, np.int64), np.empty((pending, len(kinds)))
    return AlnsState(model, kinds, draft, make_rng(*seed), *table, *scratch)


def trips_of(state: AlnsState, solution: AlnsSolution) -> list[CarTrip]:
    return [
        CarTrip(
            int(state.kinds[car]), tuple(solution.orders[car, : solution.lengths[car]].tolist())
        )
        for car in np.flatnonzero(solution.lengths)
    ]


@helper
def copy_into(target: AlnsSolution, source: AlnsSolution) -> None:
    for car, length in enumerate(source.lengths):
        target.lengths[car], target.costs[car] = length, source.costs[car]
        for stop in range(length):
            target.orders[car, stop] = source.orders[car, stop]
    for request, car in enumerate(source.car_of):
        target.car_of[request] = car


@helper
def cost_of(model: FirstMileModel, solution: AlnsSolution) -> float:
    cost = 0.0
    for request, car in enumerate(solution.car_of):
        if car == UNSERVED:
            cost += model.requests[request].penalty
    return float(cost + solution.costs.sum())


@inlined
def cost_with(state: AlnsState, car: int, request: int, place: int) -> float:
    """Return the cost of a car's trip with the request inserted. The order is in `state.order`."""
    length = state.draft.lengths[car]
    for stop in range(length):
        state.order[stop + (stop >= place)] = state.draft.orders[car, stop]
    state.order[place] = request
    return trip_cost(state.model, state.kinds[car], state.order[: length + 1], state.times)


@helper
def cost_without(state: AlnsState, request: int) -> float:
    """Return the cost of a request's trip without it. The order is in `state.order`."""
    car, kept = state.draft.car_of[request], 0
    for other in state.draft.orders[car, : state.draft.lengths[car]]:
        if other != request:
            state.order[kept] = other
            kept += 1
    return trip_cost(state.model, state.kinds[car], state.order[:kept], state.times)


@helper
def insert(state: AlnsState, car: int, request: int, place: int) -> None:
    _set_trip(state, car, state.draft.lengths[car] + 1, cost_with(state, car, request, place))
    state.draft.car_of[request] = car


@helper
def remove(state: AlnsState, request: int) -> int:
    """Remove a request and return how many left: its whole trip, if the rest became infeasible."""
    car, cost = state.draft.car_of[request], cost_without(state, request)
    if math.isinf(cost):
        return remove_trip(state, car)
    _set_trip(state, car, state.draft.lengths[car] - 1, cost)
    state.draft.car_of[request] = UNSERVED
    return 1


@helper
def remove_trip(state: AlnsState, car: int) -> int:
    length: int = state.draft.lengths[car]
    for request in state.draft.orders[car, :length]:
        state.draft.car_of[request] = UNSERVED
    _set_trip(state, car, 0, 0.0)
    return length


@inlined
def _set_trip(state: AlnsState, car: int, length: int, cost: float) -> None:
    state.draft.lengths[car], state.draft.costs[car] = length, cost
    for stop in range(length):
        state.draft.orders[car, stop] = state.order[stop]
