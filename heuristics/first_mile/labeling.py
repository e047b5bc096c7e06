"""The trips of least reduced cost for one kind of car (He et al., §4.3.2)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.core.network import Matrix
from flexride.heuristics.columns import Numbers
from flexride.heuristics.first_mile.cuts import toll
from flexride.heuristics.first_mile.labels import NONE, Store, admit, has_visited
from flexride.heuristics.first_mile.model import NEVER, ROUNDING, Model, Prices
from flexride.heuristics.first_mile.outlook import Outlook
from flexride.heuristics.heap import pop, push


class Task(NamedTuple):
    rule: int  # of dominance
    stops: int  # the most on a trip (N)
    bar: float  # the reduced cost to stay below
    reuse: bool
    halted: NDArray[np.bool_]


class Desk(NamedTuple):
    """One thread's working space."""

    store: Store
    by_seats: Outlook
    by_stops: Outlook
    openings: Matrix  # by request, a bound on the rest of a trip that comes to it first
    best: Matrix  # the least reduced costs so far, rising
    ends: Numbers  # what each of those belongs to, or NONE
    times: Matrix


class _Search(NamedTuple):
    km_cost: float
    seats: int
    only: int  # the one request to begin with, or NONE


@helper
def label(model: Model, prices: Prices, task: Task, desk: Desk, kind: int) -> float:
    """Fills `best` and `ends`, and returns a bound on the reduced cost of what it has not seen."""
    car = model.kinds[kind]
    _set_out(model, prices, desk.store, kind)
    return _search(model, prices, task, desk, _Search(car.km_cost, car.seats, NONE))


@helper
def survey(model: Model, prices: Prices, task: Task, desk: Desk, kinds: Numbers) -> None:
    """Fills `openings` for kinds of one cost per km, in a desk that has one rank.

    Each request gets one labeling, for a car with the best of them all: the cheapest and the
    soonest to come, with the most seats and no deadline. Few are then left to label for each kind.
    """
    km_cost, start = model.kinds[kinds[0]].km_cost, desk.store.labels[0]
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
        desk.openings[first] = -math.inf
        if cheapest != NONE:
            _set_out(model, prices, desk.store, cheapest)
            start.time, start.due = soonest - model.minutes[start.node, first], NEVER / 2
            start.load = start.wishes = start.odd = 0
            desk.best[0] = 0.0
            unseen = _search(model, prices, task, desk, _Search(km_cost, seats, first))
            desk.openings[first] = min(unseen, desk.best[0]) - least


@helper
def _search(model: Model, prices: Prices, task: Task, desk: Desk, search: _Search) -> float:
    store, tally = desk.store, desk.store.tallies[0]
    while tally.queued and store.queue[0].key < desk.best[-1]:
        if task.halted[0] or tally.stored + len(model.requests) > len(store.labels):
            return float(store.queue[0].key)
        at = pop(store.queue, tally)
        if store.labels[at].alive:
            _extend(model, prices, task, desk, search, at)
    return math.inf


@inlined
def rank(desk: Desk, reduced_cost: float, end: int) -> None:
    at = len(desk.best) - 1
    if reduced_cost < desk.best[at]:
        while at > 0 and desk.best[at - 1] > reduced_cost:
            desk.best[at], desk.ends[at] = desk.best[at - 1], desk.ends[at - 1]
            at -= 1
        desk.best[at], desk.ends[at] = reduced_cost, end


@helper
def _set_out(model: Model, prices: Prices, store: Store, kind: int) -> None:
    car, start, tally = model.kinds[kind], store.labels[0], store.tallies[0]
    start.cost, start.alive = car.hire - car.idle - prices.kinds[kind], True
    start.time, start.unhurried, start.due = car.ready, math.inf, car.due
    start.node, start.parent = len(model.requests) + kind, NONE
    start.odd = prices.cuts[start.node]
    start.load, start.stops, start.wishes = car.load, 0, car.riders
    for at in range(car.riders):
        wish, rider = store.wishes[0, at], model.riders[car.first_rider + at]
        wish.ride, wish.arrive_by, wish.company = math.inf, rider.arrive_by, rider.room - car.load
    store.kept[:] = NONE
    tally.stored, tally.queued = 1, 0
    push(store.queue, tally, 0, -math.inf)


