"""How the routing engine's speed, memory and punctuality change with the size of a day."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from flexride.core.routing.rules import RoutingRules, make_instance
from flexride.core.town_generator import TOWN_DEPOT, generate_town_trips
from flexride.experiments.tables import print_table
from flexride.heuristics.routing.engine import compile_engine, plan_routes
from flexride.heuristics.search.budget import Budget


def bench_scale(seed: int, quick: bool) -> list[dict[str, Any]]:
    sizes, limits = ((20, 200), (0.2,)) if quick else ((200, 2000), (1.0, 10.0))
    cases = [(size, limit, seed) for size in sizes for limit in limits]
    compile_engine()
    # A process for each case, since a process knows only its highest use of memory.
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        return list(pool.map(_measure, cases))


def print_scale(results: list[dict[str, Any]]) -> None:
    print_table(
        ["requests", "limit s", "took s", "iterations", "µs each", "peak MB", "objective"],
        [
            [
                f"{result['requests']:,}",
                f"{result['time_limit']:g}",
                f"{result['seconds']:.2f}",
                f"{result['iterations']:,}",
                f"{1e6 * result['seconds'] / max(result['iterations'], 1):.1f}",
                "-" if result["megabytes"] is None else f"{result['megabytes']:.0f}",
                f"{result['objective']:,.0f}",
            ]
            for result in results
        ],
    )


def _measure(case: tuple[int, float, int]) -> dict[str, Any]:
    size, limit, seed = case
    terms = RoutingRules(depot=(TOWN_DEPOT,))
    requests = generate_town_trips(np.random.default_rng(seed), size, terms.window)
    compile_engine()
    budget = Budget(seconds=limit)
    plan = plan_routes(make_instance(terms, requests), budget, seed)
    return {
        "requests": size,
        "time_limit": limit,
        "seconds": time.monotonic() - budget.started,
        "iterations": getattr(plan, "iterations", 0),
        "megabytes": peak_megabytes(),
        "objective": plan.objective,
    }


def peak_megabytes() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
