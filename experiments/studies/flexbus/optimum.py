"""The study of how often the searches find the optimum that the MILP proves."""

from collections.abc import Iterator
from functools import partial

from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.state import initial_state
from flexride.core.plan import Metrics
from flexride.experiments.studies.flexbus.study import (
    ALL_METHODS,
    PROBLEM,
    FlexBusStudy,
    Trial,
    day_rng,
    timed_solve,
)
from flexride.heuristics.flexbus.exact.solvers import solve_exactly
from flexride.heuristics.flexbus.routes import itineraries_of, make_routes, objective
from flexride.heuristics.search.budget import Budget
from flexride.problems.flexbus.config import FlexBusConfig

_SEARCHES = ("anneal", "ga", "vns", "vnd")
_TOLERANCE = 1e-4


class OptimumStudy(FlexBusStudy):
    title, axis, reference, episodes = "Against the proven optimum", "requests", "milp", 12

    def trials_on(self, day: int, seed: int) -> Iterator[Trial]:
        """Yield days that take turns with 1 to 3 buses, the two kinds of demand, and two depots."""
        varied = {
            "vehicles": 1 + day % 3,
            "demand": ("static", "dynamic")[day % 4 == 3],
            "depot": ("10", "1")[day % 5 == 4],
        }
        for size in (3,) if self.quick else (4, 6, 8):
            config = self.config_with({"request_count": size}, varied).with_foresight("this study")
            yield Trial(str(size), ALL_METHODS, partial(_compare, config, day, seed))


def _compare(config: FlexBusConfig, day: int, seed: int) -> dict[str, Metrics]:
    instance = PROBLEM.env.days(config).draw(day_rng(config, day))
    budget = Budget(seconds=config.milp_seconds)
    routes, proven = solve_exactly(make_routes(initial_state(instance)), budget)
    budget.raise_if_interrupted()
    plan = make_plan(instance, itineraries_of(routes), objective(routes))
    metrics = {"milp": plan.metrics | {"seconds": budget.elapsed}}
    metrics |= {solver: timed_solve(instance, config, solver, seed) for solver in _SEARCHES}
    for row in metrics.values():
        row["optimal"] = 100 * (
            proven and abs((row["objective"] or 0) - plan.objective) < _TOLERANCE
        )
    return metrics
