"""The benchmark of booking's solvers, on a day of the built-in town with naive windows."""

import numpy as np

from flexride.core.booking.days import generate_booking_day
from flexride.core.booking.rules import BookingRules
from flexride.core.printing import print_table
from flexride.experiments.benchmarks.registry import Benchmark, BenchmarkOptions
from flexride.heuristics.booking.offline import plan_day
from flexride.heuristics.booking.solvers import SOLVERS, RouteImprover
from flexride.heuristics.search.budget import Budget


def measure(options: BenchmarkOptions) -> dict[str, dict[str, float]]:
    """Return each solver's objective, seconds and iterations per second."""
    trips, seconds = (30, 0.1) if options.quick else (200, 5.0)
    roads, seed, results = (rules := BookingRules()).roads(), options.config.seed, {}
    day = generate_booking_day(np.random.default_rng(seed), trips, rules, roads)
    windows = {request: rules.naive_window(request) for request in day}
    for name in reversed(SOLVERS):
        budget = Budget(seconds=seconds)
        result = plan_day(rules, roads, windows, RouteImprover(name), budget, seed)
        budget.raise_if_interrupted()
        rate = (result.iterations or 0) / (took := budget.elapsed)
        results[name] = {"objective": result.plan.objective, "seconds": took, "rate": rate}
    return results


def show(results: dict[str, dict[str, float]]) -> None:
    rows = []
    for name, result in results.items():
        rate = f"{result['rate']:,.0f}" if result["rate"] else "-"
        rows.append([name, f"{result['objective']:,.0f}", f"{result['seconds']:.2f}", rate])
    print_table(["", "objective", "seconds", "iterations per second"], rows)


BENCHMARK = Benchmark(measure, show)
