"""Offline planning of a booking day whose windows are all fixed."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from flexride.core.booking.days import generate_booking_day
from flexride.core.booking.rules import BookingRequest, BookingRules, Window
from flexride.core.travel_times import TravelTimes
from flexride.heuristics.booking.booked_routes import BookedRoutes
from flexride.heuristics.booking.plans import plan_of, refusal_reason
from flexride.heuristics.booking.solvers import RouteImprover
from flexride.heuristics.booking.tentative_routes import TentativeRoutes
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result


def plan_day(
    rules: BookingRules,
    roads: TravelTimes,
    windows: Mapping[BookingRequest, Window],
    solver: RouteImprover,
    budget: Budget,
    seed: int,
) -> Result:
    """Insert the trips in random order at least cost, and improve the routes with the solver."""
    booked, rng = BookedRoutes(rules, roads), np.random.default_rng(seed)
    requests, refused = list(windows), {}
    for request in (requests[at] for at in rng.permutation(len(requests))):
        if not booked.add(request, windows[request]):
            refused[request] = refusal_reason(rules, roads, request, windows[request])
    iterations = booked.improve(solver, budget, rng)
    return Result(plan_of(booked, refused), iterations, interrupted=budget.interrupted)


@cache
def compile_booking_kernels() -> None:
    """Compile the kernels that a desk runs, so that its first caller does not wait for that."""
    rules = BookingRules(max_duration=120)
    roads = rules.roads()
    day = generate_booking_day(np.random.default_rng(0), 12, rules, roads)
    windows = {each: rules.naive_window(each) for each in day}
    for name in ("anneal", "greedy-anneal"):
        plan_day(rules, roads, windows, RouteImprover(name), budget := Budget(10), 0)
        budget.raise_if_interrupted()
    future = TentativeRoutes(rules := BookingRules(), roads)
    future.expect(day[0])
    future.improve_around(1, 0.1)
    future.window_costs(day[1], future.alternatives(day[1], rules.windows(day[1])), 1, 0.1)
    future.remove(0)
