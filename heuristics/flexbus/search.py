"""The VND from several starts."""

import itertools
import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from pydantic import Field

from flexride.core.flexbus.situation import Situation
from flexride.core.settings import Settings
from flexride.heuristics.flexbus.insertion import (
    cheapest_insertion,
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
            best = min([best, *candidates], key=_rank)
    return _rescue(best, settings, np.random.default_rng(seed), deadline)


def missed_reservations(routes: Routes) -> int:
    return len(reservations_left_out(routes))


def compile_search(situation: Situation) -> None:
    """Search a tiny part of the situation, so that compiling does not eat into a time limit."""
    routes = make_routes(situation._replace(requests=situation.requests[:2]))
    cheapest_insertion(routes)
    search(routes, VndSettings(starts=2), seed=0)


def _rank(routes: Routes) -> tuple[int, float]:
    return missed_reservations(routes), objective(routes)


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
        _clear(routes, slice(max(first, 0), first + _RESCUE_WIDTH))
        for index in rng.permutation(left_out(routes)).tolist():
            if requests["reserved"][index]:
                insert_cheapest(routes, index, True)
        descend(routes, settings.iterations, deadline)
        if math.isfinite(objective(routes)):  # Leaving a stop out can make a bus hold too long.
            best = min(best, routes, key=_rank)
    return best


def _count_hopeless(routes: Routes) -> int:
    """The missed reservations that no bus could serve even if it had nothing else to pick up."""
    idle, hopeless = make_routes(routes.situation, itineraries_of(routes)), 0
    _clear(idle, slice(None))
    for index in reservations_left_out(routes):
        if insert_cheapest(idle, index, True):
            remove(idle, index)
        else:
            hopeless += 1
    return hopeless


def _clear(routes: Routes, stretch: slice) -> None:
    planned = movable(routes)
    for index in range(len(planned))[stretch]:
        if planned[index]:
            remove(routes, index)


def _rebuild(routes: Routes, rng: np.random.Generator, deadline: float) -> None:
    _clear(routes, slice(None))
    order = rng.permutation(left_out(routes)).tolist()
    # A request that is not worth a bus of its own may yet start a route that is.
    forced = int(rng.integers(len(routes.lengths) + 1))
    for position, index in enumerate(order):
        if time.monotonic() < deadline:
            insert_cheapest(routes, index, position < forced)
    secure_reservations(routes)
