"""How fast the booking solvers are, on a day of the built-in town with naive windows."""

import time
from typing import Any

import numpy as np

from flexride.core.booking.days import generate_booking_day
from flexride.core.booking.rules import BookingRules
from flexride.experiments.tables import print_table
from flexride.heuristics.booking.offline import compile_solvers, plan_day
from flexride.heuristics.booking.solvers import SOLVERS, RouteImprover
from flexride.heuristics.search.budget import Budget


def bench_booking(seed: int, quick: bool) -> dict[str, dict[str, Any]]:
    trips, seconds = (30, 0.1) if quick else (200, 5.0)
    roads, results = (terms := BookingRules()).roads(), {}
    day = generate_booking_day(np.random.default_rng(seed), trips, terms, roads)
    windows = {each: terms.naive_window(each) for each in day}
    compile_solvers()
    for name in reversed(SOLVERS):
        budget = Budget(seconds=seconds)
        plan = plan_day(terms, roads, windows, RouteImprover(name), budget, seed)
        budget.pass_on_ctrl_c()
        took, iterations = time.monotonic() - budget.started, getattr(plan, "iterations", 0)
        results[name] = {"objective": plan.objective, "seconds": took, "rate": iterations / took}
    return results


def print_booking(results: dict[str, dict[str, Any]]) -> None:
    rows = [
        [
            name,
            f"{r['objective']:,.0f}",
            f"{r['seconds']:.2f}",
            f"{r['rate']:,.0f}" if r["rate"] else "-",
        ]
        for name, r in results.items()
    ]
    print_table(["", "objective", "seconds", "iterations per second"], rows)
