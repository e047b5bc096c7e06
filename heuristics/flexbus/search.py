"""The VND from several starts."""

import itertools
import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from pydantic import Field

from flexride.core.settings import Settings
from flexride.heuristics.flexbus.insertion import (
    insert_cheapest,
    left_out,
    movable,
    reservations_left_out,
    secure_reservations,
)
from flexride.heuristics.flexbus.routes import (
    Routes,
    itineraries_of,
    make_routes,
    objective,
    remove,
)
from flexride.heuristics.flexbus.vnd import descend

_DEFAULT_STARTS = 10
_RESCUE_ROUNDS = 200
_RESCUE_WIDTH = 20  # requests, consecutive in time


class VndSettings(Settings):
    iterations: int = Field(default=2000, ge=0, description="Most gains in one descent.")
    starts: int | None = Field(
        default=None, ge=1, description="Descents; 10, or all that fit a time limit."
    )


def search(
    routes: Routes, settings: VndSettings, seed: int, deadline: float = math.inf, threads: int = 1
) -> Routes:
    """The best of several descents: from `routes`, then from insertions in shuffled order."""
    situation, given = routes.situation, itineraries_of(routes)

    def descent(start: int) -> Routes:
        candidate = make_routes(situation, given)
        if start > 0:
            _rebuild(candidate, np.random.default_rng([seed, start]), deadline)
        descend(candidate, settings.iterations, deadline)
        secure_reservations(candidate)
        return candidate

    count = settings.starts or (_DEFAULT_STARTS if math.isinf(deadline) else None)
    starts, best = itertools.islice(itertools.count(), count), routes
    with ThreadPoolExecutor(threads) as pool:
        while time.monotonic() < deadline and (batch := list(itertools.islice(starts, threads))):
            # On one thread the descent runs here, where Ctrl-C reaches it.
            candidates = pool.map(descent, batch) if threads > 1 else map(descent, batch)
            best = min([best, *candidates], key=rank)
    return _rescue(best, settings, np.random.default_rng(seed), deadline)


def missed_reservations(routes: Routes) -> int:
    return len(reservations_left_out(routes))


def rank(routes: Routes) -> tuple[float, float]:
    """Lower is better: routes that keep the rules, then fewer missed reservations."""
    value = objective(routes)
    return (missed_reservations(routes), value) if math.isfinite(value) else (math.inf, math.inf)


def _rescue(
    best: Routes, settings: VndSettings, rng: np.random.Generator, deadline: float
) -> Routes:
    """While a reservation is missed, plan a stretch of the day again with reservations first."""
    if missed_reservations(best) == 0:
        return best
    requests, hopeless = best.situation.requests, _count_hopeless(best)
    for _ in range(_RESCUE_ROUNDS):
        if missed_reservations(best) <= hopeless or time.monotonic() > deadline:
            break
        routes = make_routes(best.situation, itineraries_of(best))
        first = int(rng.integers(-_RESCUE_WIDTH, len(requests)))
        clear(routes, slice(max(first, 0), first + _RESCUE_WIDTH))
        for index in rng.permutation(left_out(routes)).tolist():
            if requests["reserved"][index]:
                insert_cheapest(routes, index, True)
        descend(routes, settings.iterations, deadline)
        best = min(best, routes, key=rank)
    return best


def _count_hopeless(routes: Routes) -> int:
    """The missed reservations that no bus could serve even if it had nothing else to pick up."""
    idle, hopeless = make_routes(routes.situation, itineraries_of(routes)), 0
    clear(idle, slice(None))
    for index in reservations_left_out(routes):
        if insert_cheapest(idle, index, True):
            remove(idle, index)
        else:
            hopeless += 1
    return hopeless


def clear(routes: Routes, stretch: slice) -> None:
    planned = movable(routes)
    for index in range(len(planned))[stretch]:
        if planned[index]:
            remove(routes, index)


def _rebuild(routes: Routes, rng: np.random.Generator, deadline: float) -> None:
    clear(routes, slice(None))
    order = rng.permutation(left_out(routes)).tolist()
    # A request that is not worth a bus of its own may yet start a route that is.
    forced = int(rng.integers(len(routes.lengths) + 1))
    for position, index in enumerate(order):
        if time.monotonic() < deadline:
            insert_cheapest(routes, index, position < forced)
    secure_reservations(routes)
