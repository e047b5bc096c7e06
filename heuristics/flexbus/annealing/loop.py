"""The compiled annealing loop, run in short slices so that time limits and Ctrl-C act quickly."""

import math
from typing import NamedTuple

from flexride.core.compiled import helper, kernel
from flexride.core.flexbus.state import NOBODY
from flexride.heuristics.flexbus.annealing.fairness import find_fair_times
from flexride.heuristics.flexbus.annealing.holding import (
    advance_all_pickups,
    advance_pickups,
    delay_pickups,
)
from flexride.heuristics.flexbus.annealing.moves import (
    pool_a_missed_reservation,
    recreate,
    ruin,
    shift_pickup,
    shuffle_pool,
    swap_tails,
)
from flexride.heuristics.flexbus.annealing.state import (
    MISSED_PENALTY,
    BusSearchState,
    copy_routes,
    penalised_objective,
)
from flexride.heuristics.flexbus.routes import BusRoutes
from flexride.heuristics.search.rng import uniform

MAX_MARKUP = 2.4
_SHIFTS, _SWAPS = 0.3, 0.2  # shares of the iterations
_SWAPS_ALONE = 0.6  # The other swaps are followed by a ruin.


class AnnealingRun(NamedTuple):
    """The solutions of one annealing run. Between slices, `state.routes` equals `accepted`."""

    state: BusSearchState
    accepted: BusRoutes
    best: BusRoutes


@kernel
def initialise(run: AnnealingRun) -> None:
    """Try to insert each unserved request, and choose all pickup times again."""
    state, count = run.state, 0
    find_fair_times(state.routes, state.fair)
    advance_all_pickups(state.routes)
    for index in state.waiting:
        if state.routes.bus_of[index] == NOBODY:
            state.pool[count], count = index, count + 1
    recreate(state, count, MAX_MARKUP, 1.0)
    find_fair_times(state.routes, state.fair)
    retime_changed_routes(state)
    if penalised_objective(state.routes) < penalised_objective(run.best):
        copy_routes(state.routes, run.accepted)
        copy_routes(state.routes, run.best)
    copy_routes(run.accepted, state.routes)


@kernel
def anneal(run: AnnealingRun, iterations: int, temperature: float) -> None:
    """Make this many moves at a fixed temperature, accepting each by the Metropolis rule."""
    state = run.state
    accepted, best = penalised_objective(run.accepted), penalised_objective(run.best)
    for _ in range(iterations):
        propose(state, accepted >= MISSED_PENALTY, 1.0)
        value = penalised_objective(state.routes)
        if not value <= accepted - temperature * math.log(1 - uniform(state.rng)):
            copy_routes(run.accepted, state.routes)
        elif value != accepted:
            accepted = value
            copy_routes(state.routes, run.accepted)
            if value < best:
                best = value
                copy_routes(state.routes, run.best)
    copy_routes(run.accepted, state.routes)


@helper
def propose(state: BusSearchState, missed: bool, price_factor: float) -> None:
    """Make a random move on `state.routes`. `missed` says whether a reservation is left out."""
    state.touched[:] = False
    draw = uniform(state.rng)
    if state.options.holding and draw < _SHIFTS:
        shift_pickup(state)
        return
    find_fair_times(
        state.routes, state.fair, state.options.wait_shift * (2 * uniform(state.rng) - 1) ** 3
    )
    if draw > 1 - _SWAPS:
        swap_tails(state)
        if uniform(state.rng) < _SWAPS_ALONE:
            retime_changed_routes(state)
            return
    count = pool_a_missed_reservation(state) if missed else 0
    count = ruin(state, count)
    shuffle_pool(state, count)
    recreate(state, count, 1 + (MAX_MARKUP - 1) * uniform(state.rng), price_factor)
    retime_changed_routes(state)


@helper
def retime_changed_routes(state: BusSearchState) -> None:
    for bus in range(len(state.touched)):
        if state.options.holding and state.touched[bus]:
            advance_pickups(state.routes, bus)
            delay_pickups(state, bus)
