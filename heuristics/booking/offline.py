"""Offline planning of a booking day whose windows are all fixed."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from flexride.core.booking.days import generate_booking_day
from flexride.core.booking.rules import BookingRequest, BookingRules, Window
from flexride.core.plan import Plan
from flexride.core.travel_times import TravelTimes
from flexride.heuristics.booking.booked_routes import BookedRoutes
from flexride.heuristics.booking.plans import plan_of, refusal_reason
from flexride.heuristics.booking.solvers import RouteImprover
from flexride.heuristics.search.budget import Budget


def plan_day(
    terms: BookingRules,
    roads: TravelTimes,
    windows: Mapping[BookingRequest, Window],
    solver: RouteImprover,
    budget: Budget,
    seed: int,
) -> Plan:
    """Insert the trips in random order at least cost, and improve the routes with the solver."""
    board, rng = BookedRoutes(terms, roads), np.random.default_rng(seed)
    enquiries, refused = list(windows), {}
    for enquiry in (enquiries[at] for at in rng.permutation(len(enquiries))):
        if not board.add(enquiry, windows[enquiry]):
            refused[enquiry] = refusal_reason(terms, roads, enquiry, windows[enquiry])
    iterations = board.improve(solver, budget, rng)
    ending = {"iterations": iterations, "interrupted": budget.stop.is_set()}
    return plan_of(board, refused).model_copy(update=ending)


@cache
def compile_solvers() -> None:
    """Compile the kernels, or load them from the cache, so that no time limit pays for it."""
    terms = BookingRules(max_duration=120)
    roads = terms.roads()
    day = generate_booking_day(np.random.default_rng(0), 12, terms, roads)
    windows = {each: terms.naive_window(each) for each in day}
    for name in ("anneal", "greedy-anneal"):
        plan_day(terms, roads, windows, RouteImprover(name), budget := Budget(10), 0)
        budget.pass_on_ctrl_c()
