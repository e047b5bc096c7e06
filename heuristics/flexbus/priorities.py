"""Ranking routes, loops and requests for the local search (Wu et al., §6.3 and Appendix B).

Each of the paper's four lists is an array of potentials, μ, of which the highest goes first.
The first three are the objective that a route, loop or request causes per minute.
"""

import numpy as np

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.flexbus.itinerary import PICKUP
from flexride.core.flexbus.state import (
    ABOARD,
    Floats,
    Record,
    Records,
    lateness_cost,
)
from flexride.heuristics.flexbus.routes import BusRoutes, period_shares

# The visits from `first` up to `last`, between two moments at which the bus is empty.
LOOP = np.dtype([("potential", "f8"), ("bus", "i8"), ("first", "i8"), ("last", "i8")])
_LEAST_MINUTES = 1e-3  # A trip may end where it starts.


def loop_table(routes: BusRoutes) -> Records:
    """Allocate a table for as many loops as the routes can have."""
    return np.zeros(len(routes.bus_of) + len(routes.lengths), LOOP)


def loops_by_priority(routes: BusRoutes) -> list[tuple[int, int, int]]:
    """Return (bus, first, last) of each loop, costliest route and loop first (lists 1 and 2)."""
    table = loop_table(routes)
    loops, by_route = table[: find_loops(routes, table)], np.zeros(len(routes.lengths))
    _rate_loops_and_routes(routes, _excess_waits(routes), loops, by_route)
    order = np.lexsort((-loops["potential"], loops["bus"], -by_route[loops["bus"]]))
    return list(loops[order][["bus", "first", "last"]].tolist())


def requests_by_priority(routes: BusRoutes) -> list[int]:
    """Return the planned requests that are not yet picked up, costliest first (list 3)."""
    potentials = np.full(len(routes.bus_of), np.nan)
    _rate_requests(routes, _excess_waits(routes), potentials)
    planned = np.flatnonzero(~np.isnan(potentials))
    return list(planned[np.argsort(-potentials[planned], kind="stable")].tolist())


@kernel
def find_loops(routes: BusRoutes, loops: Records) -> int:
    """Fill `loops` and return their number. A bus with nothing to do has one empty loop."""
    count = 0
    for bus in range(len(routes.lengths)):
        load, first = routes.situation.buses[bus].load + 0, 0
        for position in range(routes.lengths[bus] + 1):
            if load == 0 and (position > first or routes.lengths[bus] == 0):
                loops[count].bus, loops[count].first, loops[count].last = bus, first, position
                count, first = count + 1, position
            if position < routes.lengths[bus]:
                visit = routes.visits[bus, position]
                passengers = routes.situation.requests[visit.request].passengers
                load += passengers if visit.kind == PICKUP else -passengers
    return count


@helper
def fit_potential(routes: BusRoutes, loop: Record, index: int) -> float:
    """Return μ₄ (Eq. 67): the loop's mean slack minus its mean distance from the origin."""
    requests, travel = routes.situation.requests, routes.situation.travel
    origin = requests[index].origin
    if loop.first == loop.last:
        return -float(travel[routes.situation.buses[loop.bus].stop, origin])
    slack, distance, count = 0.0, 0.0, 0
    for visit in routes.visits[loop.bus, loop.first : loop.last]:
        request = requests[visit.request]
        distance += travel[request.origin if visit.kind == PICKUP else request.destination, origin]
        if visit.kind != PICKUP:
            slack += request.latest - routes.waited_until[visit.request]
            count += 1
    return slack / count - distance / float(loop.last - loop.first)


def _excess_waits(routes: BusRoutes) -> Floats:
    """Return how much longer each immediate request waits than its period's mean (W − W̄)."""
    requests = routes.situation.requests
    waits = np.maximum(routes.waited_until - requests["earliest"], 0)
    means = np.bincount(requests["period"], waits * period_shares(requests))
    excess: Floats = np.where(requests["reserved"], 0, waits - means[requests["period"]])
    return excess


@kernel
def _rate_loops_and_routes(
    routes: BusRoutes, excess: Floats, loops: Records, buses: Floats
) -> None:
    for loop in loops:
        loop.potential = _segment_potential(routes, excess, loop.bus, loop.first, loop.last)
    for bus in range(len(buses)):
        buses[bus] = _segment_potential(routes, excess, bus, 0, routes.lengths[bus])


@helper
def _segment_potential(routes: BusRoutes, excess: Floats, bus: int, first: int, last: int) -> float:
    """Return μ₁ of a whole route (Eq. 40), or μ₂ of a loop (Eq. 41)."""
    if first == last:
        return 0.0
    visits, excess_wait, count = routes.visits[bus], 0.0, 0
    for visit in visits[first:last]:
        if visit.kind != PICKUP:
            excess_wait += excess[visit.request]
            count += 1
    began = visits[first - 1].time if first else routes.situation.buses[bus].free_at
    cost = visits[last - 1].spent - (visits[first - 1].spent if first else 0.0)
    return _objective_per_minute(routes, cost, excess_wait / count, visits[last - 1].time - began)


@kernel
def _rate_requests(routes: BusRoutes, excess: Floats, potentials: Floats) -> None:
    """Compute μ₃ (Eq. 42), sharing each leg's cost among the requests that it serves (Eq. 44)."""
    requests, rules = routes.situation.requests, routes.situation.rules
    for bus in range(len(routes.lengths)):
        visits, riders = routes.visits[bus, : routes.lengths[bus]], 0
        for visit in visits:
            riders += requests[visit.request].status == ABOARD
        spent, share = 0.0, 0.0  # `share` is what a rider on board from the start would bear
        for visit in visits:
            index, request = visit.request, requests[visit.request]
            late = 0.0
            if visit.kind == PICKUP:
                late = lateness_cost(rules, request, visit.time)
                potentials[index] = late - share
                riders += 1
            share += (visit.spent - spent - late) / riders
            spent = visit.spent
            if visit.kind != PICKUP:
                riders -= 1
                ride = visit.time - routes.waited_until[index]
                potentials[index] = _objective_per_minute(
                    routes, potentials[index] + share, excess[index], ride
                )


@inlined
def _objective_per_minute(
    routes: BusRoutes, cost: float, excess_wait: float, minutes: float
) -> float:
    rules = routes.situation.rules
    value = rules.cost_weight * cost + rules.fairness_weight * excess_wait
    return value / max(minutes, _LEAST_MINUTES)
