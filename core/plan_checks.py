"""The plan checks that all problems share."""

import math
from collections import Counter
from collections.abc import Collection

from flexride.core.errors import BrokenPlanError
from flexride.core.plan import Plan

TOLERANCE = 2e-3  # minutes; lets through plans whose times were rounded


def require_rule(condition: bool, message: str) -> None:
    if not condition:
        raise BrokenPlanError(message)


def check_problem_and_vehicles(plan: Plan, problem: str) -> None:
    """Check that the plan is for this problem and has at most one route per vehicle."""
    require_rule(plan.problem == problem, f"the plan is for {plan.problem}, not {problem}")
    for vehicle, count in Counter(route.vehicle for route in plan.routes).items():
        require_rule(count == 1, f"vehicle {vehicle} has {count} routes")


def check_request_coverage(plan: Plan, requests: Collection[str], served: Collection[str]) -> None:
    """Check that every request is either served or listed once as unserved."""
    unserved = Counter(entry.request for entry in plan.unserved)
    for name, count in unserved.items():
        require_rule(name in requests, f"unserved request {name} is not in the input")
        require_rule(name not in served, f"request {name} is both served and unserved")
        require_rule(count == 1, f"request {name} is listed as unserved twice")
    for name in requests:
        require_rule(name in served or name in unserved, f"request {name} is missing from the plan")


def check_objective(plan: Plan, objective: float | None) -> None:
    require_rule(
        objective is not None
        and math.isclose(plan.objective, objective, rel_tol=1e-4, abs_tol=1e-2),
        f"the plan states objective {plan.objective}, but it comes to {objective}",
    )
