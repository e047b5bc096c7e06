"""The `ProblemSpec` of first-mile ridesharing."""

from collections.abc import Iterator

from flexride.core.errors import InputError
from flexride.core.first_mile.check import Violations, check_plan, is_rolling
from flexride.core.first_mile.instance import FirstMileInstance
from flexride.core.first_mile.loading import make_instance
from flexride.core.plan import Metrics, Plan
from flexride.core.progress import ReportProgress
from flexride.core.scene import Scene, SceneRequest, SceneVehicle, make_scene
from flexride.problems.first_mile.config import FirstMileConfig
from flexride.problems.first_mile.solvers import SOLVERS, play_rolling_horizon
from flexride.problems.metrics_table import Column, MetricsTable
from flexride.problems.spec import ProblemSpec


class FirstMileProblem(ProblemSpec[FirstMileConfig, FirstMileInstance]):
    """Sharing rides to a station, in private and hired cars (He et al., 2024)."""

    name = "first-mile"
    config = FirstMileConfig
    solvers = SOLVERS
    has_rolling_horizon = True
    checks_own_plans = True
    table = MetricsTable(
        (
            Column("objective", "cost", 2),
            Column("broken_wishes", "broken wishes"),
            Column("vehicles", "vehicles"),
            Column("hired", "hired"),
            Column("km", "km", 1),
            Column("mean_ride", "mean ride", 1),
            Column("requests", "requests"),
            Column("served", "served"),
            Column("bound", "bound", 2),
            Column("gap", "gap %", 2),
        )
    )

    def load(self, config: FirstMileConfig) -> FirstMileInstance:
        if config.traffic is not None:
            raise InputError("traffic changes as time passes, so it is for run and not for solve")
        return make_instance(config, config.seed)

    def load_for_plan(self, config: FirstMileConfig, plan: Plan) -> FirstMileInstance:
        return make_instance(config, config.seed, is_rolling(plan))

    def check(self, instance: FirstMileInstance, plan: Plan) -> Metrics:
        return check_plan(instance, plan)

    def scene(self, config: FirstMileConfig, instance: FirstMileInstance, plan: Plan) -> Scene:
        requests = (SceneRequest.of(p)._replace(dropoff_latest=p.due) for p in instance.parties)
        cars = {car.id: SceneVehicle(car.seats, car.start, car.home) for car in instance.cars}
        traffic = instance.traffic
        return make_scene(plan, requests, cars.get, traffic.network, traffic.matrix)

    def play_rolling_horizon(
        self, config: FirstMileConfig, solver: str, report: ReportProgress
    ) -> Plan:
        instance = make_instance(config, config.seed, rolling=True)
        plan = play_rolling_horizon(instance, config, self.require_solver(solver), report)
        return self.with_scene(config, instance, plan)

    def remarks(self, plan: Plan) -> Iterator[str]:
        yield from super().remarks(plan)
        for key in Violations.model_fields:
            if names := getattr(plan, key, None):
                yield f"{key.replace('_', ' ')}: {', '.join(names)}"
