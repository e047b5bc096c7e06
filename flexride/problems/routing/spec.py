"""Solving and checking the problems of the routing engine: darp and pdptw."""

import math
import time
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from flexride.core.errors import InputError, unknown_name_error
from flexride.core.plan import Metrics, Plan, read_plan
from flexride.core.routing.benchmark_files import is_benchmark, read_benchmark
from flexride.core.routing.check import check_plan
from flexride.core.routing.instance import MAX_ROUTING_REQUESTS, RoutingInstance
from flexride.core.routing.rules import TRIP_COLUMNS, RoutingRules, make_instance
from flexride.core.scene import Scene
from flexride.heuristics.routing.engine import compile_engine, plan_routes
from flexride.heuristics.search.budget import Budget
from flexride.problems.routing.scene import routing_scene
from flexride.problems.spec import Problem

SOLVERS = ("anneal", "insertion")
_DEFAULT_ITERATIONS = 300_000


class RoutingConfig(RoutingRules):
    problem: Literal["darp", "pdptw"] = "darp"
    seed: int = Field(default=0, ge=0, lt=2**31, description="For every random choice.")
    threads: int = Field(default=1, ge=1, le=1024, description="Searches side by side.")
    iterations: int | None = Field(default=None, ge=0, description="Per thread.")
    start: Path | None = Field(default=None, description="A plan to start from.")

    def instance(self) -> RoutingInstance:
        if self.requests is not None and is_benchmark(self.requests):
            return self._benchmark(self.requests)
        if self.problem == "pdptw":
            raise InputError(
                "pdptw needs a file of Li & Lim or Sartori & Buriol; for a request table use darp"
            )
        if self.requests is None:
            from flexride.envs.flexbus.demand import static_demand

            self.require_no_table()
            return make_instance(self, static_demand(np.random.default_rng(self.seed), None))
        return make_instance(self, self.read_requests(TRIP_COLUMNS, most=MAX_ROUTING_REQUESTS))

    def _benchmark(self, path: Path) -> RoutingInstance:
        instance = read_benchmark(path, self.vehicles)
        if instance.problem != self.problem:
            raise InputError(f"{path}: is a file for {instance.problem}, not {self.problem}")
        for name in RoutingRules.model_fields:
            given = name in self.model_fields_set and getattr(self, name) not in (None, ())
            if given and name not in ("requests", "vehicles"):
                raise InputError(f"{path}: a benchmark file sets its own terms; leave out {name}")
        return instance


def solve_routes(config: RoutingConfig, solver: str | None, time_limit: float | None) -> Plan:
    if solver is not None and solver not in SOLVERS:
        raise unknown_name_error("solver", solver, SOLVERS)
    started = time.monotonic()
    instance = config.instance()
    start = None if config.start is None else read_plan(config.start)
    if start and not {t.id for t in instance.trips} & {
        s.request for r in start.routes for s in r.stops
    }:
        raise InputError(f"{config.start}: serves none of these requests, so it is no start")
    started += compile_engine()
    iterations = 0 if solver == "insertion" else config.iterations
    if iterations is None and time_limit is None:
        iterations = _DEFAULT_ITERATIONS
    budget = Budget(math.inf if iterations is None else iterations, time_limit or math.inf, started)
    plan = plan_routes(instance, budget, config.seed, config.threads, start)
    return routing_scene(config, instance, plan).attached_to(plan)


def _check(config: RoutingConfig, plan: Plan) -> Metrics:
    return check_plan(config.instance(), plan)


def _scene(config: RoutingConfig, plan: Plan) -> Scene:
    return routing_scene(config, config.instance(), plan)


PROBLEM = Problem(RoutingConfig, solve_routes, _check, _scene, lambda config: "anneal")
