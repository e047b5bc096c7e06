"""The routing engine's entry point, which turns an instance into a checked plan."""

from dataclasses import replace

from flexride.core.plan import Plan
from flexride.core.routing.instance import RoutingInstance
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.plans import make_plan, orders_in, routes_of
from flexride.heuristics.routing.search import search
from flexride.heuristics.routing.unservable import unservable_trips
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result


def plan_routes(
    instance: RoutingInstance,
    budget: Budget,
    seed: int = 0,
    threads: int = 1,
    start: Plan | None = None,
) -> Result:
    """Return the best plan found, marked `interrupted` if the search was stopped early."""
    reasons = unservable_trips(instance)
    servable = replace(instance, trips=tuple(t for t in instance.trips if t.id not in reasons))
    if not servable.trips:
        return Result(make_plan(instance, [], 0.0, reasons))
    model = make_model(servable)
    found = search(model, budget, seed, threads, orders_in(servable, start) if start else None)
    plan = make_plan(instance, *routes_of(servable, model, found.orders), reasons)
    return Result(plan, found.iterations, interrupted=budget.interrupted)
