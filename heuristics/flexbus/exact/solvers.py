"""Solving the flexible bus's MILP, to retime given routes or to find an optimal plan."""

from dataclasses import replace
from typing import NamedTuple

from flexride.core.errors import warn
from flexride.heuristics.colgen.highs import SolverError
from flexride.heuristics.flexbus.exact.event_graph import all_arcs, arcs_of
from flexride.heuristics.flexbus.exact.milp import EventGraphMilp
from flexride.heuristics.flexbus.multistart import rank
from flexride.heuristics.flexbus.routes import BusRoutes
from flexride.heuristics.search.budget import Budget

_SECONDS_PER_REQUEST = 4e-4


class FlexBusMilpOutcome(NamedTuple):
    routes: BusRoutes
    proven: bool


def optimise_times(routes: BusRoutes, budget: Budget, choose_rests: bool = False) -> BusRoutes:
    """Return the same visits at optimal times. `choose_rests` optimises depot rests too, slowly."""
    if budget.exhausted:
        return routes
    arcs = arcs_of(routes, choose_rests)
    choice = len(arcs) > routes.lengths.sum() + len(routes.lengths)
    return _solved(EventGraphMilp(routes.situation, arcs, choice), routes, budget).routes


def search_budget(routes: BusRoutes, budget: Budget) -> Budget:
    """Return the budget less a reserve of time for `optimise_times`."""
    reserve = min(_SECONDS_PER_REQUEST * len(routes.bus_of), budget.remaining / 2)
    return replace(budget, seconds=budget.seconds - reserve)


def solve_exactly(routes: BusRoutes, budget: Budget) -> FlexBusMilpOutcome:
    """Return an optimal plan, or the best found within the budget, with `routes` as a fallback."""
    program = EventGraphMilp(routes.situation, all_arcs(routes.situation), choice=True)
    return _solved(program, routes, budget)


def _solved(program: EventGraphMilp, given: BusRoutes, budget: Budget) -> FlexBusMilpOutcome:
    try:
        solution, proven = program.model.solve(budget)
    except SolverError as error:
        warn(f"routes were not optimised, so the plan may be worse than usual ({error})")
        return FlexBusMilpOutcome(given, False)
    if solution is None:
        return FlexBusMilpOutcome(given, False)
    return FlexBusMilpOutcome(min(program.routes(solution), given, key=rank), proven)
