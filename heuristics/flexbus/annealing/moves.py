"""The ways in which the search changes its routes."""

import math

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.situation import NOBODY, WAITING, ready_at
from flexride.heuristics.chance import below, uniform
from flexride.heuristics.flexbus.annealing.fairness import unfairness_at
from flexride.heuristics.flexbus.annealing.holding import hasten
from flexride.heuristics.flexbus.annealing.placing import place
from flexride.heuristics.flexbus.annealing.state import MISSED, Workshop
from flexride.heuristics.flexbus.routes import insert, progress_at, remove, reschedule

_MOST_REMOVED = 7
_PASSED_OVER = 0.15  # the share of the neighbours that a ruin leaves alone
_BY_PENALTY, _BY_TIME = 0.3, 0.2  # how often the pool is put in these orders
_TAIL_LEAD, _LONGEST_SHIFT = 15.0, 10.0  # minutes


@helper
def ruin(shop: Workshop, count: int) -> int:
    """Pool some alike requests, alone or with those next to them on a route. Returns its size."""
    routes, chance = shop.routes, shop.chance
    wanted, removed = 1 + below(chance, _MOST_REMOVED), 0
    strings = uniform(chance) < 0.5
    neighbours = shop.neighbours[below(chance, len(shop.neighbours))]
    for index in neighbours:
        if removed >= wanted:
            break
        if index != neighbours[0] and uniform(chance) < _PASSED_OVER:
            continue
        bus = routes.bus_of[index]
        if bus == NOBODY:
            count = _pooled(shop, index, count)
        elif not strings:
            count, removed = _pooled(shop, index, count), removed + 1
        elif not shop.touched[bus]:
            before = count
            count = _pool_string(shop, index, 1 + below(chance, wanted + 1), count)
            removed += count - before
    for bus in range(len(routes.lengths)):
        if shop.touched[bus] and shop.style.holding and uniform(chance) < 0.5:
            hasten(routes, bus)
    return count


@helper
def pool_a_missed_reservation(shop: Workshop) -> int:
    """A late one can go anywhere on a route, so the room that any ruin makes may do for it."""
    requests, first = shop.routes.situation.requests, below(shop.chance, len(shop.waiting))
    for step in range(len(shop.waiting)):
        index = shop.waiting[(first + step) % len(shop.waiting)]
        if requests[index].reserved and shop.routes.bus_of[index] == NOBODY:
            return _listed(shop, index, 0)
    return 0


@inlined
def _pool_string(shop: Workshop, index: int, length: int, count: int) -> int:
    """The requests of so many visits in a row, one of which is this request's pickup."""
    routes, bus = shop.routes, shop.routes.bus_of[index]
    first, before = _pickup_position(shop, index) - below(shop.chance, length), count
    for visit in routes.visits[bus, max(first, 0) : min(first + length, routes.lengths[bus])]:
        if routes.situation.requests[visit.request].status == WAITING:
            count = _listed(shop, visit.request, count)
    for other in shop.pool[before:count]:
        remove(routes, other)
    shop.touched[bus] = True
    return count


@helper
def _pooled(shop: Workshop, index: int, count: int) -> int:
    if shop.routes.bus_of[index] != NOBODY:
        shop.touched[shop.routes.bus_of[index]] = True
        remove(shop.routes, index)
    return _listed(shop, index, count)


@inlined
def _listed(shop: Workshop, index: int, count: int) -> int:
    for other in shop.pool[:count]:
        if other == index:
            return count
    shop.pool[count] = index
    return count + 1


@inlined
def _pickup_position(shop: Workshop, index: int) -> int:
    visits, position = shop.routes.visits[shop.routes.bus_of[index]], 0
    while visits[position].request != index:
        position += 1
    return position


@helper
def shuffle_pool(shop: Workshop, count: int) -> None:
    """At random, by time, or the dearest to reject first."""
    requests, rule = shop.routes.situation.requests, uniform(shop.chance)
    for at in range(count):
        index, key = shop.pool[at], uniform(shop.chance)
        if rule < _BY_PENALTY:
            key -= requests[index].penalty
        elif rule < _BY_PENALTY + _BY_TIME:
            key += requests[index].earliest
        while at > 0 and shop.keys[at - 1] > key:
            shop.pool[at], shop.keys[at] = shop.pool[at - 1], shop.keys[at - 1]
            at -= 1
        shop.pool[at], shop.keys[at] = index, key


@helper
def recreate(shop: Workshop, count: int, hope: float) -> None:
    """Place the pool in its order, at up to `hope` times the price of rejection.

    A request that is not worth a detour by itself may start one that is. Those that were taken
    at a loss must prove their worth at the end, when the rejected get another chance.
    """
    routes = shop.routes
    for at in range(count):
        index = shop.pool[at]
        price = _price_of_rejection(shop, index)
        shop.keys[at] = place(shop, index, hope * price) - price
    for at in range(count):
        index = shop.pool[at]
        if shop.keys[at] > 0 and routes.bus_of[index] != NOBODY:
            bus, pickup, dropoff = remove(routes, index)
            if math.isinf(routes.costs[bus]):  # Without it, the bus would hold a rider too long.
                insert(routes, index, bus, pickup, dropoff)
            else:
                place(shop, index, _price_of_rejection(shop, index))


@inlined
def _price_of_rejection(shop: Workshop, index: int) -> float:
    situation = shop.routes.situation
    request = situation.requests[index]
    if request.reserved:
        return MISSED
    unfair = unfairness_at(shop.fair[index], ready_at(request))
    return float(situation.terms.cost_weight * request.penalty + unfair)


@helper
def swap_tails(shop: Workshop) -> None:
    """Two buses trade all that follows a moment at which both are empty."""
    routes, index = shop.routes, shop.waiting[below(shop.chance, len(shop.waiting))]
    one, other = routes.bus_of[index], below(shop.chance, len(routes.lengths))
    if one in (NOBODY, other):
        return
    cut = _pickup_position(shop, index)
    while cut > 0 and progress_at(routes, one, cut).load > 0:
        cut -= 1
    moment = routes.visits[one, cut].time - _TAIL_LEAD * uniform(shop.chance)
    other_cut = routes.lengths[other]
    for position in range(routes.lengths[other] - 1, -1, -1):
        empty = progress_at(routes, other, position).load == 0
        if empty and routes.visits[other, position].time >= moment:
            other_cut = position
    if progress_at(routes, one, cut).load > 0:
        return
    tail, other_tail = routes.lengths[one] - cut, routes.lengths[other] - other_cut
    for step in range(max(tail, other_tail)):
        first, second = routes.visits[one, cut + step], routes.visits[other, other_cut + step]
        first.request, second.request = second.request, first.request
        first.kind, second.kind = second.kind, first.kind
    routes.lengths[one], routes.lengths[other] = cut + other_tail, other_cut + tail
    for bus in (one, other):
        reschedule(routes, bus)
        shop.touched[bus] = True


@helper
def shift_pickup(shop: Workshop) -> None:
    """Give one pickup another time, for the sake of what the estimate of fairness cannot see."""
    routes, index = shop.routes, shop.waiting[below(shop.chance, len(shop.waiting))]
    if routes.bus_of[index] != NOBODY:
        shifted = routes.waited_until[index] + _LONGEST_SHIFT * (2 * uniform(shop.chance) - 1) ** 3
        routes.not_before[index] = max(shifted, ready_at(routes.situation.requests[index]))
        reschedule(routes, routes.bus_of[index])
