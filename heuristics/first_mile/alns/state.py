"""A trip for each car, and the arrays that the operators work in."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.core.network import Matrix
from flexride.heuristics.chance import Chance, make_chance
from flexride.heuristics.first_mile.model import Model, Order, Trip
from flexride.heuristics.first_mile.schedule import schedule, trip_cost

Numbers = NDArray[np.int64]

UNSERVED = -1


class Solution(NamedTuple):
    orders: NDArray[np.int32]  # [car, stop]
    lengths: Numbers
    costs: Matrix
    car_of: Numbers


class Shop(NamedTuple):
    model: Model
    kinds: Numbers  # by car
    draft: Solution
    chance: Chance
    pending: Numbers  # requests to insert
    added: Matrix  # [place in pending, car]: the cost of the cheapest insertion
    order: Order
    times: Matrix


def make_shop(model: Model, trips: Iterable[Trip], pending: int, *seed: int) -> Shop:
    count = len(model.requests)
    kinds = np.repeat(np.arange(len(model.kinds)), model.kinds["cars"].clip(max=count))
    draft = Solution(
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
    return Shop(model, kinds, draft, make_chance(*seed), *table, *scratch)


def trips_of(shop: Shop, solution: Solution) -> list[Trip]:
    return [
        Trip(int(shop.kinds[car]), tuple(solution.orders[car, : solution.lengths[car]].tolist()))
        for car in np.flatnonzero(solution.lengths)
    ]


@helper
def copy_into(target: Solution, source: Solution) -> None:
    for car, length in enumerate(source.lengths):
        target.lengths[car], target.costs[car] = length, source.costs[car]
        for stop in range(length):
            target.orders[car, stop] = source.orders[car, stop]
    for request, car in enumerate(source.car_of):
        target.car_of[request] = car


@helper
def cost_of(model: Model, solution: Solution) -> float:
    cost = 0.0
    for request, car in enumerate(solution.car_of):
        if car == UNSERVED:
            cost += model.requests[request].forfeit
    return float(cost + solution.costs.sum())


@inlined
def cost_with(shop: Shop, car: int, request: int, place: int) -> float:
    """Leaves the order in the shop's."""
    length = shop.draft.lengths[car]
    for stop in range(length):
        shop.order[stop + (stop >= place)] = shop.draft.orders[car, stop]
    shop.order[place] = request
    return trip_cost(shop.model, shop.kinds[car], shop.order[: length + 1], shop.times)


@helper
def cost_without(shop: Shop, request: int) -> float:
    """Likewise."""
    car, kept = shop.draft.car_of[request], 0
    for other in shop.draft.orders[car, : shop.draft.lengths[car]]:
        if other != request:
            shop.order[kept] = other
            kept += 1
    return trip_cost(shop.model, shop.kinds[car], shop.order[:kept], shop.times)


@helper
def insert(shop: Shop, car: int, request: int, place: int) -> None:
    _adopt(shop, car, shop.draft.lengths[car] + 1, cost_with(shop, car, request, place))
    shop.draft.car_of[request] = car


@helper
def remove(shop: Shop, request: int) -> int:
    """Returns how many have left the trip: all, if the rest needed the way by this one."""
    car, cost = shop.draft.car_of[request], cost_without(shop, request)
    if math.isinf(cost):
        return empty(shop, car)
    _adopt(shop, car, shop.draft.lengths[car] - 1, cost)
    shop.draft.car_of[request] = UNSERVED
    return 1


@helper
def empty(shop: Shop, car: int) -> int:
    length: int = shop.draft.lengths[car]
    for request in shop.draft.orders[car, :length]:
        shop.draft.car_of[request] = UNSERVED
    _adopt(shop, car, 0, 0.0)
    return length


@inlined
def _adopt(shop: Shop, car: int, length: int, cost: float) -> None:
    shop.draft.lengths[car], shop.draft.costs[car] = length, cost
    for stop in range(length):
        shop.draft.orders[car, stop] = shop.order[stop]
