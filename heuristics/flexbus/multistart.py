"""Multi-start variable neighbourhood descent (VND), and the ranking of solutions."""

import itertools
import math
from functools import partial

import numpy as np
from pydantic import Field

from flexride.core.settings import Settings
from flexride.heuristics.flexbus.insertion import (
    insert_cheapest,
    movable,
    secure_reservations,
    unassigned_requests,
    unassigned_reservations,
)
from flexride.heuristics.flexbus.routes import (
    BusRoutes,
    itineraries_of,
    make_routes,
    objective,
    remove,
)
from flexride.heuristics.flexbus.vnd import descend
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads

_DEFAULT_STARTS = 10
_REPAIR_ROUNDS = 200
_REPAIR_WIDTH = 20  # requests, consecutive in time


class VndSettings(Settings):
    iterations: int = Field(default=2000, ge=0)
    """Maximum number of improvements in one descent, also inside `vdn`."""
    starts: int | None = Field(default=None, ge=1)
    """Number of descents. By default 10, or as many as fit a time limit."""


def multistart_vnd(
    routes: BusRoutes, settings: VndSettings, seed: int, budget: Budget, threads: int = 1
) -> BusRoutes:
    """Return the best of several descents: from `routes`, then from insertions in random order."""
    situation, given = routes.situation, itineraries_of(routes)

    def descent(start: int) -> BusRoutes:
        candidate = make_routes(situation, given)
        if start > 0:
            _rebuild(candidate, np.random.default_rng([seed, start]), budget)
        descend(candidate, settings.iterations, budget)
        secure_reservations(candidate)
        return candidate

    starts, best = budget.with_limits(settings.starts, _DEFAULT_STARTS).iterate(), routes
    while jobs := [partial(descent, start) for start in itertools.islice(starts, threads)]:
        best = min([best, *run_in_threads(jobs, threads, budget)], key=rank)
    return _repair_reservations(best, settings, np.random.default_rng(seed), budget)


def missed_reservations(routes: BusRoutes) -> int:
    return len(unassigned_reservations(routes))


def rank(routes: BusRoutes) -> tuple[float, float]:
    """Return a sort key, lowest best: feasibility, then missed reservations, then the objective."""
    value = objective(routes)
    return (missed_reservations(routes), value) if math.isfinite(value) else (math.inf, math.inf)


def _repair_reservations(
    best: BusRoutes, settings: VndSettings, rng: np.random.Generator, budget: Budget
) -> BusRoutes:
    """While a reservation is missed, replan a random part of the day with reservations first."""
    if missed_reservations(best) == 0:
        return best
    requests, unservable = best.situation.requests, _count_unservable(best)
    for _ in range(_REPAIR_ROUNDS):
        if missed_reservations(best) <= unservable or budget.exhausted:
            break
        routes = make_routes(best.situation, itineraries_of(best))
        first = int(rng.integers(-_REPAIR_WIDTH, len(requests)))
        remove_requests(routes, slice(max(first, 0), first + _REPAIR_WIDTH))
        for index in rng.permutation(unassigned_requests(routes)).tolist():
            if requests["reserved"][index]:
                insert_cheapest(routes, index, True)
        descend(routes, settings.iterations, budget)
        best = min(best, routes, key=rank)
    return best


def _count_unservable(routes: BusRoutes) -> int:
    """Count the missed reservations that no bus could serve even with no other pickups."""
    idle, unservable = make_routes(routes.situation, itineraries_of(routes)), 0
    remove_requests(idle, slice(None))
    for index in unassigned_reservations(routes):
        if insert_cheapest(idle, index, True):
            remove(idle, index)
        else:
            unservable += 1
    return unservable


def remove_requests(routes: BusRoutes, indices: slice) -> None:
    """Remove the requests in this range of indices, except those already picked up."""
    planned = movable(routes)
    for index in range(len(planned))[indices]:
        if planned[index]:
            remove(routes, index)


def _rebuild(routes: BusRoutes, rng: np.random.Generator, budget: Budget) -> None:
    remove_requests(routes, slice(None))
    order = rng.permutation(unassigned_requests(routes)).tolist()
    # Force the first few in, since an unprofitable request may start a profitable route.
    forced = int(rng.integers(len(routes.lengths) + 1))
    for position, index in enumerate(order):
        if not budget.exhausted:
            insert_cheapest(routes, index, position < forced)
    secure_reservations(routes)
