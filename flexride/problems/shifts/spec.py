"""Solving and checking one day of trips and shifts."""

import logging
import math
import time
from functools import cache

from flexride.core.errors import InputError, unknown_name_error
from flexride.core.plan import Metrics, Plan
from flexride.core.requests import Request, require_day
from flexride.core.scene import Scene
from flexride.core.shifts.check import check_plan
from flexride.core.shifts.days import generate_rider_day, read_rider_days
from flexride.core.shifts.instance import ShiftInstance, make_shift_instance
from flexride.heuristics.search.budget import Budget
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
from flexride.problems.routing.scene import routing_scene
from flexride.problems.shifts.config import ShiftsConfig
from flexride.problems.spec import Problem

LEARNT = ("cg-rf", "cg-gnn")
SOLVERS = ("anneal", "cg", "cg-near", *LEARNT, "milp")

# With no limit given.
_ITERATIONS_PER_TRIP, _ROUNDS, _MILP_SECONDS = 2000, 300, 300.0


def solve_day(config: ShiftsConfig, solver: str | None, time_limit: float | None) -> Plan:
    if (solver := solver or "anneal") not in SOLVERS:
        raise unknown_name_error("solver", solver, SOLVERS)
    if config.model is not None and solver not in LEARNT:
        raise InputError(f"--model is for --solver {' or '.join(LEARNT)}")
    day = make_shift_instance(config, requests := requests_of(config))
    plan = solve_requests(config, requests, solver, time_limit, day=day)
    return routing_scene(config, day.routing, plan).attached_to(plan)


def solve_requests(
    config: ShiftsConfig,
    requests: list[Request],
    solver: str,
    time_limit: float | None,
    scores: EdgeScores | None = None,
    day: ShiftInstance | None = None,
) -> Plan:
    """The time limit begins once the day and the model are read and the kernels are compiled."""
    day = day or make_shift_instance(config, requests)
    if solver == "cg-near":
        scores = lambda day, graph: proximity_scores(graph)  # noqa: E731
    elif solver in LEARNT:
        from flexride.problems.shifts.models import learnt_scores

        scores = learnt_scores(config, solver, requests)
    if time_limit is not None and solver != "milp":
        _compile(solver == "anneal")
    started, hopeless = time.monotonic(), unservable_riders(day)
    if not (hopeful := day.without(hopeless)).trips:
        return make_plan(day, [], hopeless)
    if solver == "milp":
        orders, proven = solve_shifts_milp(hopeful, time_limit or _MILP_SECONDS)
        if not proven:
            logging.getLogger("flexride").warning(
                "milp ran out of time: this plan is not proven to be the best"
            )
        plan = make_plan(day, drop_partial_riders(hopeful, orders), hopeless)
        return plan.model_copy(update={"proven": proven})
    usual = _ITERATIONS_PER_TRIP * len(hopeful.trips) if solver == "anneal" else _ROUNDS
    iterations = config.iterations or (math.inf if time_limit else usual)
    budget = Budget(iterations, time_limit or math.inf, started)
    if solver == "anneal":
        orders, done = budget.stoppable(
            lambda: anneal_shifts(hopeful, budget, config.seed, config.threads)
        )
    else:
        graph = make_day_graph(hopeful)
        if scores is not None:
            graph = reduce_graph(graph, scores(hopeful, graph), config.cg.keep)
        orders, done, *_ = budget.stoppable(
            DivingHeuristic(hopeful, graph, config.cg, budget, config.threads).run
        )
    notes = {"iterations": done, "interrupted": budget.stop.is_set()}
    return make_plan(day, orders, hopeless).model_copy(update=notes)


def requests_of(config: ShiftsConfig) -> list[Request]:
    if config.requests is None:
        return generate_rider_day(config, config.seed)
    days = read_rider_days(config)
    return days[require_day(config.requests, days, config.day)]


def _check(config: ShiftsConfig, plan: Plan) -> Metrics:
    return check_plan(make_shift_instance(config, requests_of(config)), plan)


def _scene(config: ShiftsConfig, plan: Plan) -> Scene:
    return routing_scene(config, make_shift_instance(config, requests_of(config)).routing, plan)


@cache
def _compile(annealing: bool) -> None:
    config = ShiftsConfig(request_count=2, iterations=2, opens=0, closes=2000, shift_step=480)
    plan = solve_requests(config, requests_of(config), "anneal" if annealing else "cg", None)
    if getattr(plan, "interrupted", False):
        raise KeyboardInterrupt


PROBLEM = Problem(ShiftsConfig, solve_day, _check, _scene, lambda config: "anneal")
