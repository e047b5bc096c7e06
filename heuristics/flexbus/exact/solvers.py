"""Solving the flexible bus's MILP, to retime given routes or to find an optimal plan."""

import math
import time
from typing import NamedTuple

from flexride.heuristics.flexbus.exact.event_graph import all_arcs, arcs_of
from flexride.heuristics.flexbus.exact.milp import EventGraphMilp
from flexride.heuristics.flexbus.multistart import rank
from flexride.heuristics.flexbus.routes import BusRoutes

_SECONDS_PER_REQUEST = 4e-4


class FlexBusMilpOutcome(NamedTuple):
    routes: BusRoutes
    proven: bool


def optimise_times(
    routes: BusRoutes, deadline: float = math.inf, choose_rests: bool = False
) -> BusRoutes:
    """Return the same visits at optimal times. `choose_rests` optimises depot rests too, slowly."""
    if time.monotonic() > deadline:
        return routes
    arcs = arcs_of(routes, choose_rests)
    choice = len(arcs) > routes.lengths.sum() + len(routes.lengths)
    return _solved(EventGraphMilp(routes.situation, arcs, choice), routes, deadline).routes


def time_to_search(routes: BusRoutes, deadline: float) -> float:
    """Return the seconds until the deadline, less a reserve for optimising the times."""
    left = deadline - time.monotonic()
    return max(left - _SECONDS_PER_REQUEST * len(routes.bus_of), left / 2, 1e-9)


def solve_exactly(routes: BusRoutes, deadline: float = math.inf) -> FlexBusMilpOutcome:
    """Return an optimal plan, or the best found by the deadline, with `routes` as a fallback."""
    program = EventGraphMilp(routes.situation, all_arcs(routes.situation), choice=True)
    return _solved(program, routes, deadline)


def _solved(program: EventGraphMilp, given: BusRoutes, deadline: float) -> FlexBusMilpOutcome:
    solution, proven = program.model.solve(deadline - time.monotonic())
    if solution is None:
        return FlexBusMilpOutcome(given, False)
    return FlexBusMilpOutcome(min(program.routes(solution), given, key=rank), proven)
