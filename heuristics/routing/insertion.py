"""Cheapest insertion of a request into routes with hard time windows.

Each pair of positions is tested in constant time from the route's summary. The test is exact for
windows, seats and route duration, but only a filter for ride limits. The best candidate is then
scheduled in full. If it fails, the scan is repeated and schedules every improving candidate.

The tests assume the triangle inequality. Without it, they may miss a feasible insertion.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.heuristics.arrays import Records
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import UNSERVED, FleetRoutes, route, splice
from flexride.heuristics.routing.schedule import EPSILON, duty_start, summarise
from flexride.heuristics.search.rng import RngState, uniform

_MARGIN = EPSILON / 2  # stricter than the full schedule, so that rounding cannot make them differ


class RouteInsertion(NamedTuple):
    """An insertion: its added cost, its vehicle, and the positions that its two stops follow."""

    cost: float
    vehicle: int
    after: tuple[int, int]


class InsertionQuery(NamedTuple):
    """The request to insert, and how to search for its position."""

    request: int
    blink_rate: float  # the probability of skipping a position, which randomises the greedy choice
    rng: RngState
    exact: bool  # whether to schedule each improving candidate in full


class _PickupInsertion(NamedTuple):
    """A tentative insertion of a pickup, whose drop-off is still to be placed."""

    after: int
    earliest: float
    latest: float
    elapsed: float
    onward: float  # the drive to the next stop
    detour: float
    least_cost: float


@helper
def best_insertion(
    model: RoutingModel,
    routes: FleetRoutes,
    vehicles: NDArray[np.int64],
    query: InsertionQuery,
    ceiling: float,
) -> RouteInsertion:
    """Return the cheapest feasible insertion below `ceiling`, or one with vehicle `UNSERVED`."""
    best = _scan(model, routes, vehicles, query, ceiling)
    if query.exact or not model.limits_rides or best.vehicle == UNSERVED:
        return best
    if _exact_cost(model, routes, query.request, best) <= best.cost + EPSILON:
        return best
    return _scan(
        model,
        routes,
        vehicles,
        InsertionQuery(query.request, query.blink_rate, query.rng, True),
        ceiling,
    )


@helper
def _scan(
    model: RoutingModel,
    routes: FleetRoutes,
    vehicles: NDArray[np.int64],
    query: InsertionQuery,
    ceiling: float,
) -> RouteInsertion:
    best = RouteInsertion(ceiling, UNSERVED, (0, 0))
    for vehicle in vehicles:
        best = _best_pickup(model, routes, vehicle, query, best)
    return best


@inlined
def _best_pickup(
    model: RoutingModel,
    routes: FleetRoutes,
    vehicle: int,
    query: InsertionQuery,
    best: RouteInsertion,
) -> RouteInsertion:
    """Return the cheaper of `best` and the cheapest insertion into this vehicle's route."""
    stops, limits = route(routes, vehicle), model.vehicles[vehicle]
    pickup, dropoff = model.nodes[2 * query.request], model.nodes[2 * query.request + 1]
    # What the request adds even without a detour; negative where it can use up paid waiting.
    base = 0.0 if len(stops) > 2 else limits.cost + stops[0].leg
    if model.by_duration:
        busy = stops[-1].elapsed + pickup.dwell + dropoff.dwell
        base = limits.cost + busy - routes.costs[vehicle]
    if base >= best.cost or len(stops) + 2 > len(routes.trial):
        return best
    inward, outward = model.travel_into[pickup.place], model.travel[pickup.place]
    for after in range(_first_gap(stops, pickup.earliest + pickup.dwell), len(stops) - 1):
        last, following = stops[after], stops[after + 1]
        if last.earliest + last.dwell > pickup.latest + _MARGIN:
            break
        approach, onward = inward[last.place], outward[following.place]
        detour = approach + onward - last.leg
        if base + detour >= best.cost or last.load + pickup.seats > limits.capacity:
            continue
        earliest = max(pickup.earliest, last.earliest + last.dwell + approach)
        latest = min(pickup.latest, following.latest - onward - pickup.dwell)
        if earliest <= latest + _MARGIN and detour + pickup.dwell <= last.slack + _MARGIN:
            elapsed = last.elapsed + last.dwell + approach
            boarding = _PickupInsertion(
                after, earliest, latest, elapsed, onward, detour, base + detour
            )
            best = _best_dropoff(model, routes, vehicle, query, boarding, best)
    return best


