"""The repair operators (§4.6.2)."""

import math
from collections.abc import Iterable

import numpy as np

from flexride.core.compiled import helper, kernel
from flexride.heuristics.chance import below
from flexride.heuristics.first_mile.alns.state import (
    UNSERVED,
    Numbers,
    Shop,
    cost_with,
    insert,
    make_shop,
    trips_of,
)
from flexride.heuristics.first_mile.model import Model, Trip

REPAIRS = RANDOM, BEST, GREEDY, REGRET = range(4)


def completed(model: Model, trips: Iterable[Trip] = ()) -> list[Trip]:
    """With the other requests at their cheapest places: promises first, and then by time."""
    shop = make_shop(model, trips, 0, 0)
    ranked = np.lexsort((model.requests["earliest"], -model.requests["forfeit"]))
    _insert_each(shop, ranked[shop.draft.car_of[ranked] == UNSERVED])
    return trips_of(shop, shop.draft)


@helper
def repair(shop: Shop, operator: int) -> None:
    """Of more unserved requests than the shop has room for, a sample gets its chance."""
    count = 0
    for request, car in enumerate(shop.draft.car_of):
        if car == UNSERVED:
            place = below(shop.chance, count + 1)
            shop.pending[count], shop.pending[place] = shop.pending[place], request
            count += 1
    pending = shop.pending[: min(count, len(shop.added))]
    if operator == RANDOM:
        for request in pending:
            _insert_anywhere(shop, request)
    elif operator == BEST:
        _insert_each(shop, pending)
    else:
        _insert_by_urgency(shop, pending, 1 if operator == GREEDY else 2 + below(shop.chance, 2))


@helper
def _cheapest(shop: Shop, car: int, request: int) -> tuple[float, int]:
    """What it adds to this car's trip at best, and where."""
    least, best, length = math.inf, 0, shop.draft.lengths[car]
    if _has_seats(shop, car, request):
        for place in range(length + 1):
            cost = cost_with(shop, car, request, place)
            if cost < least:
                least, best = cost, place
    return least - shop.draft.costs[car], best


@helper
def _has_seats(shop: Shop, car: int, request: int) -> bool:
    kind = shop.model.kinds[shop.kinds[car]]
    load = kind.load + shop.model.requests[request].load
    for stop in range(shop.draft.lengths[car]):
        load += shop.model.requests[shop.draft.orders[car, stop]].load
    return bool(load <= kind.seats)


@kernel
def _insert_each(shop: Shop, requests: Numbers) -> None:
    for request in requests:
        least, best_car, best_place = math.inf, UNSERVED, 0
        for car in range(len(shop.kinds)):
            added, place = _cheapest(shop, car, request)
            if added < least:
                least, best_car, best_place = added, car, place
        if best_car != UNSERVED:
            insert(shop, best_car, request, best_place)


@helper
def _insert_anywhere(shop: Shop, request: int) -> None:
    feasible, chosen_car, chosen_place = 0, UNSERVED, 0
    for car, length in enumerate(shop.draft.lengths):
        for place in range(length + 1 if _has_seats(shop, car, request) else 0):
            if cost_with(shop, car, request, place) < math.inf:
                feasible += 1
                if below(shop.chance, feasible) == 0:
                    chosen_car, chosen_place = car, place
    if feasible:
        insert(shop, chosen_car, request, chosen_place)


@helper
def _insert_by_urgency(shop: Shop, pending: Numbers, depth: int) -> None:
    """The cheapest first at a `depth` of 1, and else the one with the greatest regret."""
    for row, request in enumerate(pending):
        for car in range(len(shop.kinds)):
            shop.added[row, car] = _cheapest(shop, car, request)[0]
    for _ in pending:
        greatest, chosen, chosen_car = -math.inf, UNSERVED, UNSERVED
        for row, request in enumerate(pending):
            if shop.draft.car_of[request] == UNSERVED:
                urgency, car = _urgency(shop, row, shop.model.requests[request].forfeit, depth)
                if car != UNSERVED and urgency > greatest:
                    greatest, chosen, chosen_car = urgency, request, car
        if chosen == UNSERVED:
            return
        insert(shop, chosen_car, chosen, _cheapest(shop, chosen_car, chosen)[1])
        for row, request in enumerate(pending):
            if shop.draft.car_of[request] == UNSERVED:
                shop.added[row, chosen_car] = _cheapest(shop, chosen_car, request)[0]


@helper
def _urgency(shop: Shop, row: int, forfeit: float, depth: int) -> tuple[float, int]:
    """And the cheapest car. To be left unserved is the choice after all cars."""
    first = second = third = forfeit
    best = UNSERVED
    for car in range(len(shop.kinds)):
        added = shop.added[row, car]
        if added < first:
            first, second, third, best = added, first, second, car
        elif added < third:
            second, third = min(added, second), max(added, second)
    if depth == 1:
        return forfeit - first, best
    return second - first + (third - first if depth == 3 else 0.0), best