@helper
def _extend(model: Model, prices: Prices, task: Task, desk: Desk, search: _Search, at: int) -> None:
    store, km_cost = desk.store, search.km_cost
    old, tally = store.labels[at], store.tallies[0]
    tail, stops_left = old.node, task.stops - old.stops - 1
    for head in range(len(model.requests)):
        request = model.requests[head]
        seats_left = search.seats - old.load - request.load
        if not prices.arcs[tail, head] or seats_left < 0:
            continue
        cost = old.cost + km_cost * model.km[tail, head]
        if at == 0 and (
            search.only not in (NONE, head) or cost + desk.openings[head] >= desk.best[-1]
        ):
            continue
        cost -= prices.requests[head]
        ahead = max(
            _ahead(desk.by_seats, seats_left, tail, head),
            _ahead(desk.by_stops, stops_left, tail, head),
        )
        time = max(old.time + model.minutes[tail, head], request.earliest)
        if cost + ahead >= desk.best[-1]:
            continue
        if time > min(request.latest, old.due - request.least) + ROUNDING:
            continue
        if has_visited(store, at, head):
            continue
        number = tally.stored
        new = store.labels[number]
        new.node, new.parent, new.stops = head, at, old.stops + 1
        new.time, new.due, new.load = time, min(old.due, request.due), old.load + request.load
        unhurried = max(old.unhurried + model.minutes[tail, head], request.earliest)
        new.unhurried = min(unhurried, request.latest)
        new.cost = cost + model.wish_cost * _carry_wishes(model, store, at, number)
        new.cost += toll(prices.tolls, old.odd & prices.cuts[head])
        new.odd = old.odd ^ prices.cuts[head]
        if new.cost + ahead >= desk.best[-1]:
            continue
        closed = _closed(model, prices, store, km_cost, number)
        if seats_left and stops_left:
            if admit(model, prices, store, search.seats, task.rule):
                rank(desk, closed, number)
                push(store.queue, tally, number, new.cost + ahead)
        elif closed < desk.best[-1]:
            rank(desk, closed, number)
            tally.stored += 1


@inlined
def _ahead(outlook: Outlook, budget: int, tail: int, head: int) -> float:
    budget = min(budget, len(outlook.best) - 1)
    back = outlook.via[budget, head] == tail and tail < len(outlook.weights)
    return float(outlook.second[budget, head] if back else outlook.best[budget, head])


@inlined
def _carry_wishes(model: Model, store: Store, at: int, number: int) -> int:
    """From a label to its extension, with the new request's. Returns how many are broken."""
    old, new = store.labels[at], store.labels[number]
    request, minutes = model.requests[new.node], model.minutes[old.node, new.node]
    new.wishes = 0
    for each in range(old.wishes + 1):
        if each < old.wishes:
            wish = store.wishes[at, each]
            ride, arrive_by, company = (
                wish.ride - minutes,
                wish.arrive_by,
                wish.company - request.load,
            )
        else:
            ride, arrive_by, company = request.max_ride, math.inf, request.room - new.load
        # Earlier pickups can be put off only so far, and any later wait is spent on board.
        arrive_by = min(arrive_by, request.latest + ride)
        if company >= 0 and min(ride, arrive_by - new.time) >= request.least:
            kept = store.wishes[number, new.wishes]
            kept.ride, kept.arrive_by, kept.company = ride, arrive_by, company
            new.wishes += 1
    return int(old.wishes + 1 - new.wishes)


@inlined
def _closed(model: Model, prices: Prices, store: Store, km_cost: float, at: int) -> float:
    """The reduced cost of driving to the station from here."""
    last, station = store.labels[at], len(model.requests)
    minutes, cost = model.minutes[last.node, station], km_cost * model.km[last.node, station]
    if last.time + minutes > last.due + ROUNDING or not prices.arcs[last.node, station]:
        return math.inf
    for each in range(last.wishes):
        wish = store.wishes[at, each]
        cost += model.wish_cost * (min(wish.ride, wish.arrive_by - last.time) < minutes)
    return float(last.cost + cost)
