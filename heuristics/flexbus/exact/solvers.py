"""Solving the flexible bus's MILP, to retime given routes or to find an optimal plan."""

import math
import time
from typing import NamedTuple

from flexride.heuristics.flexbus.exact.events import all_arcs, arcs_of
from flexride.heuristics.flexbus.exact.program import Program
from flexride.heuristics.flexbus.routes import Routes
from flexride.heuristics.flexbus.search import rank

_SECONDS_PER_REQUEST = 4e-4


class Optimum(NamedTuple):
    routes: Routes
    proven: bool


def retimed(routes: Routes, deadline: float = math.inf, choose_rests: bool = False) -> Routes:
    """Return the same visits at optimal times. `choose_rests` optimises depot rests too, slowly."""
    if time.monotonic() > deadline:
        return routes
    arcs = arcs_of(routes, choose_rests)
    choice = len(arcs) > routes.lengths.sum() + len(routes.lengths)
    return _solved(Program(routes.situation, arcs, choice), routes, deadline).routes


def time_to_search(routes: Routes, deadline: float) -> float:
    """Return the seconds until the deadline, less a reserve for optimising the times."""
    left = deadline - time.monotonic()
    return max(left - _SECONDS_PER_REQUEST * len(routes.bus_of), left / 2, 1e-9)


def solve_exactly(routes: Routes, deadline: float = math.inf) -> Optimum:
    """Return an optimal plan, or the best found by the deadline, with `routes` as a fallback."""
    program = Program(routes.situation, all_arcs(routes.situation), choice=True)
    return _solved(program, routes, deadline)


def _solved(program: Program, given: Routes, deadline: float) -> Optimum:
    solution, proven = program.model.solve(deadline - time.monotonic())
    if solution is None:
        return Optimum(given, False)
    return Optimum(min(program.routes(solution), given, key=rank), proven)
