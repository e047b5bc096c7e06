"""The first mile's solvers, for a static day and for a rolling horizon."""

from collections.abc import Callable
from functools import partial

from pydantic import Field

from flexride.core.errors import InputError
from flexride.core.first_mile.instance import FirstMileInstance
from flexride.core.plan import Plan
from flexride.core.settings import RunSettings
from flexride.heuristics.first_mile.plans import solve_instance
from flexride.heuristics.first_mile.rolling_horizon import RollingHorizon
from flexride.heuristics.first_mile.settings import (
    AlnsSettings,
    FirstMileCgSettings,
    RollingHorizonSettings,
)
from flexride.heuristics.first_mile.solvers import FirstMileSolver
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result, Solver, interruptible

_SECONDS, _ALNS_ITERATIONS = 60.0, 20_000  # if no limit is given


class FirstMileSolverSettings(RunSettings):
    """The settings of the first mile's solvers."""

    iterations: int | None = Field(default=None, ge=1)
    """Iterations of `alns` on each thread (also `--iterations`). The default is 20,000, unless
    `solve` has a time limit."""
    cg: FirstMileCgSettings = FirstMileCgSettings()
    alns: AlnsSettings = AlnsSettings()
    rolling: RollingHorizonSettings = RollingHorizonSettings()


def play_rolling_horizon(
    instance: FirstMileInstance,
    settings: FirstMileSolverSettings,
    solver_name: str,
    report: Callable[[float], None] = lambda share: None,
) -> Plan:
    """Play a day, replanning with one of `SOLVERS`. `report` is told the share that is done."""
    solver, iterations = _solver(solver_name, settings), settings.iterations or _ALNS_ITERATIONS
    return RollingHorizon(instance, solver, settings.rolling, iterations).play(report)


def _solve(
    name: str, instance: FirstMileInstance, settings: FirstMileSolverSettings, budget: Budget
) -> Result:
    if name == "alns":
        budget = budget.with_limits(settings.iterations, _ALNS_ITERATIONS)
    else:
        budget = budget.with_limits(default_seconds=_SECONDS)
    return solve_instance(instance, _solver(name, settings), budget)


def _solver(name: str, settings: FirstMileSolverSettings) -> FirstMileSolver:
    if settings.iterations is not None and name != "alns":
        raise InputError(f"--iterations is for alns, and not for {name}")
    return FirstMileSolver(name, settings.cg, settings.alns, settings.seed, settings.threads)


SOLVERS: dict[str, Solver[FirstMileInstance, FirstMileSolverSettings]] = interruptible(
    {name: partial(_solve, name) for name in ("bp", "cg", "alns", "milp")}
)
