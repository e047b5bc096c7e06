"""The event graph, whose nodes are a visit together with the riders on board after it.

On any path through it, riders get off the bus that they got on, and the seats suffice (Gaul,
Klamroth and Stiglmayr, 2022).
"""

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flexride.core.errors import InputError
from flexride.core.flexbus.itinerary import DEPOT, DROPOFF, PICKUP
from flexride.core.flexbus.state import (
    ABOARD,
    EPSILON,
    NOBODY,
    WAITING,
    FlexBusState,
    is_parked,
)
from flexride.heuristics.flexbus.routes import BusRoutes, empty_leg_cost

START = -1  # the kind of a bus's first event, whose subject is the bus
_MAX_ARCS = 30_000


class VisitEvent(NamedTuple):
    kind: int
    subject: int  # a request, or for a start the bus
    aboard: frozenset[int] = frozenset()


END = VisitEvent(DEPOT, NOBODY)


class EventArc(NamedTuple):
    tail: VisitEvent
    head: VisitEvent
    minutes: float  # of driving
    rests: bool  # whether time to spare is spent at a depot, for free
    soonest: float  # the first moment at which the head can be reached this way


def arcs_of(routes: BusRoutes, all_rests: bool) -> list[EventArc]:
    """Return the arcs that the routes use, with their current depot rests or all possible ones."""
    situation, arcs = routes.situation, []
    for bus, tail in enumerate(starts(situation)):
        time, stop, load = situation.buses[bus].item()
        route = routes.visits[bus, : routes.lengths[bus]].tolist()
        for then, _, _, index, kind, there, load_after in route:
            head, ways = (
                VisitEvent(kind, index, tail.aboard ^ {index}),
                _ways(situation, stop, there, load),
            )
            if len(ways) > 1 and not all_rests:
                _, depot = empty_leg_cost(situation, stop, time, there, then)
                ways = [ways[0 if depot == NOBODY else 1 + depot]]
            arcs += [EventArc(tail, head, *way, situation.now) for way in ways]
            tail, time, stop, load = head, then, there, load_after
        arcs.append(_homeward(situation, tail))
    return arcs


def all_arcs(situation: FlexBusState) -> list[EventArc]:
    """Return every arc that is feasible when its tail is reached as early as possible."""
    order, arcs = itertools.count(), []
    times = situation.buses["free_at"].tolist()
    queue = [(time, next(order), e) for time, e in zip(times, starts(situation), strict=True)]
    heapq.heapify(queue)
    reached: set[VisitEvent] = set()
    while queue:
        time, _, tail = heapq.heappop(queue)
        if tail in reached:
            continue
        reached.add(tail)
        if not tail.aboard:
            arcs.append(_homeward(situation, tail))
        for arc in _arcs_from(situation, tail, time):
            arcs.append(arc)
            heapq.heappush(queue, (arc.soonest, next(order), arc.head))
        if len(arcs) > _MAX_ARCS:
            raise InputError("this day is too large for milp, which suits about ten requests")
    return arcs


def starts(situation: FlexBusState) -> list[VisitEvent]:
    requests = situation.requests
    riders: list[set[int]] = [set() for _ in situation.buses]
    for index in (requests["status"] == ABOARD).nonzero()[0].tolist():
        riders[requests["bus"][index]].add(index)
    return [VisitEvent(START, bus, frozenset(aboard)) for bus, aboard in enumerate(riders)]


def stop_of(situation: FlexBusState, event: VisitEvent) -> int:
    if event.kind == START:
        return int(situation.buses["stop"][event.subject])
    end = "origin" if event.kind == PICKUP else "destination"
    return int(situation.requests[end][event.subject])


def _homeward(situation: FlexBusState, tail: VisitEvent) -> EventArc:
    return EventArc(tail, END, situation.stops["homeward"][stop_of(situation, tail)], True, 0.0)


def _ways(situation: FlexBusState, here: int, there: int, load: int) -> list[tuple[float, bool]]:
    """Return (minutes, rests) for the direct leg and, for an empty bus, the leg via each depot."""
    travel, rules = situation.travel, situation.rules
    parked = is_parked(rules, here, load)
    depots = range(0 if load or parked else rules.depots)
    return [
        (travel[here, there], parked),
        *((travel[here, d] + travel[d, there], True) for d in depots),
    ]


def _arcs_from(situation: FlexBusState, tail: VisitEvent, time: float) -> Iterator[EventArc]:
    requests, rules = situation.requests, situation.rules
    here, load = stop_of(situation, tail), requests["passengers"][list(tail.aboard)].sum()
    fits = (requests["status"] == WAITING) & (requests["passengers"] <= rules.capacity - load)
    ready = np.maximum(requests["earliest"], requests["revealed_at"])
    for index in sorted({*fits.nonzero()[0].tolist(), *tail.aboard}):
        kind = DROPOFF if index in tail.aboard else PICKUP
        if kind == PICKUP and (tail.kind, tail.subject) == (DROPOFF, index):
            continue
        head = VisitEvent(kind, index, tail.aboard ^ {index})
        for minutes, rests in _ways(situation, here, stop_of(situation, head), load):
            soonest = max(time + minutes, ready[index])
            if _is_feasible(situation, tail, head, soonest):
                yield EventArc(tail, head, minutes, rests, soonest)


def _is_feasible(situation: FlexBusState, tail: VisitEvent, head: VisitEvent, time: float) -> bool:
    """Return whether each rider, taken alone, can still be picked up and dropped off in time."""
    requests, travel = situation.requests, situation.travel
    here, there = stop_of(situation, tail), stop_of(situation, head)
    if head.kind == PICKUP and time > requests["expires_at"][head.subject] + EPSILON:
        return False
    for index in tail.aboard:
        request = requests[index]
        to_go = travel[there, request["destination"]]
        picked_by = request["picked_at" if request["status"] == ABOARD else "expires_at"]
        shortest = travel[request["origin"], here] + travel[here, there] + to_go
        if max(shortest, time + to_go - picked_by) > request["max_ride"] + EPSILON:
            return False
    return bool(time + situation.stops["homeward"][there] <= situation.closes + EPSILON)
