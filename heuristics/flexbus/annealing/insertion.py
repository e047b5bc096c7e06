"""The annealer's fast cheapest insertion, which estimates fairness and prunes by a bound."""

import math
from typing import NamedTuple

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.itinerary import DROPOFF, PICKUP
from flexride.core.flexbus.state import NOBODY, ready_at
from flexride.heuristics.flexbus.annealing.fairness import unfairness_at
from flexride.heuristics.flexbus.annealing.state import BusSearchState
from flexride.heuristics.flexbus.routes import (
    BusProgress,
    cost_with_return,
    insert,
    progress_at,
    serve,
)
from flexride.heuristics.search.rng import uniform

_LONGEST_PUSH = 15.0  # minutes by which a pickup may put off the visit after it


class TimedInsertion(NamedTuple):
    """Where and when a request could be picked up, and what that would add to the objective."""

    extra: float
    bus: int
    pickup: int
    dropoff: int
    not_before: float


@helper
def insert_if_cheaper(state: BusSearchState, index: int, most: float) -> float:
    """Insert the request if that adds less than `most`. Returns what it adds, or else `most`."""
    routes, best = state.routes, TimedInsertion(most, NOBODY, 0, 0, 0.0)
    buses, idle = routes.situation.buses, NOBODY
    for bus in range(len(buses)):
        if routes.lengths[bus] == 0:
            twins = (
                buses[idle].stop == buses[bus].stop and buses[idle].free_at == buses[bus].free_at
            )
            if idle != NOBODY and twins:
                continue
            idle = bus
        best = _best_on(state, index, bus, best)
    if best.bus != NOBODY:
        routes.not_before[index] = best.not_before
        insert(routes, index, best.bus, best.pickup, best.dropoff)
        state.touched[best.bus] = True
    return best.extra


@inlined
def _best_on(state: BusSearchState, index: int, bus: int, best: TimedInsertion) -> TimedInsertion:
    routes, situation = state.routes, state.routes.situation
    request, length = situation.requests[index], routes.lengths[bus]
    ready = ready_at(request)
    for pickup in range(length + 1):
        before = progress_at(routes, bus, pickup)
        if pickup > 0 and routes.visits[bus, pickup - 1].kind == PICKUP:
            routes.trial[routes.visits[bus, pickup - 1].request] = before.time
        if before.time > request.expires_at:
            break
        if pickup < length and routes.visits[bus, pickup].time < ready - _LONGEST_PUSH:
            continue
        best = _best_after(state, index, bus, pickup, ready, best)
        if state.options.holding and before.load == 0 and pickup < length:
            # Boarding just in time for the next visit saves holding with a rider on board.
            following = routes.visits[bus, pickup]
            in_time = following.time - situation.travel[request.origin, following.stop]
            late = max(in_time - request.latest, 0.0)
            in_time = min(in_time, request.latest)
            if state.options.allow_late:
                in_time += late * uniform(state.rng) ** 2
            if in_time > max(ready, before.time + situation.travel[before.stop, request.origin]):
                best = _best_after(state, index, bus, pickup, in_time, best)
    return best


@inlined
def _best_after(
    state: BusSearchState,
    index: int,
    bus: int,
    pickup: int,
    not_before: float,
    best: TimedInsertion,
) -> TimedInsertion:
    """Return the better of `best` and each drop-off position that can follow this pickup."""
    routes = state.routes
    routes.not_before[index] = not_before
    carrying = serve(routes, progress_at(routes, bus, pickup), index, PICKUP, routes.trial)
    unfair = unfairness_at(state.fair[index], carrying.time)
    for dropoff in range(pickup, routes.lengths[bus] + 1):
        if dropoff > pickup:
            carrying, unfair = _advance(state, carrying, unfair, bus, dropoff - 1)
            if not _may_beat(state, carrying, unfair, bus, dropoff - 1, best.extra):
                break
        after = serve(routes, carrying, index, DROPOFF, routes.trial)
        if math.isinf(after.cost):
            break  # A later drop-off would be infeasible too.
        extra = _finish(state, after, unfair, bus, dropoff, best.extra)
        if extra < best.extra and uniform(state.rng) >= state.options.blink_rate:
            best = TimedInsertion(extra, bus, pickup, dropoff, not_before)
    return best


@inlined
def _finish(
    state: BusSearchState, progress: BusProgress, unfair: float, bus: int, first: int, cutoff: float
) -> float:
    """Return the insertion's total added cost, continuing the route with visit `first` onward."""
    routes, weight = state.routes, state.routes.situation.rules.cost_weight
    for position in range(first, routes.lengths[bus]):
        visit = routes.visits[bus, position]
        progress, unfair = _advance(state, progress, unfair, bus, position)
        if not _may_beat(state, progress, unfair, bus, position, cutoff):
            return math.inf
        if progress.load == 0 and progress.time == visit.time:  # From here on nothing changes.
            return float(weight * (progress.cost - visit.spent) + unfair)
    cost = cost_with_return(routes.situation, progress)
    return cost if math.isinf(cost) else float(weight * (cost - routes.costs[bus]) + unfair)


@inlined
def _advance(
    state: BusSearchState, progress: BusProgress, unfair: float, bus: int, position: int
) -> tuple[BusProgress, float]:
    visit = state.routes.visits[bus, position]
    progress = serve(state.routes, progress, visit.request, visit.kind, state.routes.trial)
    if visit.kind == PICKUP:
        fair = state.fair[visit.request]
        unfair += unfairness_at(fair, progress.time) - unfairness_at(fair, visit.time)
    return progress, unfair


@inlined
def _may_beat(
    state: BusSearchState,
    progress: BusProgress,
    unfair: float,
    bus: int,
    position: int,
    cutoff: float,
) -> bool:
    """Return whether the added cost can still end below `cutoff`.

    Running later can save no more than the idling that is still to come on the route.
    """
    routes, rules = state.routes, state.routes.situation.rules
    visit, last = routes.visits[bus, position], routes.visits[bus, routes.lengths[bus] - 1]
    saved = min(last.idle - visit.idle, rules.hold_cost * (progress.time - visit.time))
    least = rules.cost_weight * (progress.cost - visit.spent - saved) + unfair
    return bool(least < cutoff and not math.isinf(progress.cost))
