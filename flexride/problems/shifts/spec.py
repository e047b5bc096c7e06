"""The `ProblemSpec` of trips and shifts."""

from flexride.core.plan import Metrics, Plan
from flexride.core.requests import require_day
from flexride.core.scene import Scene
from flexride.core.shifts.check import check_plan
from flexride.core.shifts.days import generate_rider_day, read_rider_days
from flexride.core.shifts.instance import ShiftInstance, make_shift_instance
from flexride.problems.metrics_table import Column, MetricsTable
from flexride.problems.routing.scene import routing_scene
from flexride.problems.shifts.config import ShiftsConfig
from flexride.problems.shifts.solvers import SOLVERS
from flexride.problems.shifts.training import EdgeScorerTraining
from flexride.problems.spec import ProblemSpec


class ShiftsProblem(ProblemSpec[ShiftsConfig, ShiftInstance]):
    """Serving the most trips with drivers whose shifts are chosen too (Lu et al.)."""

    name = "shifts"
    config = ShiftsConfig
    solvers = SOLVERS
    trainers = (EdgeScorerTraining(),)
    objective_label = "trips served"
    checks_own_plans = True
    table = MetricsTable(
        (
            Column("objective", "served"),
            Column("served_percent", "%", 1),
            Column("requests", "requests"),
            Column("riders_served", "riders served"),
            Column("vehicles", "drivers"),
            Column("distance", "minutes driven", 0),
            Column("mean_ride", "mean ride", 1),
        )
    )

    def load(self, config: ShiftsConfig) -> ShiftInstance:
        if config.requests is None:
            return make_shift_instance(config, generate_rider_day(config, config.seed))
        days = read_rider_days(config)
        return make_shift_instance(config, days[require_day(config.requests, days, config.day)])

    def check(self, instance: ShiftInstance, plan: Plan) -> Metrics:
        return check_plan(instance, plan)

    def scene(self, config: ShiftsConfig, instance: ShiftInstance, plan: Plan) -> Scene:
        return routing_scene(config, instance.routing, plan)
