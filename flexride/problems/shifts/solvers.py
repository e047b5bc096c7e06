"""The solvers of the shifts problem: annealing, column generation and a MILP."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from pydantic import Field

from flexride.core import clock
from flexride.core.errors import InputError
from flexride.core.settings import RunSettings
from flexride.core.shifts.instance import ShiftInstance
from flexride.heuristics.routing.routes import Orders
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result, Solver, interruptible
from flexride.heuristics.shifts.diving import DivingHeuristic
from flexride.heuristics.shifts.graph import (
    EdgeScores,
    make_day_graph,
    proximity_scores,
    reduce_graph,
)
from flexride.heuristics.shifts.milp import solve_shifts_milp
from flexride.heuristics.shifts.plans import drop_partial_riders, make_plan, unservable_riders
from flexride.heuristics.shifts.search import anneal_shifts
from flexride.heuristics.shifts.settings import ShiftCgSettings

LEARNT = ("cg-rf", "cg-gnn")
_ITERATIONS_PER_TRIP, _ROUNDS, _MILP_SECONDS = 2000, 300, 300.0  # if no limit is given


class ShiftSolverSettings(RunSettings):
    """The settings of the solvers for shifts."""

    iterations: int | None = Field(default=None, ge=1)
    """Iterations of `anneal` on each thread, or rounds of pricing in column generation (also
    `--iterations`). The default is 2,000 iterations per trip or 300 rounds, unless there is a time
    limit."""
    model: Path | None = None
    """The run folder of a trained model, for `cg-rf` and `cg-gnn` (also `--model`)."""
    cg: ShiftCgSettings = ShiftCgSettings()


def solve_by_column_generation(
    instance: ShiftInstance,
    settings: ShiftSolverSettings,
    budget: Budget,
    scores: EdgeScores | None = None,
) -> Result:
    """Solve by column generation, on only the edges with the highest `scores` if they are given."""

    def search(day: ShiftInstance) -> tuple[Orders, int]:
        graph, limits = make_day_graph(day), budget.with_limits(settings.iterations, _ROUNDS)
        if scores is not None:
            graph = reduce_graph(graph, scores(day, graph), settings.cg.keep)
        dive = DivingHeuristic(day, graph, settings.cg, limits, settings.threads)
        return limits.run_interruptibly(dive.run)[:2]

    return _search_servable(instance, budget, search)


def _anneal(instance: ShiftInstance, settings: ShiftSolverSettings, budget: Budget) -> Result:
    def search(day: ShiftInstance) -> tuple[Orders, int]:
        limits = budget.with_limits(settings.iterations, _ITERATIONS_PER_TRIP * len(day.trips))
        return anneal_shifts(day, limits, settings.seed, settings.threads)

    _refuse_model(settings)
    return _search_servable(instance, budget, search)


def _cg(
    name: str, instance: ShiftInstance, settings: ShiftSolverSettings, budget: Budget
) -> Result:
    scores: EdgeScores | None
    if name in LEARNT:
        with clock.paused():
            from flexride.problems.shifts.models import learnt_scores

            scores = learnt_scores(settings, name, instance.requests)
    else:
        _refuse_model(settings)
        scores = (lambda day, graph: proximity_scores(graph)) if name == "cg-near" else None
    return solve_by_column_generation(instance, settings, budget, scores)


def _milp(instance: ShiftInstance, settings: ShiftSolverSettings, budget: Budget) -> Result:
    _refuse_model(settings)
    unservable = unservable_riders(instance)
    if not (day := instance.without(unservable)).trips:
        return Result(make_plan(instance, [], unservable))
    orders, proven = solve_shifts_milp(day, budget.with_limits(default_seconds=_MILP_SECONDS))
    return Result(make_plan(instance, drop_partial_riders(day, orders), unservable), proven=proven)


def _search_servable(
    instance: ShiftInstance, budget: Budget, search: Callable[[ShiftInstance], tuple[Orders, int]]
) -> Result:
    """Search among the riders who can be served at all, and make a plan for the whole day."""
    unservable = unservable_riders(instance)
    if not (day := instance.without(unservable)).trips:
        return Result(make_plan(instance, [], unservable))
    orders, done = search(day)
    return Result(make_plan(instance, orders, unservable), done, interrupted=budget.interrupted)


def _refuse_model(settings: ShiftSolverSettings) -> None:
    if settings.model is not None:
        raise InputError(f"--model is for --solver {' or '.join(LEARNT)}")


SOLVERS: dict[str, Solver[ShiftInstance, ShiftSolverSettings]] = interruptible(
    {
        "anneal": _anneal,
        **{name: partial(_cg, name) for name in ("cg", "cg-near", *LEARNT)},
        "milp": _milp,
    }
)