@inlined
def _first_gap(stops: Records, ready: float) -> int:
    """Return the first position whose next stop can wait until `ready`."""
    first, count = 0, len(stops) - 1
    while count > 1:
        half = count // 2
        first += half if stops[first + half].latest < ready - _MARGIN else 0
        count -= half
    return first


@inlined
def _best_dropoff(
    model: RoutingModel,
    routes: FleetRoutes,
    vehicle: int,
    query: InsertionQuery,
    boarding: _PickupInsertion,
    best: RouteInsertion,
) -> RouteInsertion:
    stops, limits = route(routes, vehicle), model.vehicles[vehicle]
    pickup, dropoff = model.nodes[2 * query.request], model.nodes[2 * query.request + 1]
    inward, outward = model.travel_into[dropoff.place], model.travel[dropoff.place]
    due = min(dropoff.latest, boarding.latest + pickup.reach)
    # The vehicle as it leaves the stop before the drop-off, which at first is the pickup.
    free, ridden = boarding.earliest + pickup.dwell, pickup.dwell
    approach, leg = inward[pickup.place], boarding.onward
    for after in range(boarding.after, len(stops) - 1):
        following = stops[after + 1]
        onward = outward[following.place]
        detour = approach + onward - leg
        earliest = max(dropoff.earliest, free + approach)
        latest = min(due, following.latest - onward - dropoff.dwell)
        if (
            boarding.least_cost + detour < best.cost
            and earliest <= latest + _MARGIN
            and ridden + approach <= pickup.reach + _MARGIN
            and detour + dropoff.dwell <= stops[after].slack + _MARGIN
        ):
            busy = stops[-1].elapsed + boarding.detour + pickup.dwell + detour + dropoff.dwell
            elapsed = boarding.elapsed + ridden + approach
            leaves = min(stops[0].latest, boarding.latest - boarding.elapsed, latest - elapsed)
            ends = max(stops[-1].earliest, earliest + busy - elapsed)
            duration = max(busy, ends - leaves)
            cost = boarding.least_cost + detour + (duration - busy if model.by_duration else 0.0)
            on_duty = ends - duty_start(limits.start_step, stops[0].earliest, leaves, _MARGIN)
            if cost < best.cost and max(duration, on_duty) <= limits.max_duration + _MARGIN:
                offer = RouteInsertion(cost, vehicle, (boarding.after, after))
                best = _confirm(model, routes, query, offer, best)
        free = max(free + leg, following.earliest) + following.dwell
        ridden += leg + following.dwell
        full = following.load + pickup.seats > limits.capacity
        if full or free > due + _MARGIN or ridden > pickup.reach + _MARGIN:
            break
        approach, leg = inward[following.place], following.leg
    return best


@inlined
def _confirm(
    model: RoutingModel,
    routes: FleetRoutes,
    query: InsertionQuery,
    offer: RouteInsertion,
    best: RouteInsertion,
) -> RouteInsertion:
    if uniform(query.rng) < query.blink_rate:
        return best
    if not query.exact:
        return offer
    cost = _exact_cost(model, routes, query.request, offer)
    return RouteInsertion(cost, offer.vehicle, offer.after) if cost < best.cost else best


@helper
def _exact_cost(
    model: RoutingModel, routes: FleetRoutes, request: int, offer: RouteInsertion
) -> float:
    stops = route(routes, offer.vehicle)
    trial = routes.trial[: len(stops) + 2]
    splice(model, stops, trial, request, offer.after)
    before: float = routes.costs[offer.vehicle]
    return summarise(model, offer.vehicle, trial, routes.positions) - before
