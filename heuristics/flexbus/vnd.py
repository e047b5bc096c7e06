"""The variable neighbourhood descent of Wu et al., §6.3.3 and Appendix B."""

import math

import numpy as np

from flexride.core.compiled import helper, kernel
from flexride.core.flexbus.state import NOBODY, Integers, Records
from flexride.heuristics.flexbus.insertion import (
    best_position,
    no_insertion,
    prepare_insertion,
    unassigned_requests,
)
from flexride.heuristics.flexbus.priorities import (
    find_loops,
    fit_potential,
    loop_table,
    loops_by_priority,
    requests_by_priority,
)
from flexride.heuristics.flexbus.routes import BusRoutes, insert, objective, remove
from flexride.heuristics.search.budget import Budget


def descend(routes: BusRoutes, iterations: int = 2000, budget: Budget | None = None) -> None:
    """Improve the routes until no move helps, going back to the first move after each gain.

    Stops sooner after `iterations` gains, or when the budget is exhausted.
    """
    budget = budget or Budget()
    moves = (inter_loop_move, intra_loop_move, insert_rejected_move)
    for _ in range(iterations):
        if not any(move(routes, budget) for move in moves):
            return


def inter_loop_move(routes: BusRoutes, budget: Budget) -> bool:
    """Try to move each request of list 3 to another loop (B2)."""
    return _offer_to_loops(routes, requests_by_priority(routes), budget)


def intra_loop_move(routes: BusRoutes, budget: Budget) -> bool:
    """Make the best move of one request within each loop, in the order of lists 1 and 2 (B1)."""
    ranked, improved = np.array(requests_by_priority(routes), np.int64), False
    # A move within a loop leaves the positions of the other loops as they were.
    for bus, first, last in loops_by_priority(routes):
        if not budget.exhausted:
            improved |= _reorder_loop(routes, ranked, bus, first, last)
    return improved


def insert_rejected_move(routes: BusRoutes, budget: Budget) -> bool:
    """Try to insert each unserved request into a loop, the largest penalty first (B3)."""
    penalties = routes.situation.requests["penalty"]
    return _offer_to_loops(
        routes, sorted(unassigned_requests(routes), key=lambda n: -penalties[n]), budget
    )


def _offer_to_loops(routes: BusRoutes, requests: list[int], budget: Budget) -> bool:
    loops, improved = loop_table(routes), False
    for index in requests:
        if not budget.exhausted:
            improved |= _move_to_other_loop(routes, index, loops)
    return improved


@kernel
def _move_to_other_loop(routes: BusRoutes, index: int, table: Records) -> bool:
    """Move the request to the first loop of list 4 in which it lowers the objective."""
    best, loops = no_insertion(objective(routes)), table[: find_loops(routes, table)]
    for loop in loops:
        loop.potential = fit_potential(routes, loop, index)
    bus = pickup = dropoff = NOBODY
    if routes.bus_of[index] != NOBODY:
        bus, pickup, dropoff = remove(routes, index)
        for loop in loops:
            if loop.bus == bus and loop.first > pickup:
                loop.first, loop.last = loop.first - 2, loop.last - 2
            elif loop.bus == bus and loop.last > pickup:
                loop.potential = -math.inf
    offer = prepare_insertion(routes, index)
    for _ in range(len(loops)):
        loop = loops[_highest(loops)]
        if best.bus != NOBODY or loop.potential == -math.inf:
            break
        best = best_position(routes, offer, loop.bus, loop.first, loop.last, best)
        loop.potential = -math.inf
    if best.bus != NOBODY:
        insert(routes, index, best.bus, best.pickup, best.dropoff)
    elif bus != NOBODY:
        insert(routes, index, bus, pickup, dropoff)
    return best.bus != NOBODY


@helper
def _highest(loops: Records) -> int:
    chosen = 0
    for number in range(len(loops)):
        if loops[number].potential > loops[chosen].potential:
            chosen = number
    return chosen


@kernel
def _reorder_loop(routes: BusRoutes, ranked: Integers, bus: int, first: int, last: int) -> bool:
    best, mover = no_insertion(objective(routes)), NOBODY
    for index in ranked:
        if routes.bus_of[index] != bus:
            continue
        _, pickup, dropoff = remove(routes, index)
        if first <= pickup < last:
            place = best_position(
                routes, prepare_insertion(routes, index), bus, first, last - 2, best
            )
            if place.objective < best.objective:
                best, mover = place, index
        insert(routes, index, bus, pickup, dropoff)
    if mover != NOBODY:
        remove(routes, mover)
        insert(routes, mover, bus, best.pickup, best.dropoff)
    return mover != NOBODY
