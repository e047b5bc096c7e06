"""Cheapest insertion for the flexible bus, whose search for a position the VND also uses."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.flexbus.itinerary import DROPOFF, PICKUP
from flexride.core.flexbus.situation import NOBODY, WAITING, Records, unfairness
from flexride.heuristics.flexbus.routes import (
    Progress,
    Routes,
    cost_home,
    fleet_cost,
    insert,
    objective,
    penalties,
    remove,
    serve,
    setting_out,
)

LEAST_GAIN = 1e-7  # A smaller gain is rounding error.


class Place(NamedTuple):
    """Where a request could go, and the objective that would result."""

    objective: float
    bus: int
    pickup: int
    dropoff: int


class Offer(NamedTuple):
    """A request to insert, with the objective's terms that are the same for every position."""

    request: int
    penalties: float
    unfairness: float


def left_out(routes: Routes) -> list[int]:
    """Return the waiting requests that are on no route, in order of earliest time."""
    waiting = routes.situation.requests["status"] == WAITING
    return np.flatnonzero(waiting & (routes.bus_of == NOBODY)).tolist()


def reservations_left_out(routes: Routes) -> list[int]:
    return [index for index in left_out(routes) if routes.situation.requests["reserved"][index]]


def movable(routes: Routes) -> NDArray[np.bool_]:
    """Return a mask of the requests that are on a route and not yet picked up."""
    planned: NDArray[np.bool_] = routes.bus_of != NOBODY
    planned &= routes.situation.requests["status"] == WAITING
    return planned


def cheapest_insertion(routes: Routes) -> None:
    """Give each request in turn its best place, or reject it if that is better and allowed."""
    for index in left_out(routes):
        insert_cheapest(routes, index, False)
    secure_reservations(routes)


def secure_reservations(routes: Routes) -> None:
    """Drop the most delayed immediate requests until each reservation fits (Wu et al., §5.3.2)."""
    requests = routes.situation.requests
    for index in reservations_left_out(routes):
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
def insert_cheapest(routes: Routes, index: int, forced: bool) -> bool:
    """Insert a request where cheapest, if it is `forced`, reserved or lowers the objective."""
    forced = forced or routes.situation.requests[index].reserved
    best = nowhere(math.inf if forced else objective(routes))
    offer = make_offer(routes, index)
    for bus in range(len(routes.lengths)):
        best = best_place(routes, offer, bus, 0, routes.lengths[bus], best)
    if best.bus != NOBODY:
        insert(routes, index, best.bus, best.pickup, best.dropoff)
    return best.bus != NOBODY


@inlined
def nowhere(objective: float) -> Place:
    return Place(objective, NOBODY, NOBODY, NOBODY)


@helper
def make_offer(routes: Routes, index: int) -> Offer:
    """Prepare to insert an unassigned request. The result is valid until the routes change."""
    for other in range(len(routes.trial)):
        routes.trial[other] = routes.waited_until[other]
    return Offer(
        index, penalties(routes, index), unfairness(routes.situation.requests, routes.trial)
    )


@helper
def best_place(routes: Routes, offer: Offer, bus: int, first: int, last: int, best: Place) -> Place:
    """Return the better of `best` and each insertion between positions `first` and `last`."""
    situation, index = routes.situation, offer.request
    visits, trial = routes.visits[bus, : routes.lengths[bus]], routes.trial
    others = offer.penalties + fleet_cost(routes, bus)
    if math.isinf(others):
        return best
    before = setting_out(situation, bus)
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
                    best = Place(value, bus, pickup, dropoff)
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
    routes: Routes, offer: Offer, moved: Records, cost: float, cutoff: float
) -> float:
    """Return the trial's objective, or a cheaper lower bound if that already reaches `cutoff`."""
    terms = routes.situation.terms
    if math.isinf(cost):
        return cost
    least = offer.unfairness - _swayed(routes, offer.request)
    for visit in moved:
        if visit.kind == PICKUP:
            least -= _swayed(routes, visit.request)
    if terms.cost_weight * cost + terms.fairness_weight * least < cutoff:
        least = unfairness(routes.situation.requests, routes.trial)
    return terms.cost_weight * cost + terms.fairness_weight * least


@inlined
def _swayed(routes: Routes, index: int) -> float:
    earliest = routes.situation.requests[index].earliest
    change = max(routes.trial[index], earliest) - max(routes.waited_until[index], earliest)
    return float(routes.sway[index] * abs(change))


@inlined
def _finish(routes: Routes, progress: Progress, bus: int, first: int) -> float:
    """Return the route's total cost if it continues from `progress` with visit `first` onward."""
    for position in range(first, routes.lengths[bus]):
        visit = routes.visits[bus, position]
        progress = serve(routes, progress, visit.request, visit.kind, routes.trial)
        if math.isinf(progress.cost):
            break
    return cost_home(routes.situation, progress)
