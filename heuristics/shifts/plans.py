"""Finds the trips that cannot be served, and turns routes into a checked plan with shifts."""

from collections.abc import Mapping

from flexride.core.plan import Plan, Route, Unserved
from flexride.core.shifts.check import check_plan
from flexride.core.shifts.instance import ShiftInstance
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.plans import routes_of
from flexride.heuristics.routing.routes import (
    Orders,
    make_routes,
    orders_of,
    routes_with,
    set_feasible_part,
)
from flexride.heuristics.routing.schedule import EPSILON
from flexride.heuristics.routing.unservable import OUT_OF_HOURS, unservable_trips

_NO_ROOM = "the search found no room for its rider with these drivers"


def unservable_riders(day: ShiftInstance) -> dict[str, str]:
    """Map each trip of the riders who cannot be served in full to the reason."""
    own = {
        name: "it fits no shift" if reason in OUT_OF_HOURS else reason
        for name, reason in unservable_trips(day.staffed(day.shifts)).items()
    }
    causes = {day.rider_of[name]: why for name, why in own.items() if name in day.rider_of}
    return {
        name: f"its rider has another trip that cannot be served: {causes[rider]}"
        for name, rider in day.rider_of.items()
        if rider in causes
    } | own


def drop_partial_riders(day: ShiftInstance, orders: Orders) -> Orders:
    """Remove partly served riders from the routes, and keep a duplicate trip only on the first."""
    model = make_model(day.routing)
    routes = make_routes(model)
    while True:
        first = {node // 2: at for at, order in reversed(list(enumerate(orders))) for node in order}
        whole = {trip for trips in day.riders if first.keys() >= set(trips) for trip in trips}
        kept = [
            [node for node in order if node // 2 in whole and first[node // 2] == at]
            for at, order in enumerate(orders)
        ]
        # If a removed stop was a shortcut, other stops may no longer fit.
        for vehicle, order in enumerate(kept):
            set_feasible_part(model, routes, vehicle, order)
        if (orders := orders_of(routes)[: len(kept)]) == kept:
            return kept


def make_plan(day: ShiftInstance, orders: Orders, unservable: Mapping[str, str]) -> Plan:
    """Build and check the plan. `orders` number the nodes of the day without `unservable` trips."""
    servable = day.without(unservable)
    routes = _assign_shifts(servable, orders) if any(orders) else []
    served = {stop.request for route in routes for stop in route.stops if stop.request}
    unserved = [
        Unserved(
            request=trip.id, time=trip.pickup.earliest, reason=unservable.get(trip.id, _NO_ROOM)
        )
        for trip in day.trips
        if trip.id not in served
    ]
    plan = Plan(problem="shifts", objective=len(served), routes=routes, unserved=unserved)
    plan.metrics = check_plan(day, plan)
    return plan


def _assign_shifts(day: ShiftInstance, orders: Orders) -> list[Route]:
    """Give each route the latest shift that fits it and its stop times, and sort them by shift."""
    orders = [order for order in orders if order]
    last_departures = routes_with(make_model(day.routing), orders).stops["latest"][:, 0]
    staffed = sorted(
        (max(shift for shift in day.shifts if shift.start <= leaves + 2 * EPSILON), order)
        for leaves, order in zip(last_departures.tolist(), orders, strict=False)
    )
    instance = day.staffed([shift for shift, _ in staffed])
    routes, _ = routes_of(instance, make_model(instance), [order for _, order in staffed])
    return [
        route.model_copy(update={"shift": list(shift)})
        for route, (shift, _) in zip(routes, staffed, strict=True)
    ]
