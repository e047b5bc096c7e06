"""The routing engine's entry point, which turns an instance into a checked plan."""

import time
from dataclasses import replace
from functools import cache

import numpy as np

from flexride.core.plan import Plan
from flexride.core.routing.instance import RoutingInstance, RoutingVehicle, ServiceTask, Trip
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.plans import make_plan, orders_in, routes_of
from flexride.heuristics.routing.search import search
from flexride.heuristics.routing.unservable import unservable_trips
from flexride.heuristics.search.budget import Budget


def plan_routes(
    instance: RoutingInstance,
    budget: Budget,
    seed: int = 0,
    threads: int = 1,
    start: Plan | None = None,
) -> Plan:
    """Return the best plan found, marked `interrupted` if the search was stopped early."""
    reasons = unservable_trips(instance)
    hopeful = replace(instance, trips=tuple(t for t in instance.trips if t.id not in reasons))
    if not hopeful.trips:
        return make_plan(instance, [], 0.0, reasons)
    model = make_model(hopeful)
    found = search(model, budget, seed, threads, orders_in(hopeful, start) if start else None)
    plan = make_plan(instance, *routes_of(hopeful, model, found.orders), reasons)
    return plan.model_copy(
        update={"iterations": found.iterations, "interrupted": budget.stop.is_set()}
    )


def compile_engine() -> float:
    """Compile the kernels, or load them from the cache. Returns the seconds that took."""
    started = time.monotonic()
    _plan_one_trip()
    return time.monotonic() - started


@cache
def _plan_one_trip() -> None:
    trips, vehicles = (Trip("0", ServiceTask(0), ServiceTask(0)),), (RoutingVehicle("0", 0, 0, 1),)
    budget = Budget(iterations=10)
    plan_routes(RoutingInstance("darp", ("0",), np.zeros((1, 1)), trips, vehicles), budget)
    budget.pass_on_ctrl_c()
