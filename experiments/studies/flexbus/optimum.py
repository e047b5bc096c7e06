"""How often the searches find the optimum that the MILP proves."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.state import initial_state
from flexride.experiments.evaluation.suite import evaluation_seed
from flexride.experiments.studies.flexbus.trials import Figures, Job, Scope, solved
from flexride.heuristics.flexbus.exact.solvers import solve_exactly
from flexride.heuristics.flexbus.routes import itineraries_of, make_routes, objective
from flexride.problems.flexbus.config import FlexBusConfig

_SIZES, _QUICK_SIZES = (4, 6, 8), (3,)
_SEARCHES = ("anneal", "ga", "vns", "vnd")
_SAME = 1e-4


def optimum_jobs(scope: Scope) -> Iterator[Job]:
    """The days take turns with 1 to 3 buses, the two kinds of demand, and two depots."""
    for day, seed in scope.draws():
        varied = {
            "vehicles": 1 + day % 3,
            "demand": ("static", "dynamic")[day % 4 == 3],
            "depot": ("10", "1")[day % 5 == 4],
        }
        for size in _QUICK_SIZES if scope.quick else _SIZES:
            config = scope.config(varied, request_count=size).with_foresight("this study")
            yield Job(str(size), "all", day, seed, partial(_compared, config, day, seed))


def _compared(config: FlexBusConfig, day: int, seed: int) -> dict[str, Figures]:
    instance = config.drawn(np.random.default_rng(evaluation_seed(config.seed, day)))
    started = time.monotonic()
    best = solve_exactly(make_routes(initial_state(instance)), started + config.milp_seconds)
    plan = make_plan(instance, itineraries_of(best.routes), objective(best.routes))
    figures = {"milp": plan.metrics | {"seconds": time.monotonic() - started}}
    figures |= {solver: solved(instance, config, solver, seed) for solver in _SEARCHES}
    for row in figures.values():
        row["optimal"] = 100 * (
            best.proven and abs((row["objective"] or 0) - plan.objective) < _SAME
        )
    return figures
