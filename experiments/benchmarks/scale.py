"""The benchmark of how the routing engine's speed and memory change with the size of a day."""

from functools import partial

import numpy as np

from flexride.core.files import JsonObject
from flexride.core.printing import format_number, print_table
from flexride.core.routing.rules import RoutingRules, make_instance
from flexride.core.town_generator import TOWN_DEPOT, generate_town_trips
from flexride.experiments.benchmarks.memory import in_new_process, peak_megabytes
from flexride.experiments.benchmarks.registry import Benchmark, BenchmarkOptions
from flexride.heuristics.routing.engine import plan_routes
from flexride.heuristics.search.budget import Budget


def measure(options: BenchmarkOptions) -> list[JsonObject]:
    """Solve a day of each size within each time limit."""
    sizes, limits = ((20, 200), (0.2,)) if options.quick else ((200, 2000), (1.0, 10.0))
    solve = partial(_solve, options.config.seed)
    in_new_process(partial(solve, 20, 0.1))  # The compiler's memory must not count in any case.
    return [in_new_process(partial(solve, size, limit)) for size in sizes for limit in limits]


def show(results: list[JsonObject]) -> None:
    rows = [
        [
            f"{result['requests']:,}",
            f"{result['time_limit']:g}",
            f"{result['seconds']:.2f}",
            f"{result['iterations']:,}",
            f"{1e6 * result['seconds'] / max(result['iterations'], 1):.1f}",
            format_number(result["megabytes"], 0),
            f"{result['objective']:,.0f}",
        ]
        for result in results
    ]
    print_table(
        ["requests", "limit s", "took s", "iterations", "µs each", "peak MB", "objective"], rows
    )


def _solve(seed: int, size: int, limit: float) -> JsonObject:
    rules = RoutingRules(depot=(TOWN_DEPOT,))
    requests = generate_town_trips(np.random.default_rng(seed), size, rules.window)
    budget = Budget(seconds=limit)
    result = plan_routes(make_instance(rules, requests), budget, seed)
    budget.raise_if_interrupted()
    return {
        "requests": size,
        "time_limit": limit,
        "seconds": budget.elapsed,
        "iterations": result.iterations or 0,
        "megabytes": peak_megabytes(),
        "objective": result.plan.objective,
    }


BENCHMARK = Benchmark(measure, show)
