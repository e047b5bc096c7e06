"""The plan checks that all problems share."""

import math
import sys
from collections import Counter
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import TypeVar

from pydantic import BaseModel, NonNegativeInt, ValidationError

from flexride.core.errors import BrokenPlanError
from flexride.core.plan import Metrics, Plan, Route

TOLERANCE = 2e-3  # minutes; lets through plans whose times were rounded

_Keys = TypeVar("_Keys", bound=BaseModel)


class SearchNotes(BaseModel):
    """What a plan says of the search that made it. Only the form of that can be checked."""

    iterations: NonNegativeInt | None = None
    proven: bool | None = None
    interrupted: bool | None = None


def require_rule(condition: bool, message: str) -> None:
    if not condition:
        raise BrokenPlanError(message)


def check_problem_and_vehicles(plan: Plan, problem: str) -> None:
    """Check that the plan is for this problem and has at most one route per vehicle."""
    require_rule(plan.problem == problem, f"the plan is for {plan.problem}, not {problem}")
    for vehicle, count in Counter(route.vehicle for route in plan.routes).items():
        require_rule(count == 1, f"vehicle {vehicle} has {count} routes")


def check_numbered_vehicles(plan: Plan, fleet_size: int) -> None:
    """Check the names of vehicles that are alike, and that the input only counts.

    A plan either numbers them all, from 0 or from 1, or gives them all names of its own. One
    with a scene is flexride's, which numbers them.
    """
    names = [route.vehicle for route in plan.routes]
    if getattr(plan, "scene", None) or any(name.lstrip("-").isdecimal() for name in names):
        first = 0 if any(name.isdecimal() and not name.strip("0") for name in names) else 1
        numbers = {str(number) for number in range(first, first + fleet_size)}
        for name in names:
            require_rule(
                name.isdecimal() and (name.lstrip("0") or "0") in numbers,
                f"vehicle {name} is not in the fleet of {fleet_size} numbered vehicles",
            )


def is_used(route: Route) -> bool:
    return any(stop.kind != "depot" for stop in route.stops)


def check_unused_route(route: Route, *depots: str | None) -> None:
    """Check that a route of depot stops alone stays at its vehicle's own depots."""
    for stop in route.stops:
        require_rule(
            stop.node in (None, *depots), f"vehicle {route.vehicle} has no depot at {stop.node}"
        )


def check_request_coverage(plan: Plan, requests: Collection[str], served: Collection[str]) -> None:
    """Check that every request is either served or listed once as unserved."""
    unserved = Counter(entry.request for entry in plan.unserved)
    for name, count in unserved.items():
        require_rule(name in requests, f"unserved request {name} is not in the input")
        require_rule(name not in served, f"request {name} is both served and unserved")
        require_rule(count == 1, f"request {name} is listed as unserved twice")
    for name in requests:
        require_rule(name in served or name in unserved, f"request {name} is missing from the plan")


def check_unserved_times(plan: Plan, times: Mapping[str, float]) -> None:
    """Check that each unserved request has the time that the input gives it, or 0 for none."""
    for entry in plan.unserved:
        time = times[entry.request]
        require_rule(
            entry.time == 0 or abs(entry.time - time) <= TOLERANCE,
            f"unserved request {entry.request} has the time {entry.time:g}, and not {time:g}",
        )


def check_reason(request: str, reason: str, facts: Mapping[str, bool]) -> None:
    """Check a reason that states one of the `facts` of the input. Other words are left alone."""
    require_rule(
        facts.get(reason, True), f"unserved request {request} has a false reason: {reason}"
    )


def check_objective(plan: Plan, objective: float | None) -> None:
    require_rule(
        objective is not None and _is_close(plan.objective, objective),
        f"the plan states objective {plan.objective}, but it comes to {objective}",
    )


def check_stated_metrics(plan: Plan, metrics: Metrics) -> None:
    for key in false_metrics(plan, metrics):
        raise BrokenPlanError(
            f"the plan's metrics state {key} {plan.metrics[key]}, but it comes to {metrics[key]}; "
            "if you edited the plan, remove its metrics"
        )


def false_metrics(plan: Plan, metrics: Metrics) -> list[str]:
    """Return the keys for which the plan states another figure than the computed one."""
    return [
        key
        for key, value in metrics.items()
        if (stated := plan.metrics.get(key)) is not None
        and (value is None or not agrees(stated, value))
    ]


def agrees(stated: float, value: float) -> bool:
    """Return whether a stated figure is the value, perhaps rounded to the digits that it shows."""
    if isinstance(value, int) or not abs(stated) <= sys.float_info.max:
        return stated == value
    # A zero says that there is none at all, so it counts as having one decimal.
    decimals = -int(Decimal(str(stated or 0.0)).as_tuple().exponent)
    return _is_close(stated, value) or abs(stated - value) <= 0.5 / 10 ** min(max(decimals, 0), 9)


def read_keys(plan: Plan, keys: type[_Keys]) -> _Keys:
    """Return some of a plan's optional keys, or raise `BrokenPlanError` if one is malformed."""
    stated = {k: v for k in keys.model_fields if (v := getattr(plan, k, None)) is not None}
    try:
        return keys.model_validate(stated)
    except ValidationError as error:
        first = error.errors()[0]
        raise BrokenPlanError(f"{first['loc'][0]}: {first['msg']}") from None


def _is_close(stated: float, value: float) -> bool:
    return math.isclose(stated, value, rel_tol=1e-4, abs_tol=1e-2)
