"""Solving and checking any problem by its name. Only that problem's code is loaded."""

import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from flexride.core.errors import InputError, unknown_name_error
from flexride.core.files import StrPath
from flexride.core.plan import Metrics, Plan, read_plan
from flexride.problems.spec import Gym, Problem

# The module that has each one's `PROBLEM`.
_HOMES = {
    "flexbus": "flexbus.spec",
    "booking": "booking.spec",
    "dispatch": "dispatch.spec",
    "shifts": "shifts.spec",
    "first-mile": "first_mile.spec",
    "darp": "routing.spec",
    "pdptw": "routing.spec",
}


def solve(
    problem: str,
    requests: StrPath | None = None,
    *,
    solver: str | None = None,
    time_limit: float | None = None,
    **settings: Any,
) -> Plan:
    """Plan a day of which every request is known. `time_limit` is in seconds."""
    config = configure(problem, {"requests": requests, **settings})
    require_time_limit(time_limit)
    return problem_named(problem).solve(config, solver or None, time_limit)


def check(problem: str, requests: StrPath | None, plan: Plan | StrPath, **settings: Any) -> Metrics:
    """The plan's figures, recomputed. Raises `BrokenPlanError` if it breaks a rule."""
    config = configure(problem, {"requests": requests, **settings})
    return problem_named(problem).check(config, plan if isinstance(plan, Plan) else read_plan(plan))


def problem_named(name: str) -> Problem:
    if not isinstance(name, str) or name not in _HOMES:
        raise unknown_name_error("problem", str(name), _HOMES)
    problem: Problem = import_module(f"flexride.problems.{_HOMES[name]}").PROBLEM
    return problem


def gym_named(name: str) -> Gym:
    problem = problem_named(name)
    if problem.gym is None:
        commands = "solve or run" if problem.roll else "solve"
        raise InputError(f"{name} has no environment; plan it with {commands}")
    return problem.gym


def default_agent(name: str, config: Any) -> str:
    problem = problem_named(name)
    return problem.default_solver(config) if problem.roll else gym_named(name).default_agent


def configure(problem: str, settings: Mapping[str, Any]) -> Any:
    return problem_named(problem).config.of({"problem": problem, **settings})


def require_time_limit(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"the time limit must be a positive number of seconds, not {seconds}")
