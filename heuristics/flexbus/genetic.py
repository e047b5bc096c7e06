"""A genetic algorithm over orders of requests, after Tan et al. (2001)."""

import math

import numpy as np
from pydantic import Field

from flexride.core.compiled import kernel
from flexride.core.flexbus.state import Integers
from flexride.core.settings import Settings
from flexride.heuristics.flexbus.annealing.fairness import find_fair_times
from flexride.heuristics.flexbus.annealing.loop import MAX_MARKUP, retime_changed_routes
from flexride.heuristics.flexbus.annealing.moves import recreate
from flexride.heuristics.flexbus.annealing.state import (
    BusSearchState,
    MoveOptions,
    copy_of,
    copy_routes,
    make_search_state,
    penalised_objective,
)
from flexride.heuristics.flexbus.exact.solvers import optimise_times, search_budget
from flexride.heuristics.flexbus.multistart import rank, remove_requests
from flexride.heuristics.flexbus.routes import BusRoutes
from flexride.heuristics.search.budget import Budget

_GENERATIONS = 1000


class GaSettings(Settings):
    generations: int | None = Field(default=None, ge=1)
    """Number of generations. By default 1,000, or as many as fit a time limit."""
    population: int = Field(default=30, ge=2)
    """Number of request orders in a generation."""
    crossover: float = Field(default=0.8, ge=0, le=1)
    """Probability that a child is a crossover of two parents."""
    mutation: float = Field(default=0.2, ge=0, le=1)
    """Probability that two requests are swapped in a child."""


def genetic_algorithm(
    routes: BusRoutes, settings: GaSettings, seed: int, budget: Budget
) -> BusRoutes:
    """Run the genetic algorithm. An order's fitness is the objective of inserting it greedily."""
    state, rng = (
        make_search_state(routes, MoveOptions(blink_rate=0.0), seed),
        np.random.default_rng(seed),
    )
    if len(state.waiting) == 0:
        return routes
    empty, best = copy_of(routes), copy_of(routes)
    remove_requests(empty, slice(None))
    limits = search_budget(routes, budget).with_limits(settings.generations, _GENERATIONS)

    def rated(order: Integers) -> tuple[float, Integers]:
        return math.inf if limits.exhausted else _decode(state, empty, routes, best, order), order

    orders = [
        state.waiting,
        *(rng.permutation(state.waiting) for _ in range(settings.population - 1)),
    ]
    population = list(map(rated, orders))
    for _ in limits.iterate():
        population.sort(key=lambda member: member[0])
        parents = [order for _, order in population]
        population[1:] = [rated(_child(parents, settings, rng)) for _ in population[1:]]
    return min(routes, optimise_times(best, budget), key=rank)


def partially_mapped_crossover(one: Integers, other: Integers, first: int, last: int) -> Integers:
    """Cross two orders by PMX: keep `one[first:last]`, and fill the rest from `other`."""
    replaced = dict(zip(one[first:last].tolist(), other[first:last].tolist(), strict=True))
    child = one.copy()
    for position in (*range(first), *range(last, len(one))):
        gene = int(other[position])
        while gene in replaced:
            gene = replaced[gene]
        child[position] = gene
    return child


def _child(
    fittest_first: list[Integers], settings: GaSettings, rng: np.random.Generator
) -> Integers:
    """Breed one order from two parents, each the winner of a binary tournament."""
    one, other = (fittest_first[n] for n in rng.integers(len(fittest_first), size=(2, 2)).min(0))
    first, last = sorted(rng.integers(len(one) + 1, size=2).tolist())
    crossed = rng.random() < settings.crossover
    child = partially_mapped_crossover(one, other, first, last) if crossed else one.copy()
    if rng.random() < settings.mutation:
        pair = rng.integers(len(child), size=2)
        child[pair] = child[pair[::-1]]
    return child


@kernel
def _decode(
    state: BusSearchState, empty: BusRoutes, guide: BusRoutes, best: BusRoutes, order: Integers
) -> float:
    """Insert and score this order, updating `best`. The waits in `guide` estimate fairness."""
    copy_routes(empty, state.routes)
    find_fair_times(guide, state.fair)
    for position in range(len(order)):
        state.pool[position] = order[position]
    state.touched[:] = True
    recreate(state, len(order), MAX_MARKUP, 1.0)
    retime_changed_routes(state)
    value = penalised_objective(state.routes)
    if value < penalised_objective(best):
        copy_routes(state.routes, best)
    return math.inf if math.isnan(value) else value
