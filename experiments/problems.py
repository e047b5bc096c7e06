"""Solving and checking any problem by its name. Only that problem's code is loaded."""

import math
from typing import Any

from flexride.core.errors import InputError, unknown
from flexride.core.files import StrPath
from flexride.core.plan import Metrics, Plan, read_plan
from flexride.core.settings import Settings

ROUTING = ("darp", "pdptw")
PROBLEMS = ("flexbus", *ROUTING)


def solve(
    problem: str,
    requests: StrPath | None = None,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    **settings: Any,
) -> Plan:
    """Plan a day of which every request is known. `time_limit` is in seconds."""
    config = _configure(problem, requests, settings)
    require_time_limit(time_limit)
    if problem in ROUTING:
        from flexride.experiments.routing import solve_routes

        return solve_routes(config, solver or default_solver(problem), time_limit)
    from flexride.experiments.planning import solve_day

    return solve_day(config, solver or default_solver(problem), time_limit)


def check(problem: str, requests: StrPath | None, plan: Plan | StrPath, **settings: Any) -> Metrics:
    """The plan's figures, recomputed. Raises `BrokenPlanError` if it breaks a rule."""
    config = _configure(problem, requests, settings)
    plan = plan if isinstance(plan, Plan) else read_plan(plan)
    if problem in ROUTING:
        from flexride.core.routing.check import check_plan

        return check_plan(config.instance(), plan)
    from flexride.experiments.planning import check_day

    return check_day(config, plan)


def settings_of(problem: str) -> type[Settings]:
    if problem not in PROBLEMS:
        raise unknown("problem", problem, PROBLEMS)
    if problem in ROUTING:
        from flexride.experiments.routing import RoutingConfig

        return RoutingConfig
    from flexride.experiments.config import Config

    return Config


def default_solver(problem: str) -> str:
    return "anneal" if problem in ROUTING else "vnd"


def require_time_limit(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds}")


def _configure(problem: str, requests: StrPath | None, settings: dict[str, Any]) -> Any:
    return settings_of(problem).of({"problem": problem, "requests": requests, **settings})
