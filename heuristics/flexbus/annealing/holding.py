"""Timing of pickups: delay them where that saves holding later or evens out the waits."""

import math

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.flexbus.itinerary import PICKUP
from flexride.core.flexbus.state import NOBODY, WAITING, is_parked, ready_at
from flexride.heuristics.flexbus.annealing.state import BusSearchState
from flexride.heuristics.flexbus.routes import BusRoutes, empty_leg_cost, progress_at, reschedule

_TOLERANCE = 1e-6  # minutes, or cost per minute


@kernel
def advance_all_pickups(routes: BusRoutes) -> None:
    for bus in range(len(routes.lengths)):
        advance_pickups(routes, bus)


@helper
def advance_pickups(routes: BusRoutes, bus: int) -> None:
    """Make every pickup as early as the ride limits allow, or else leave the times alone."""
    requests, delayed = routes.situation.requests, False
    visits = routes.visits[bus, : routes.lengths[bus]]
    for visit in visits:
        if visit.kind == PICKUP:
            index = visit.request
            delayed |= routes.not_before[index] > ready_at(requests[index])
            routes.trial[index] = visit.time
            routes.not_before[index] = ready_at(requests[index])
    if not delayed:
        return
    reschedule(routes, bus)
    # Restore the times of riders who would now ride too long, and if that fails, of everyone.
    for everyone in (False, True):
        if math.isinf(routes.costs[bus]):
            for visit in visits:
                index, request = visit.request, requests[visit.request]
                too_long = visit.time - routes.waited_until[index] > request.max_ride
                if request.status == WAITING and (everyone or too_long):
                    routes.not_before[index] = routes.trial[index]
            reschedule(routes, bus)


@helper
def delay_pickups(state: BusSearchState, bus: int) -> None:
    """From the last pickup to the first, delay each for as long as that lowers the objective."""
    routes = state.routes
    for position in range(routes.lengths[bus] - 1, -1, -1):
        visit = routes.visits[bus, position]
        while visit.kind == PICKUP and not math.isinf(routes.costs[bus]):
            minutes = _gainful_delay(state, bus, position)
            if minutes < _TOLERANCE:
                break
            routes.not_before[visit.request] = visit.time + minutes
            reschedule(routes, bus)


@inlined
def _gainful_delay(state: BusSearchState, bus: int, first: int) -> float:
    """Return how long a visit can be delayed at the current marginal gain, or 0 if none.

    The visits that follow without a pause move with it, and the pause after them shrinks.
    """
    routes, situation, rules = state.routes, state.routes.situation, state.routes.situation.rules
    price, room = _pause_before(routes, bus, first)[1], math.inf
    for position in range(first, routes.lengths[bus]):
        visit = routes.visits[bus, position]
        request, fair = situation.requests[visit.request], state.fair[visit.request]
        if visit.kind != PICKUP:
            if not _boards_between(routes, bus, visit.request, first, position):
                room = min(room, routes.waited_until[visit.request] + request.max_ride - visit.time)
            continue
        if position > first:
            pause, rate = _pause_before(routes, bus, position)
            if pause > _TOLERANCE:
                return min(room, pause) if price - rate < -_TOLERANCE else 0.0
        room = min(room, request.expires_at - visit.time)
        if visit.time < request.latest - _TOLERANCE:
            room = min(room, request.latest - visit.time)
        else:
            price += rules.cost_weight * rules.late_cost * request.passengers
        if visit.time < fair.time - _TOLERANCE:
            price, room = price - fair.sooner, min(room, fair.time - visit.time)
        else:
            price += fair.later
    last = routes.visits[bus, routes.lengths[bus] - 1]
    room = min(room, situation.closes - situation.stops[last.stop].homeward - last.time)
    return room if price < -_TOLERANCE else 0.0


@inlined
def _boards_between(routes: BusRoutes, bus: int, index: int, first: int, last: int) -> bool:
    found = False
    for position in range(first, last):
        found |= routes.visits[bus, position].request == index
    return found


@inlined
def _pause_before(routes: BusRoutes, bus: int, position: int) -> tuple[float, float]:
    """Return the minutes that the bus stands before a visit, and the cost of each minute."""
    situation, rules = routes.situation, routes.situation.rules
    before, visit = progress_at(routes, bus, position), routes.visits[bus, position]
    pause = visit.time - before.time - situation.travel[before.stop, visit.stop]
    if is_parked(rules, before.stop, before.load):
        return pause, 0.0
    if before.load == 0:
        _, depot = empty_leg_cost(situation, before.stop, before.time, visit.stop, visit.time)
        if depot != NOBODY:
            by_depot = situation.travel[before.stop, depot] + situation.travel[depot, visit.stop]
            return visit.time - before.time - by_depot, 0.0
    return pause, rules.cost_weight * rules.hold_cost
