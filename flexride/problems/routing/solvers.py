"""The solvers of the dial-a-ride and pickup-and-delivery problems."""

from pathlib import Path

from pydantic import Field

from flexride.core.errors import InputError
from flexride.core.plan import Plan, read_plan
from flexride.core.routing.instance import RoutingInstance
from flexride.core.settings import RunSettings
from flexride.heuristics.routing.engine import plan_routes
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result, Solver, interruptible

_DEFAULT_ITERATIONS = 300_000


class RoutingSolverSettings(RunSettings):
    """The settings of the routing engine."""

    iterations: int | None = Field(default=None, ge=0)
    """Iterations of `anneal` on each thread (also `--iterations`). The default is 300,000, unless
    there is a time limit."""
    start: Path | None = None
    """A plan file whose routes the search starts from (also `--start`)."""


def _anneal(instance: RoutingInstance, settings: RoutingSolverSettings, budget: Budget) -> Result:
    start = None if settings.start is None else _read_start(settings.start, instance)
    budget = budget.with_limits(settings.iterations, _DEFAULT_ITERATIONS)
    return plan_routes(instance, budget, settings.seed, settings.threads, start)


def _insert(instance: RoutingInstance, settings: RoutingSolverSettings, budget: Budget) -> Result:
    return _anneal(instance, settings.replace(iterations=0), budget)


def _read_start(path: Path, instance: RoutingInstance) -> Plan:
    plan = read_plan(path)
    served = {stop.request for route in plan.routes for stop in route.stops}
    if served.isdisjoint(trip.id for trip in instance.trips):
        raise InputError(f"{path}: serves none of these requests, so it is no start")
    return plan


SOLVERS: dict[str, Solver[RoutingInstance, RoutingSolverSettings]] = interruptible(
    {
        "anneal": _anneal,
        "insertion": _insert,
    }
)
