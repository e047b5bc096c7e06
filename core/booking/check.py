"""Checking a booking plan: first its promised windows, then its routes against them."""

from collections.abc import Sequence

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from flexride.core.booking.instance import make_instance
from flexride.core.booking.terms import Enquiry, Terms, Window
from flexride.core.checking import TOLERANCE, check_heading, need
from flexride.core.errors import BrokenPlanError
from flexride.core.plan import Metrics, Plan
from flexride.core.roads import Roads
from flexride.core.routing.check import check_plan as check_routes

_WINDOWS = TypeAdapter(dict[str, tuple[FiniteFloat, FiniteFloat]])


def check_plan(rules: Terms, roads: Roads, enquiries: Sequence[Enquiry], plan: Plan) -> Metrics:
    """Recompute the plan's metrics. Raises `BrokenPlanError` at the first broken rule."""
    check_heading(plan, "booking")
    try:
        promised = _WINDOWS.validate_python(getattr(plan, "windows", None))
    except ValidationError:
        raise BrokenPlanError(
            "the plan needs windows, with a start and an end by request"
        ) from None
    refused, names = {entry.request for entry in plan.unserved}, {each.id for each in enquiries}
    for name in promised:
        need(name in names, f"request {name} has a window, but is not in the input")
        need(name not in refused, f"request {name} was promised a window, but is unserved")
    for each in enquiries:
        need(each.id in promised or each.id in refused, f"request {each.id} has no window")
        if each.id in promised:
            _check_window(rules, each, promised[each.id])
    windows = [promised.get(each.id, each.broad) for each in enquiries]
    return check_routes(make_instance(rules, roads, enquiries, windows), plan)


def _check_window(rules: Terms, enquiry: Enquiry, window: Window) -> None:
    (start, end), who = window, f"request {enquiry.id}: its window"
    need(end - start <= rules.window + TOLERANCE, f"{who} is longer than {rules.window:g}")
    earliest, latest = rules.naive_window(enquiry) if enquiry.day_of else enquiry.broad
    need(
        earliest - TOLERANCE <= start <= end <= latest + TOLERANCE,
        f"{who} is outside the one that was asked for",
    )
