"""The variable neighbourhood search of Wu et al., §7.2.5: random moves, and then the VND."""

import math

import numpy as np
from pydantic import Field

from flexride.core.flexbus.state import NOBODY, WAITING
from flexride.core.settings import Settings
from flexride.heuristics.flexbus.annealing.state import copy_of
from flexride.heuristics.flexbus.exact.solvers import optimise_times, search_budget
from flexride.heuristics.flexbus.insertion import secure_reservations
from flexride.heuristics.flexbus.multistart import rank
from flexride.heuristics.flexbus.priorities import find_loops, loop_table
from flexride.heuristics.flexbus.routes import (
    BusRoutes,
    insert,
    itineraries_of,
    make_routes,
    remove,
)
from flexride.heuristics.flexbus.vnd import descend
from flexride.heuristics.search.budget import Budget

_ITERATIONS = 1000
_TRIES = 10  # to find a random place that keeps the rules


class VnsSettings(Settings):
    iterations: int | None = Field(default=None, ge=1)
    """Number of shakes. By default 1,000, or as many as fit a time limit."""
    largest_shake: int = Field(default=8, ge=1)
    """Most random moves in a shake, after which shakes start again from one move."""


def variable_neighbourhood_search(
    routes: BusRoutes, settings: VnsSettings, seed: int, budget: Budget
) -> BusRoutes:
    """Run the VNS. A shake grows by one move after each failure, and resets after a gain."""
    rng = np.random.default_rng(seed)
    limits = search_budget(routes, budget).with_limits(settings.iterations, _ITERATIONS)
    waiting = np.flatnonzero(routes.situation.requests["status"] == WAITING)
    best, moves = make_routes(routes.situation, itineraries_of(routes)), 0
    for _ in limits.iterate():
        if len(waiting) == 0:
            break
        shaken = copy_of(best)
        for index in rng.choice(waiting, moves).tolist():
            _move_at_random(shaken, index, rng)
        descend(shaken, budget=limits)
        secure_reservations(shaken)
        if rank(shaken) < rank(best):
            best, moves = shaken, 0
        moves = moves % settings.largest_shake + 1
    return min(routes, optimise_times(best, budget), key=rank)


def _move_at_random(routes: BusRoutes, index: int, rng: np.random.Generator) -> None:
    """Move a request at random, within its loop or to a loop that is near in time."""
    home = remove(routes, index) if routes.bus_of[index] != NOBODY else None
    if home is None or math.isfinite(routes.costs[home[0]]):
        loops = _loops_near(routes, index)
        if home is not None and rng.random() < 0.5:
            own = [loop for loop in loops if loop[0] == home[0] and loop[1] <= home[1] <= loop[2]]
            loops = own or loops
        for _ in range(_TRIES):
            bus, first, last = loops[rng.integers(len(loops))]
            insert(routes, index, bus, *sorted(rng.integers(first, last + 1, size=2).tolist()))
            if math.isfinite(routes.costs[bus]):
                return
            remove(routes, index)
    if home is not None:
        insert(routes, index, *home)


def _loops_near(routes: BusRoutes, index: int) -> list[tuple[int, int, int]]:
    """Return each bus's last loop to start by the request's latest time, or else its first."""
    table, latest = loop_table(routes), routes.situation.requests["latest"][index]
    nearest: dict[int, tuple[int, int, int]] = {}
    for _, bus, first, last in table[: find_loops(routes, table)].tolist():
        if bus not in nearest or routes.visits["time"][bus, first] <= latest:
            nearest[bus] = bus, first, last
    return list(nearest.values())
