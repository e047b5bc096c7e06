"""Annealing on a plan's cost plus the learnt value of each bus's route."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.flexbus.state import NOBODY, WAITING, FlexBusState, Floats, Records
from flexride.heuristics.flexbus.annealing.loop import AnnealingRun, propose
from flexride.heuristics.flexbus.annealing.state import (
    MISSED_PENALTY,
    BusSearchState,
    copy_routes,
    penalised_objective,
)
from flexride.heuristics.flexbus.anticipation.features import (
    REST,
    Outlook,
    describe_route,
    describe_unserved,
)
from flexride.heuristics.flexbus.anticipation.route_value import RouteValue, value_of
from flexride.heuristics.flexbus.routes import BusRoutes, is_same_route
from flexride.heuristics.search.rng import uniform


class Valuation(NamedTuple):
    """The value of one decision's plans."""

    outlook: Outlook
    value: RouteValue
    rests: Records  # [buses] none while the search runs
    of_accepted: Floats  # [buses]
    of_proposed: Floats  # [buses]


def make_valuation(outlook: Outlook, value: RouteValue, buses: int) -> Valuation:
    rests = np.zeros(buses, REST)
    rests["stop"] = NOBODY
    return Valuation(outlook, value, rests, np.zeros(buses), np.zeros(buses))


@helper
def route_value(routes: BusRoutes, bus: int, valuation: Valuation) -> float:
    count = describe_route(routes, bus, valuation.rests[bus], valuation.outlook)
    return value_of(valuation.value, valuation.outlook.rows, count)


@kernel
def anneal_with_value(
    run: AnnealingRun, valuation: Valuation, temperatures: Floats, spread: float
) -> None:
    """Make a move at each temperature, and accept it by the Metropolis rule."""
    state = run.state
    best = accepted = plan_cost(run, valuation, True)
    accept(run, valuation)
    for temperature in temperatures:
        propose_at_random_prices(state, accepted, spread)
        total = plan_cost(run, valuation, False)
        if total <= accepted - temperature * math.log(1 - uniform(state.rng)):
            accepted = total
            accept(run, valuation)
            if total < best:
                best = total
                copy_routes(state.routes, run.best)
        else:
            copy_routes(run.accepted, state.routes)


@inlined
def propose_at_random_prices(state: BusSearchState, accepted: float, spread: float) -> None:
    """Make a move. Insertion knows only the plan's own cost, so what it may pay is varied.

    `spread` is the most by which the logarithm of that price changes.
    """
    factor = math.exp(spread * (2 * uniform(state.rng) - 1))
    propose(state, accepted > MISSED_PENALTY / 2, factor)


@helper
def plan_cost(run: AnnealingRun, valuation: Valuation | None, all_buses: bool) -> float:
    """Return the proposed plan's cost plus any value. Unchanged routes may keep their values."""
    routes = run.state.routes
    total = penalised_objective(routes)
    if valuation is not None:
        for bus in range(0 if math.isinf(total) else len(routes.lengths)):
            if not all_buses and is_same_route(routes, run.accepted, bus):
                valuation.of_proposed[bus] = valuation.of_accepted[bus]
            else:
                valuation.of_proposed[bus] = route_value(routes, bus, valuation)
            total += valuation.of_proposed[bus]
    return total


@helper
def accept(run: AnnealingRun, valuation: Valuation | None) -> None:
    copy_routes(run.state.routes, run.accepted)
    if valuation is not None:
        for bus in range(len(valuation.of_accepted)):
            valuation.of_accepted[bus] = valuation.of_proposed[bus]


@contextmanager
def valued_penalties(situation: FlexBusState, valuation: Valuation) -> Iterator[None]:
    """For a block, add to each call's penalty the value of leaving it unserved."""
    penalties = situation.requests["penalty"].copy()
    _add_values_to_penalties(situation, valuation)
    try:
        yield
    finally:
        situation.requests["penalty"] = penalties


@kernel
def _add_values_to_penalties(situation: FlexBusState, valuation: Valuation) -> None:
    outlook, weight = valuation.outlook, situation.rules.cost_weight
    for index in range(len(situation.requests) if weight > 0 else 0):
        request = situation.requests[index]
        if request.status == WAITING and not request.reserved:
            count = describe_unserved(situation, index, outlook)
            request.penalty += value_of(valuation.value, outlook.rows, count) / weight
