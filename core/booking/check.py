"""Checking a booking plan: first its promised windows, then its routes against them."""

from collections.abc import Sequence

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from flexride.core.booking.instance import make_instance
from flexride.core.booking.rules import BookingRequest, BookingRules, Window
from flexride.core.errors import BrokenPlanError
from flexride.core.plan import Metrics, Plan
from flexride.core.plan_checks import (
    TOLERANCE,
    check_numbered_vehicles,
    check_objective,
    check_problem_and_vehicles,
    check_unserved_times,
    require_rule,
)
from flexride.core.routing.check import check_routes
from flexride.core.travel_times import TravelTimes

_WINDOWS = TypeAdapter(dict[str, tuple[FiniteFloat, FiniteFloat]])


def check_plan(
    rules: BookingRules, roads: TravelTimes, requests: Sequence[BookingRequest], plan: Plan
) -> Metrics:
    """Recompute the plan's metrics. Raises `BrokenPlanError` at the first broken rule."""
    check_problem_and_vehicles(plan, "booking")
    try:
        promised = _WINDOWS.validate_python(getattr(plan, "windows", None))
    except ValidationError:
        raise BrokenPlanError(
            "the plan needs windows, with a start and an end by request"
        ) from None
    refused, names = {entry.request for entry in plan.unserved}, {each.id for each in requests}
    for name in promised:
        require_rule(name in names, f"request {name} has a window, but is not in the input")
        require_rule(name not in refused, f"request {name} was promised a window, but is unserved")
    for each in requests:
        require_rule(each.id in promised or each.id in refused, f"request {each.id} has no window")
        if each.id in promised:
            _check_window(rules, each, promised[each.id])
    windows = [promised.get(each.id, each.broad) for each in requests]
    metrics = check_routes(instance := make_instance(rules, roads, requests, windows), plan)
    check_numbered_vehicles(plan, len(instance.vehicles))
    check_unserved_times(plan, {each.id: each.asked for each in requests})
    check_objective(plan, metrics["objective"])
    return metrics


def _check_window(rules: BookingRules, request: BookingRequest, window: Window) -> None:
    (start, end), who = window, f"request {request.id}: its window"
    require_rule(end - start <= rules.window + TOLERANCE, f"{who} is longer than {rules.window:g}")
    earliest, latest = rules.naive_window(request) if request.day_of else request.broad
    require_rule(
        earliest - TOLERANCE <= start <= end <= latest + TOLERANCE,
        f"{who} is outside the one that was asked for",
    )
