"""The simulated annealing of Sivagnanam et al., Algorithms 1–4."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.settings import Settings
from flexride.heuristics.booking.greedy import Weights, best_place
from flexride.heuristics.budget import Budget
from flexride.heuristics.chance import Chance, below, make_chance, uniform
from flexride.heuristics.routing.model import Model, Records
from flexride.heuristics.routing.routes import (
    UNSERVED,
    Orders,
    Routes,
    close_gaps,
    copy_route,
    insert,
    is_used,
    orders_of,
    route,
    routes_with,
)
from flexride.heuristics.routing.search import Found

_STRETCH, _STEPS = 200, 50  # most iterations at one temperature, and fewest temperatures
_PAIR_TRIES = 20
# `change` is the mean size of the changes of cost that were accepted (δ_avg).
_TALLY = np.dtype([("accepted", "i8"), ("change", "f8"), ("cost", "f8"), ("best_cost", "f8")])


class AnnealerSettings(Settings):
    alter: float = Field(
        default=0.4,
        ge=0,
        le=10,
        description="Swap or SplitAndMerge operations in one move, per route.",
    )
    first_chance: float = Field(
        default=0.2,
        gt=0,
        lt=1,
        description="Probability of accepting a typical cost increase at the start of the search.",
    )
    last_chance: float = Field(
        default=1e-8,
        gt=0,
        lt=1,
        description="Probability of accepting a typical cost increase at the end of the search.",
    )


class _State(NamedTuple):
    routes: Routes
    neighbour: Routes
    backup: Routes  # of the two routes that an operation is changing
    best: Routes
    leaving: NDArray[np.int64]  # [side, rank]: the requests that change routes
    tallies: Records
    rng: Chance
    weights: Weights


def anneal(
    model: Model, start: Orders, settings: AnnealerSettings, budget: Budget, seed: int
) -> Found:
    """Return the best routes seen, never worse than `start`, which has a route per vehicle."""
    routes, neighbour, backup, best = (routes_with(model, start) for _ in range(4))
    tallies = np.zeros(1, _TALLY)
    tallies["cost"] = tallies["best_cost"] = routes.costs.sum()
    leaving = np.zeros((2, len(model.penalties)), np.int64)
    state = _State(routes, neighbour, backup, best, leaving, tallies, make_chance(seed), Weights())
    hot, cold = (-1 / math.log(p) for p in (settings.first_chance, settings.last_chance))
    done = 0
    while len(start) > 1 and (spent := budget.spent(done)) < 1:
        count = int(min(_STRETCH, budget.iterations / _STEPS + 1, budget.iterations - done))
        _anneal(model, state, count, hot * (cold / hot) ** spent, settings.alter)
        done += count
    return Found(orders_of(best), done)


@kernel
def _anneal(model: Model, state: _State, iterations: int, temperature: float, alter: float) -> None:
    tally = state.tallies[0]
    for _ in range(iterations):
        used = 0
        for size in state.routes.sizes:
            used += size > 2
        altered = False
        for _ in range(max(1, int(used * alter))):
            altered |= _alter(model, state)
        if not altered:
            continue
        change = -tally.cost
        for cost in state.neighbour.costs:
            change += cost
        if tally.change == 0:
            tally.change = abs(change)
        if change > 0 and uniform(state.rng) >= math.exp(-change / (tally.change * temperature)):
            _copy_all(state.routes, state.neighbour)
            continue
        _copy_all(state.neighbour, state.routes)
        tally.accepted += 1
        tally.change += (abs(change) - tally.change) / tally.accepted
        tally.cost += change
        if tally.cost < tally.best_cost - 1e-6:
            tally.best_cost = tally.cost
            _copy_all(state.routes, state.best)


@helper
def _alter(model: Model, state: _State) -> bool:
    """Apply Swap or SplitAndMerge to two routes that overlap in time, if both stay feasible."""
    routes, pair = state.neighbour, _overlapping(state.neighbour, state.rng)
    if pair[0] == pair[1]:
        return False
    for vehicle in pair:
        copy_route(routes, state.backup, vehicle)
    swap = uniform(state.rng) < 0.5
    counts = _take_out(state, 0, pair[0], swap), _take_out(state, 1, pair[1], swap)
    valid = close_gaps(model, routes, pair[0]) + close_gaps(model, routes, pair[1]) < np.inf
    for side in range(2):
        for request in state.leaving[side, : counts[side]]:
            if valid:
                offer = best_place(model, routes, pair[1 - side], request, 0.0, state.weights)
                valid = offer.vehicle != UNSERVED
                if valid:
                    insert(model, routes, request, offer.vehicle, offer.after)
    if not valid:
        for vehicle in pair:
            copy_route(state.backup, routes, vehicle)
    return bool(valid)


@inlined
def _overlapping(routes: Routes, rng: Chance) -> tuple[int, int]:
    for _ in range(_PAIR_TRIES):
        one, other = below(rng, len(routes.sizes)), below(rng, len(routes.sizes))
        if one != other and is_used(routes, one) and is_used(routes, other):
            ours, theirs = route(routes, one), route(routes, other)
            if ours[1].earliest <= theirs[-2].latest and theirs[1].earliest <= ours[-2].latest:
                return one, other
    return 0, 0


@helper
def _take_out(state: _State, side: int, vehicle: int, swap: bool) -> int:
    """Unassign one random trip for a swap, or else the later half, and return the count."""
    stops = route(state.neighbour, vehicle)[1:-1]
    trips = len(stops) // 2
    first = below(state.rng, trips) if swap else (trips + below(state.rng, 2)) // 2
    count, rank = 1 if swap else trips - first, 0
    for stop in stops:
        if stop.node % 2 == 0:
            if first <= rank < first + count:
                state.leaving[side, rank - first] = stop.node // 2
                state.neighbour.vehicle_of[stop.node // 2] = UNSERVED
            rank += 1
    return count


@helper
def _copy_all(source: Routes, target: Routes) -> None:
    for vehicle in range(len(source.sizes)):
        copy_route(source, target, vehicle)
