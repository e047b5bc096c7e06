"""The labeling algorithm that finds a kind of car's trips of least reduced cost (§4.3.2)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.core.network import Matrix
from flexride.heuristics.arrays import Numbers
from flexride.heuristics.first_mile.completion_bound import CompletionBound
from flexride.heuristics.first_mile.cuts import cut_penalty
from flexride.heuristics.first_mile.labels import NONE, FirstMileLabelStore, add_label, has_visited
from flexride.heuristics.first_mile.model import NEVER, TIME_EPSILON, FirstMileDuals, FirstMileModel
from flexride.heuristics.search.heap import pop, push


class FirstMilePricingTask(NamedTuple):
    """The options of one pricing round."""

    rule: int  # the dominance rule
    stops: int  # the most on a trip (N)
    threshold: float  # A trip's reduced cost must be below this.
    reuse: bool
    halted: NDArray[np.bool_]


class FirstMileWorkspace(NamedTuple):
    """The arrays in which one thread runs the labeling."""

    store: FirstMileLabelStore
    by_seats: CompletionBound
    by_stops: CompletionBound
    first_stop_bounds: Matrix  # by request, a bound on the rest of a trip that starts with it
    best: Matrix  # the least reduced costs so far, in ascending order
    ends: Numbers  # the label or slot of each of those, or NONE
    times: Matrix


class _LabelingScope(NamedTuple):
    km_cost: float
    seats: int
    only: int  # the one request to begin with, or NONE


@helper
def label_kind(
    model: FirstMileModel,
    prices: FirstMileDuals,
    task: FirstMilePricingTask,
    space: FirstMileWorkspace,
    kind: int,
) -> float:
    """Fill `best` and `ends` for a kind of car; return a lower bound for the unexplored trips."""
    car = model.kinds[kind]
    _start_labeling(model, prices, space.store, kind)
    return _search(model, prices, task, space, _LabelingScope(car.km_cost, car.seats, NONE))


@helper
def bound_first_stops(
    model: FirstMileModel,
    prices: FirstMileDuals,
    task: FirstMilePricingTask,
    space: FirstMileWorkspace,
    kinds: Numbers,
) -> None:
    """Fill `first_stop_bounds` for kinds with the same cost per km. `space.best` has one slot.

    Each request gets one labeling, for an ideal car: the cheapest and the soonest to arrive, with
    the most seats and no deadline. Few requests are then left to label for each kind.
    """
    km_cost, start = model.kinds[kinds[0]].km_cost, space.store.labels[0]
    for first in range(len(model.requests)):
        cheapest, least, soonest, seats = NONE, math.inf, math.inf, 0
        for kind in kinds:
            car, tail = model.kinds[kind], len(model.requests) + kind
            if prices.arcs[tail, first]:
                cost = car.hire - car.idle - prices.kinds[kind] + km_cost * model.km[tail, first]
                if cost < least:
                    cheapest, least = kind, cost
                soonest = min(soonest, car.ready + model.minutes[tail, first])
                seats = max(seats, car.seats - car.load)
        space.first_stop_bounds[first] = -math.inf
        if cheapest != NONE:
            _start_labeling(model, prices, space.store, cheapest)
            start.time, start.due = soonest - model.minutes[start.node, first], NEVER / 2
            start.load = start.wishes = start.odd_cuts = 0
            space.best[0] = 0.0
            unseen = _search(model, prices, task, space, _LabelingScope(km_cost, seats, first))
            space.first_stop_bounds[first] = min(unseen, space.best[0]) - least


@helper
def _search(
    model: FirstMileModel,
    prices: FirstMileDuals,
    task: FirstMilePricingTask,
    space: FirstMileWorkspace,
    search: _LabelingScope,
) -> float:
    store, tally = space.store, space.store.tallies[0]
    while tally.queued and store.queue[0].key < space.best[-1]:
        if task.halted[0] or tally.stored + len(model.requests) > len(store.labels):
            return float(store.queue[0].key)
        at = pop(store.queue, tally)
        if store.labels[at].alive:
            _extend(model, prices, task, space, search, at)
    return math.inf


@inlined
def record_trip(space: FirstMileWorkspace, reduced_cost: float, end: int) -> None:
    """Insert a trip among the best so far, if its reduced cost is low enough."""
    at = len(space.best) - 1
    if reduced_cost < space.best[at]:
        while at > 0 and space.best[at - 1] > reduced_cost:
            space.best[at], space.ends[at] = space.best[at - 1], space.ends[at - 1]
            at -= 1
        space.best[at], space.ends[at] = reduced_cost, end


@helper
def _start_labeling(
    model: FirstMileModel, prices: FirstMileDuals, store: FirstMileLabelStore, kind: int
) -> None:
    car, start, tally = model.kinds[kind], store.labels[0], store.tallies[0]
    start.cost, start.alive = car.hire - car.idle - prices.kinds[kind], True
    start.time, start.latest_time, start.due = car.ready, math.inf, car.due
    start.node, start.parent = len(model.requests) + kind, NONE
    start.odd_cuts = prices.cuts[start.node]
    start.load, start.stops, start.wishes = car.load, 0, car.riders
    for at in range(car.riders):
        wish, rider = store.wishes[0, at], model.riders[car.first_rider + at]
        wish.ride, wish.arrive_by = math.inf, rider.arrive_by
        wish.spare_load = rider.max_load - car.load
    store.kept[:] = NONE
    tally.stored, tally.queued = 1, 0
    push(store.queue, tally, 0, -math.inf)


@helper
def _extend(
    model: FirstMileModel,
    prices: FirstMileDuals,
    task: FirstMilePricingTask,
    space: FirstMileWorkspace,
    search: _LabelingScope,
    at: int,
) -> None:
    store, km_cost = space.store, search.km_cost
    old, tally = store.labels[at], store.tallies[0]
    tail, stops_left = old.node, task.stops - old.stops - 1
    for head in range(len(model.requests)):
        request = model.requests[head]
        seats_left = search.seats - old.load - request.load
        if not prices.arcs[tail, head] or seats_left < 0:
            continue
        cost = old.cost + km_cost * model.km[tail, head]
        if at == 0 and (
            search.only not in (NONE, head)
            or cost + space.first_stop_bounds[head] >= space.best[-1]
        ):
            continue
        cost -= prices.requests[head]
        ahead = max(
            _completion_cost(space.by_seats, seats_left, tail, head),
            _completion_cost(space.by_stops, stops_left, tail, head),
        )
        time = max(old.time + model.minutes[tail, head], request.earliest)
        if cost + ahead >= space.best[-1]:
            continue
        if time > min(request.latest, old.due - request.least) + TIME_EPSILON:
            continue
        if has_visited(store, at, head):
            continue
        number = tally.stored
        new = store.labels[number]
        new.node, new.parent, new.stops = head, at, old.stops + 1
        new.time, new.due, new.load = time, min(old.due, request.due), old.load + request.load
        latest_time = max(old.latest_time + model.minutes[tail, head], request.earliest)
        new.latest_time = min(latest_time, request.latest)
        new.cost = cost + model.wish_cost * _carry_wishes(model, store, at, number)
        new.cost += cut_penalty(prices.cut_penalties, old.odd_cuts & prices.cuts[head])
        new.odd_cuts = old.odd_cuts ^ prices.cuts[head]
        if new.cost + ahead >= space.best[-1]:
            continue
        closed = _cost_to_station(model, prices, store, km_cost, number)
        if seats_left and stops_left:
            if add_label(model, prices, store, search.seats, task.rule):
                record_trip(space, closed, number)
                push(store.queue, tally, number, new.cost + ahead)
        elif closed < space.best[-1]:
            record_trip(space, closed, number)
            tally.stored += 1


@inlined
def _completion_cost(bound: CompletionBound, budget: int, tail: int, head: int) -> float:
    budget = min(budget, len(bound.best) - 1)
    back = bound.via[budget, head] == tail and tail < len(bound.weights)
    return float(bound.second[budget, head] if back else bound.best[budget, head])


@inlined
def _carry_wishes(model: FirstMileModel, store: FirstMileLabelStore, at: int, number: int) -> int:
    """Pass a label's wishes and the new request's to its extension; return how many break."""
    old, new = store.labels[at], store.labels[number]
    request, minutes = model.requests[new.node], model.minutes[old.node, new.node]
    new.wishes = 0
    for each in range(old.wishes + 1):
        if each < old.wishes:
            wish = store.wishes[at, each]
            ride, arrive_by = wish.ride - minutes, wish.arrive_by
            spare_load = wish.spare_load - request.load
        else:
            ride, arrive_by, spare_load = request.max_ride, math.inf, request.max_load - new.load
        # Earlier pickups can be delayed only so far, and any further wait is spent on board.
        arrive_by = min(arrive_by, request.latest + ride)
        if spare_load >= 0 and min(ride, arrive_by - new.time) >= request.least:
            kept = store.wishes[number, new.wishes]
            kept.ride, kept.arrive_by, kept.spare_load = ride, arrive_by, spare_load
            new.wishes += 1
    return int(old.wishes + 1 - new.wishes)


@inlined
def _cost_to_station(
    model: FirstMileModel,
    prices: FirstMileDuals,
    store: FirstMileLabelStore,
    km_cost: float,
    at: int,
) -> float:
    """Return the reduced cost of the trip that drives from this label to the station."""
    last, station = store.labels[at], len(model.requests)
    minutes, cost = model.minutes[last.node, station], km_cost * model.km[last.node, station]
    if last.time + minutes > last.due + TIME_EPSILON or not prices.arcs[last.node, station]:
        return math.inf
    for each in range(last.wishes):
        wish = store.wishes[at, each]
        cost += model.wish_cost * (min(wish.ride, wish.arrive_by - last.time) < minutes)
    return float(last.cost + cost)
