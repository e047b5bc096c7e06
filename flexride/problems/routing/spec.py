"""The `ProblemSpec`s of the routing engine's two problems, darp and pdptw."""

from pathlib import Path

import numpy as np

from flexride.core.errors import InputError
from flexride.core.plan import Metrics, Plan
from flexride.core.routing.benchmark_files import is_benchmark, read_benchmark
from flexride.core.routing.check import check_plan
from flexride.core.routing.instance import MAX_ROUTING_REQUESTS, RoutingInstance
from flexride.core.routing.rules import TRIP_COLUMNS, RoutingRules, make_instance
from flexride.core.scene import Scene
from flexride.problems.metrics_table import ROUTE_TABLE
from flexride.problems.routing.config import RoutingConfig
from flexride.problems.routing.scene import routing_scene
from flexride.problems.routing.solvers import SOLVERS
from flexride.problems.spec import ProblemSpec


class DarpProblem(ProblemSpec[RoutingConfig, RoutingInstance]):
    """Dial-a-ride, from a request table or one of Cordeau's benchmark files."""

    name = "darp"
    config = RoutingConfig
    solvers = SOLVERS
    table = ROUTE_TABLE
    limit_includes_loading = True
    checks_own_plans = True

    def load(self, config: RoutingConfig) -> RoutingInstance:
        if config.requests is not None and is_benchmark(config.requests):
            return self._read_benchmark(config, config.requests)
        return self._from_requests(config)

    def check(self, instance: RoutingInstance, plan: Plan) -> Metrics:
        return check_plan(instance, plan)

    def scene(self, config: RoutingConfig, instance: RoutingInstance, plan: Plan) -> Scene:
        return routing_scene(config, instance, plan)

    def _from_requests(self, config: RoutingConfig) -> RoutingInstance:
        if config.requests is None:
            from flexride.envs.flexbus.demand import static_demand

            config.require_no_table()
            return make_instance(config, static_demand(np.random.default_rng(config.seed), None))
        return make_instance(config, config.read_requests(TRIP_COLUMNS, most=MAX_ROUTING_REQUESTS))

    def _read_benchmark(self, config: RoutingConfig, path: Path) -> RoutingInstance:
        instance = read_benchmark(path, config.vehicles)
        if instance.problem != self.name:
            raise InputError(f"{path}: is a file for {instance.problem}, not {self.name}")
        for key in RoutingRules.model_fields:
            given = key in config.model_fields_set and getattr(config, key) not in (None, ())
            if given and key not in ("requests", "vehicles"):
                raise InputError(f"{path}: a benchmark file sets its own terms; leave out {key}")
        return instance


class PdptwProblem(DarpProblem):
    """Pickup and delivery with time windows, from a file of Li & Lim or Sartori & Buriol."""

    name = "pdptw"
    objective_label = "distance"
    has_clock = False

    def _from_requests(self, config: RoutingConfig) -> RoutingInstance:
        raise InputError(
            "pdptw needs a file of Li & Lim or Sartori & Buriol; for a request table use darp"
        )
