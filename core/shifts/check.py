"""Checking a plan of trips and shifts, independently of the solvers."""

from pydantic import TypeAdapter, ValidationError

from flexride.core.errors import BrokenPlanError
from flexride.core.plan import Metrics, Plan, Route
from flexride.core.plan_checks import (
    TOLERANCE,
    check_numbered_vehicles,
    check_objective,
    check_unserved_times,
    is_used,
    require_rule,
)
from flexride.core.routing.check import check_routes
from flexride.core.shifts.instance import ShiftInstance
from flexride.core.shifts.rules import Shift

_SHIFT = TypeAdapter(Shift)


def check_plan(day: ShiftInstance, plan: Plan) -> Metrics:
    """Recompute the plan's metrics. Raises `BrokenPlanError` at the first broken rule."""
    metrics = check_routes(day.routing, plan)
    check_numbered_vehicles(plan, day.drivers)
    check_unserved_times(plan, {trip.id: trip.pickup.earliest for trip in day.trips})
    for route in filter(is_used, plan.routes):
        _check_shift(day, route)
    unserved, riders = {entry.request for entry in plan.unserved}, 0
    for numbers in day.riders:
        names = [day.trips[number].id for number in numbers]
        if missing := [name for name in names if name in unserved]:
            rider = day.rider_of.get(missing[0])
            require_rule(missing == names, f"rider {rider} is served in part, without {missing[0]}")
        riders += not missing
    served = len(day.trips) - len(unserved)
    check_objective(plan, served)
    return {
        "objective": served,
        "served_percent": 100 * served / len(day.trips),
        **{key: metrics[key] for key in ("requests", "served")},
        "riders": len(day.riders),
        "riders_served": riders,
        "drivers": day.drivers,
        **{key: metrics[key] for key in ("vehicles", "distance", "duration", "mean_ride")},
    }


def _check_shift(day: ShiftInstance, route: Route) -> None:
    """Check that a route fits its stated shift, or any shift if it states none."""
    who, shifts = f"vehicle {route.vehicle}", day.shifts
    if (stated := getattr(route, "shift", None)) is not None:
        try:
            own = _SHIFT.validate_python(stated)
        except ValidationError:
            raise BrokenPlanError(f"{who}: its shift needs a start and an end") from None
        shifts = tuple(
            each
            for each in shifts
            if abs(each.start - own.start) <= TOLERANCE >= abs(each.end - own.end)
        )
        require_rule(bool(shifts), f"{who}: {stated} is not one of the shifts")
    leaves, returns = route.stops[0].time + TOLERANCE, route.stops[-1].time - TOLERANCE
    require_rule(
        any(start <= leaves and returns <= end for start, end in shifts),
        f"{who} fits no shift" if stated is None else f"{who} is out beyond its shift",
    )
