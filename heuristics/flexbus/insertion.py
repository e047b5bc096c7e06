"""Cheapest insertion for the flexible bus, whose search for a position the VND also uses."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.flexbus.itinerary import DROPOFF, PICKUP
from flexride.core.flexbus.state import NOBODY, WAITING, Records, unfairness
from flexride.heuristics.flexbus.routes import (
    BusProgress,
    BusRoutes,
    cost_with_return,
    fleet_cost,
    initial_progress,
    insert,
    objective,
    penalties,
    remove,
    serve,
)

LEAST_GAIN = 1e-7  # A smaller gain is rounding error.


class BusInsertion(NamedTuple):
    """Where a request could go, and the objective that would result."""

    objective: float
    bus: int
    pickup: int
    dropoff: int


class PendingInsertion(NamedTuple):
    """A request to insert, with the objective's terms that are the same for every position."""

    request: int
    penalties: float
    unfairness: float


def unassigned_requests(routes: BusRoutes) -> list[int]:
    """Return the waiting requests that are on no route, in order of earliest time."""
    waiting = routes.situation.requests["status"] == WAITING
    return np.flatnonzero(waiting & (routes.bus_of == NOBODY)).tolist()


def unassigned_reservations(routes: BusRoutes) -> list[int]:
    return [
        index
        for index in unassigned_requests(routes)
        if routes.situation.requests["reserved"][index]
    ]


def movable(routes: BusRoutes) -> NDArray[np.bool_]:
    """Return a mask of the requests that are on a route and not yet picked up."""
    planned: NDArray[np.bool_] = routes.bus_of != NOBODY
    planned &= routes.situation.requests["status"] == WAITING
    return planned


def cheapest_insertion(routes: BusRoutes) -> None:
    """Give each request in turn its best place, or reject it if that is better and allowed."""
    for index in unassigned_requests(routes):
        insert_cheapest(routes, index, False)
    secure_reservations(routes)


def secure_reservations(routes: BusRoutes) -> None:
    """Drop the most delayed immediate requests until each reservation fits (Wu et al., §5.3.2)."""
    requests = routes.situation.requests
    for index in unassigned_reservations(routes):
        removed: list[tuple[int, tuple[int, int, int]]] = []
        while not insert_cheapest(routes, index, False):
            spare = movable(routes) & ~requests["reserved"]
            if not spare.any():
                for other, place in reversed(removed):
                    insert(routes, other, *place)
                break
            late = requests["passengers"] * (routes.waited_until - requests["latest"])
            most_delayed = int(np.where(spare, late, -np.inf).argmax())
            removed.append((most_delayed, remove(routes, most_delayed)))
        else:
            for other, _ in reversed(removed):
                insert_cheapest(routes, other, False)


@kernel
def insert_cheapest(routes: BusRoutes, index: int, forced: bool) -> bool:
    """Insert a request where cheapest, if it is `forced`, reserved or lowers the objective."""
    forced = forced or routes.situation.requests[index].reserved
    best = no_insertion(math.inf if forced else objective(routes))
    offer = prepare_insertion(routes, index)
    for bus in range(len(routes.lengths)):
        best = best_position(routes, offer, bus, 0, routes.lengths[bus], best)
    if best.bus != NOBODY:
        insert(routes, index, best.bus, best.pickup, best.dropoff)
    return best.bus != NOBODY


@inlined
def no_insertion(objective: float) -> BusInsertion:
    return BusInsertion(objective, NOBODY, NOBODY, NOBODY)


@helper
def prepare_insertion(routes: BusRoutes, index: int) -> PendingInsertion:
    """Prepare to insert an unassigned request. The result is valid until the routes change."""
    for other in range(len(routes.trial)):
        routes.trial[other] = routes.waited_until[other]
    return PendingInsertion(
        index, penalties(routes, index), unfairness(routes.situation.requests, routes.trial)
    )


@helper
def best_position(
    routes: BusRoutes, offer: PendingInsertion, bus: int, first: int, last: int, best: BusInsertion
) -> BusInsertion:
    """Return the better of `best` and each insertion between positions `first` and `last`."""
    situation, index = routes.situation, offer.request
    visits, trial = routes.visits[bus, : routes.lengths[bus]], routes.trial
    others = offer.penalties + fleet_cost(routes, bus)
    if math.isinf(others):
        return best
    before = initial_progress(situation, bus)
    for pickup in range(last + 1):
        if pickup >= first:
            carrying = serve(routes, before, index, PICKUP, trial)
            for dropoff in range(pickup, last + 1):
                after = serve(routes, carrying, index, DROPOFF, trial)
                if math.isinf(after.cost):
                    break  # A later drop-off would be infeasible too.
                cost = others + _finish(routes, after, bus, dropoff)
                value = _trial_objective(routes, offer, visits[pickup:], cost, best.objective)
                if value < best.objective - LEAST_GAIN:
                    best = BusInsertion(value, bus, pickup, dropoff)
                if dropoff < last:
                    passed = visits[dropoff]
                    carrying = serve(routes, carrying, passed.request, passed.kind, trial)
        if pickup < last:
            before = serve(routes, before, visits[pickup].request, visits[pickup].kind, trial)
    for visit in visits:
        trial[visit.request] = routes.waited_until[visit.request]
    return best


@inlined
def _trial_objective(
    routes: BusRoutes, offer: PendingInsertion, moved: Records, cost: float, cutoff: float
) -> float:
    """Return the trial's objective, or a cheaper lower bound if that already reaches `cutoff`."""
    rules = routes.situation.rules
    if math.isinf(cost):
        return cost
    least = offer.unfairness - _max_unfairness_change(routes, offer.request)
    for visit in moved:
        if visit.kind == PICKUP:
            least -= _max_unfairness_change(routes, visit.request)
    if rules.cost_weight * cost + rules.fairness_weight * least < cutoff:
        least = unfairness(routes.situation.requests, routes.trial)
    return rules.cost_weight * cost + rules.fairness_weight * least


@inlined
def _max_unfairness_change(routes: BusRoutes, index: int) -> float:
    earliest = routes.situation.requests[index].earliest
    change = max(routes.trial[index], earliest) - max(routes.waited_until[index], earliest)
    return float(routes.wait_sensitivity[index] * abs(change))


@inlined
def _finish(routes: BusRoutes, progress: BusProgress, bus: int, first: int) -> float:
    """Return the route's total cost if it continues from `progress` with visit `first` onward."""
    for position in range(first, routes.lengths[bus]):
        visit = routes.visits[bus, position]
        progress = serve(routes, progress, visit.request, visit.kind, routes.trial)
        if math.isinf(progress.cost):
            break
    return cost_with_return(routes.situation, progress)
