"""Offline planning of a booking day whose windows are all fixed."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from flexride.core.booking.enquiries import town_day
from flexride.core.booking.terms import Enquiry, Terms, Window
from flexride.core.plan import Plan
from flexride.core.roads import Roads
from flexride.heuristics.booking.board import Board
from flexride.heuristics.booking.plans import plan_of, refusal
from flexride.heuristics.booking.solvers import Solver
from flexride.heuristics.budget import Budget


def plan_day(
    terms: Terms,
    roads: Roads,
    windows: Mapping[Enquiry, Window],
    solver: Solver,
    budget: Budget,
    seed: int,
) -> Plan:
    """Insert the trips in random order at least cost, and improve the routes with the solver."""
    board, rng = Board(terms, roads), np.random.default_rng(seed)
    enquiries, refused = list(windows), {}
    for enquiry in (enquiries[at] for at in rng.permutation(len(enquiries))):
        if not board.add(enquiry, windows[enquiry]):
            refused[enquiry] = refusal(terms, roads, enquiry, windows[enquiry])
    iterations = board.improve(solver, budget, rng)
    ending = {"iterations": iterations, "interrupted": budget.stop.is_set()}
    return plan_of(board, refused).model_copy(update=ending)


@cache
def compile_solvers() -> None:
    """Compile the kernels, or load them from the cache, so that no time limit pays for it."""
    terms = Terms(max_duration=120)
    roads = terms.roads()
    day = town_day(np.random.default_rng(0), 12, terms, roads)
    windows = {each: terms.naive_window(each) for each in day}
    for name in ("anneal", "greedy-anneal"):
        plan_day(terms, roads, windows, Solver(name), budget := Budget(10), 0)
        budget.pass_on_ctrl_c()
