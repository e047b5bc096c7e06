"""The annealer's moves: ruin, recreate, swap two routes' tails, and shift a pickup's time."""

import math

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.state import NOBODY, WAITING, ready_at
from flexride.heuristics.flexbus.annealing.fairness import unfairness_at
from flexride.heuristics.flexbus.annealing.holding import advance_pickups
from flexride.heuristics.flexbus.annealing.insertion import insert_if_cheaper
from flexride.heuristics.flexbus.annealing.state import MISSED_PENALTY, BusSearchState
from flexride.heuristics.flexbus.routes import insert, progress_at, remove, reschedule
from flexride.heuristics.search.rng import random_index, uniform

_MAX_REMOVED = 7
_SKIP_RATE = 0.15  # the share of the neighbours that a ruin leaves alone
_BY_PENALTY, _BY_TIME = 0.3, 0.2  # how often the pool is put in these orders
_TAIL_LEAD, _LONGEST_SHIFT = 15.0, 10.0  # minutes


@helper
def ruin(state: BusSearchState, count: int) -> int:
    """Move similar requests to the pool, singly or in strings, and return the pool's size."""
    routes, rng = state.routes, state.rng
    wanted, removed = 1 + random_index(rng, _MAX_REMOVED), 0
    strings = uniform(rng) < 0.5
    neighbours = state.neighbours[random_index(rng, len(state.neighbours))]
    for index in neighbours:
        if removed >= wanted:
            break
        if index != neighbours[0] and uniform(rng) < _SKIP_RATE:
            continue
        bus = routes.bus_of[index]
        if bus == NOBODY:
            count = _move_to_pool(state, index, count)
        elif not strings:
            count, removed = _move_to_pool(state, index, count), removed + 1
        elif not state.touched[bus]:
            before = count
            count = _pool_string(state, index, 1 + random_index(rng, wanted + 1), count)
            removed += count - before
    for bus in range(len(routes.lengths)):
        if state.touched[bus] and state.options.holding and uniform(rng) < 0.5:
            advance_pickups(routes, bus)
    return count


@helper
def pool_a_missed_reservation(state: BusSearchState) -> int:
    """Pool a random missed reservation. It may be late, so any ruin may make room for it."""
    requests, first = state.routes.situation.requests, random_index(state.rng, len(state.waiting))
    for step in range(len(state.waiting)):
        index = state.waiting[(first + step) % len(state.waiting)]
        if requests[index].reserved and state.routes.bus_of[index] == NOBODY:
            return _add_to_pool(state, index, 0)
    return 0


@inlined
def _pool_string(state: BusSearchState, index: int, length: int, count: int) -> int:
    """Pool the requests of `length` consecutive visits that include this request's pickup."""
    routes, bus = state.routes, state.routes.bus_of[index]
    first, before = _pickup_position(state, index) - random_index(state.rng, length), count
    for visit in routes.visits[bus, max(first, 0) : min(first + length, routes.lengths[bus])]:
        if routes.situation.requests[visit.request].status == WAITING:
            count = _add_to_pool(state, visit.request, count)
    for other in state.pool[before:count]:
        remove(routes, other)
    state.touched[bus] = True
    return count


@helper
def _move_to_pool(state: BusSearchState, index: int, count: int) -> int:
    if state.routes.bus_of[index] != NOBODY:
        state.touched[state.routes.bus_of[index]] = True
        remove(state.routes, index)
    return _add_to_pool(state, index, count)


@inlined
def _add_to_pool(state: BusSearchState, index: int, count: int) -> int:
    for other in state.pool[:count]:
        if other == index:
            return count
    state.pool[count] = index
    return count + 1


@inlined
def _pickup_position(state: BusSearchState, index: int) -> int:
    visits, position = state.routes.visits[state.routes.bus_of[index]], 0
    while visits[position].request != index:
        position += 1
    return position


@helper
def shuffle_pool(state: BusSearchState, count: int) -> None:
    """Order the pool at random, by earliest time, or by descending penalty."""
    requests, rule = state.routes.situation.requests, uniform(state.rng)
    for at in range(count):
        index, key = state.pool[at], uniform(state.rng)
        if rule < _BY_PENALTY:
            key -= requests[index].penalty
        elif rule < _BY_PENALTY + _BY_TIME:
            key += requests[index].earliest
        while at > 0 and state.keys[at - 1] > key:
            state.pool[at], state.keys[at] = state.pool[at - 1], state.keys[at - 1]
            at -= 1
        state.pool[at], state.keys[at] = index, key


@helper
def recreate(state: BusSearchState, count: int, markup: float, factor: float) -> None:
    """Insert the pooled requests in order, each at up to `markup` times its cost of rejection.

    A request that is not worth a detour alone may start one that others share. Those inserted at
    a loss are then removed, and inserted again only if that now costs less than rejection.
    `factor` multiplies the cost of rejection throughout.
    """
    routes = state.routes
    for at in range(count):
        index = state.pool[at]
        price = factor * _price_of_rejection(state, index)
        state.keys[at] = insert_if_cheaper(state, index, markup * price) - price
    for at in range(count):
        index = state.pool[at]
        if state.keys[at] > 0 and routes.bus_of[index] != NOBODY:
            bus, pickup, dropoff = remove(routes, index)
            if math.isinf(routes.costs[bus]):  # Without it, the bus would hold a rider too long.
                insert(routes, index, bus, pickup, dropoff)
            else:
                insert_if_cheaper(state, index, factor * _price_of_rejection(state, index))


@inlined
def _price_of_rejection(state: BusSearchState, index: int) -> float:
    situation = state.routes.situation
    request = situation.requests[index]
    if request.reserved:
        return MISSED_PENALTY
    unfair = unfairness_at(state.fair[index], ready_at(request))
    return float(situation.rules.cost_weight * request.penalty + unfair)


@helper
def swap_tails(state: BusSearchState) -> None:
    """Swap the rest of two buses' routes from a point at which both are empty."""
    routes, index = state.routes, state.waiting[random_index(state.rng, len(state.waiting))]
    one, other = routes.bus_of[index], random_index(state.rng, len(routes.lengths))
    if one in (NOBODY, other):
        return
    cut = _pickup_position(state, index)
    while cut > 0 and progress_at(routes, one, cut).load > 0:
        cut -= 1
    moment = routes.visits[one, cut].time - _TAIL_LEAD * uniform(state.rng)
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
        state.touched[bus] = True


@helper
def shift_pickup(state: BusSearchState) -> None:
    """Shift one pickup's time at random, to find gains that the fairness estimate misses."""
    routes, index = state.routes, state.waiting[random_index(state.rng, len(state.waiting))]
    if routes.bus_of[index] != NOBODY:
        shifted = routes.waited_until[index] + _LONGEST_SHIFT * (2 * uniform(state.rng) - 1) ** 3
        routes.not_before[index] = max(shifted, ready_at(routes.situation.requests[index]))
        reschedule(routes, routes.bus_of[index])
