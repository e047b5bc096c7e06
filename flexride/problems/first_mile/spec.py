"""Solving, playing and checking the first mile."""

import logging
import math
from functools import cache

from flexride.core.errors import InputError, unknown_name_error
from flexride.core.first_mile.check import check_plan, is_rolling
from flexride.core.first_mile.instance import FirstMileInstance
from flexride.core.first_mile.loading import make_instance
from flexride.core.plan import Metrics, Plan
from flexride.core.scene import Scene, SceneRequest, SceneVehicle, make_scene
from flexride.heuristics.first_mile.plans import solve_instance
from flexride.heuristics.first_mile.rolling_horizon import RollingHorizon
from flexride.heuristics.first_mile.solvers import SOLVERS, FirstMileSolver
from flexride.heuristics.search.budget import Budget
from flexride.problems.first_mile.config import FirstMileConfig
from flexride.problems.spec import Problem, Report

_BEST = "bp"
_SECONDS, _ITERATIONS = 60.0, 20_000  # with no limit given
_LOG = logging.getLogger("flexride")


def solve_day(config: FirstMileConfig, solver: str | None, time_limit: float | None) -> Plan:
    if config.traffic is not None:
        raise InputError("traffic changes as time passes, so it is for run and not for solve")
    name, instance = _known(config, solver or _BEST), make_instance(config, config.seed)
    plan = timed_plan(config, instance, name, time_limit)
    if not getattr(plan, "proven", False):
        _LOG.warning("unproven: this is the best plan that %s found, and a better may exist", name)
    return _scene_of(instance, plan).attached_to(plan)


def timed_plan(
    config: FirstMileConfig, instance: FirstMileInstance, name: str, time_limit: float | None
) -> Plan:
    """The time limit begins once the kernels are compiled."""
    solver = ready_solver(config, name)
    if name == "alns":
        usual = math.inf if time_limit else _ITERATIONS
        budget = Budget(config.iterations or usual, time_limit or math.inf)
    else:
        budget = Budget(seconds=time_limit or _SECONDS)
    return solve_instance(instance, solver, budget)


def roll(config: FirstMileConfig, name: str, report: Report = lambda share: None) -> Plan:
    name, instance = _known(config, name), make_instance(config, config.seed, rolling=True)
    iterations = config.iterations or _ITERATIONS
    plan = RollingHorizon(instance, ready_solver(config, name), config.rolling, iterations).play(
        report
    )
    return _scene_of(instance, plan).attached_to(plan)


def ready_solver(config: FirstMileConfig, name: str) -> FirstMileSolver:
    for each in ("cg", "alns") if name == "bp" else (name,):
        _compile(each)
    return FirstMileSolver(name, config.cg, config.alns, config.seed, config.threads)


def _known(config: FirstMileConfig, name: str) -> str:
    if name not in SOLVERS:
        raise unknown_name_error("solver", name, SOLVERS)
    if config.iterations is not None and name != "alns":
        raise InputError(f"--iterations is for alns, and not for {name}")
    return name


@cache
def _compile(name: str) -> None:
    config, budget = FirstMileConfig(generate="2_2_0"), Budget(iterations=1)
    solve_instance(
        make_instance(config, 0), FirstMileSolver(name, config.cg, config.alns, 0, 1), budget
    )
    budget.pass_on_ctrl_c()


def _check(config: FirstMileConfig, plan: Plan) -> Metrics:
    return check_plan(make_instance(config, config.seed, is_rolling(plan)), plan)


def _scene(config: FirstMileConfig, plan: Plan) -> Scene:
    return _scene_of(make_instance(config, config.seed, is_rolling(plan)), plan)


def _scene_of(instance: FirstMileInstance, plan: Plan) -> Scene:
    rides = (
        SceneRequest.of(party)._replace(dropoff_latest=party.due) for party in instance.parties
    )
    cars = {car.id: SceneVehicle(car.seats, car.start, car.home) for car in instance.cars}
    return make_scene(plan, rides, cars.get, instance.traffic.network, instance.traffic.matrix)


PROBLEM = Problem(FirstMileConfig, solve_day, _check, _scene, lambda config: _BEST, roll=roll)
