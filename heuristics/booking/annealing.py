"""The simulated annealing of Sivagnanam et al., Algorithms 1–4."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.settings import Settings, formerly
from flexride.heuristics.arrays import Records
from flexride.heuristics.booking.greedy import GreedyWeights, greedy_insertion
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import (
    UNSERVED,
    FleetRoutes,
    Orders,
    copy_route,
    insert,
    is_used,
    orders_of,
    remove_unassigned,
    route,
    routes_with,
)
from flexride.heuristics.routing.search import RoutingOutcome
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.rng import RngState, make_rng, random_index, uniform

_BATCH_ITERATIONS, _STEPS = 200, 50  # most iterations at one temperature, and fewest temperatures
_PAIR_TRIES = 20
# `change` is the mean size of the changes of cost that were accepted (δ_avg).
_COUNTERS = np.dtype([("accepted", "i8"), ("change", "f8"), ("cost", "f8"), ("best_cost", "f8")])


class BookingAnnealerSettings(Settings):
    operations_per_route: Annotated[float, formerly("alter")] = Field(default=0.4, ge=0, le=10)
    """Swap or SplitAndMerge operations in one move, per route."""
    initial_acceptance: Annotated[float, formerly("first_chance")] = Field(default=0.2, gt=0, lt=1)
    """Probability of accepting a typical cost increase at the start of the search."""
    final_acceptance: Annotated[float, formerly("last_chance")] = Field(default=1e-8, gt=0, lt=1)
    """Probability of accepting a typical cost increase at the end of the search."""


class _SwapMergeState(NamedTuple):
    routes: FleetRoutes
    neighbour: FleetRoutes
    backup: FleetRoutes  # of the two routes that an operation is changing
    best: FleetRoutes
    leaving: NDArray[np.int64]  # [side, rank]: the requests that change routes
    tallies: Records
    rng: RngState
    weights: GreedyWeights


def swap_merge_annealing(
    model: RoutingModel, start: Orders, settings: BookingAnnealerSettings, budget: Budget, seed: int
) -> RoutingOutcome:
    """Return the best routes seen, never worse than `start`, which has a route per vehicle."""
    routes, neighbour, backup, best = (routes_with(model, start) for _ in range(4))
    tallies = np.zeros(1, _COUNTERS)
    tallies["cost"] = tallies["best_cost"] = routes.costs.sum()
    leaving = np.zeros((2, len(model.penalties)), np.int64)
    state = _SwapMergeState(
        routes, neighbour, backup, best, leaving, tallies, make_rng(seed), GreedyWeights()
    )
    hot, cold = (-1 / math.log(p) for p in (settings.initial_acceptance, settings.final_acceptance))
    done = 0
    while len(start) > 1 and (spent := budget.share_spent(done)) < 1:
        count = int(
            min(_BATCH_ITERATIONS, budget.iterations / _STEPS + 1, budget.iterations - done)
        )
        _anneal(model, state, count, hot * (cold / hot) ** spent, settings.operations_per_route)
        done += count
    return RoutingOutcome(orders_of(best), done)


@kernel
def _anneal(
    model: RoutingModel, state: _SwapMergeState, iterations: int, temperature: float, alter: float
) -> None:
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
def _alter(model: RoutingModel, state: _SwapMergeState) -> bool:
    """Apply Swap or SplitAndMerge to two routes that overlap in time, if both stay feasible."""
    routes, pair = state.neighbour, _overlapping(state.neighbour, state.rng)
    if pair[0] == pair[1]:
        return False
    for vehicle in pair:
        copy_route(routes, state.backup, vehicle)
    swap = uniform(state.rng) < 0.5
    counts = _take_out(state, 0, pair[0], swap), _take_out(state, 1, pair[1], swap)
    valid = (
        remove_unassigned(model, routes, pair[0]) + remove_unassigned(model, routes, pair[1])
        < np.inf
    )
    for side in range(2):
        for request in state.leaving[side, : counts[side]]:
            if valid:
                offer = greedy_insertion(model, routes, pair[1 - side], request, 0.0, state.weights)
                valid = offer.vehicle != UNSERVED
                if valid:
                    insert(model, routes, request, offer.vehicle, offer.after)
    if not valid:
        for vehicle in pair:
            copy_route(state.backup, routes, vehicle)
    return bool(valid)


@inlined
def _overlapping(routes: FleetRoutes, rng: RngState) -> tuple[int, int]:
    for _ in range(_PAIR_TRIES):
        one, other = random_index(rng, len(routes.sizes)), random_index(rng, len(routes.sizes))
        if one != other and is_used(routes, one) and is_used(routes, other):
            ours, theirs = route(routes, one), route(routes, other)
            if ours[1].earliest <= theirs[-2].latest and theirs[1].earliest <= ours[-2].latest:
                return one, other
    return 0, 0


@helper
def _take_out(state: _SwapMergeState, side: int, vehicle: int, swap: bool) -> int:
    """Unassign one random trip for a swap, or else the later half, and return the count."""
    stops = route(state.neighbour, vehicle)[1:-1]
    trips = len(stops) // 2
    first = random_index(state.rng, trips) if swap else (trips + random_index(state.rng, 2)) // 2
    count, rank = 1 if swap else trips - first, 0
    for stop in stops:
        if stop.node % 2 == 0:
            if first <= rank < first + count:
                state.leaving[side, rank - first] = stop.node // 2
                state.neighbour.vehicle_of[stop.node // 2] = UNSERVED
            rank += 1
    return count


@helper
def _copy_all(source: FleetRoutes, target: FleetRoutes) -> None:
    for vehicle in range(len(source.sizes)):
        copy_route(source, target, vehicle)
