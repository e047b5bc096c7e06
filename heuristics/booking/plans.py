"""Conversion of booked trips and their routes into a checked plan."""

from collections.abc import Mapping, Sequence

from flexride.core.booking.check import check_plan
from flexride.core.booking.instance import make_instance
from flexride.core.booking.rules import BookingRequest, BookingRules, Window
from flexride.core.plan import Plan, Unserved
from flexride.core.travel_times import TravelTimes
from flexride.heuristics.booking.booked_routes import BookedRoutes
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.plans import routes_of
from flexride.heuristics.routing.routes import Orders
from flexride.heuristics.routing.unservable import unservable_trips


def refusal_reason(
    rules: BookingRules, roads: TravelTimes, request: BookingRequest, window: Window
) -> str:
    """Explain why the trip cannot be served in this window, even by a vehicle of its own."""
    reasons = unservable_trips(make_instance(rules, roads, [request], [window]))
    return reasons.get(request.id, "no vehicle can serve it")


def plan_of(booked: BookedRoutes, refused: Mapping[BookingRequest, str]) -> Plan:
    promised = dict(zip(booked.requests, booked.windows, strict=True))
    return make_plan(booked.rules, booked.roads, promised, booked.orders, refused)


def make_plan(
    rules: BookingRules,
    roads: TravelTimes,
    booked: Mapping[BookingRequest, Window],
    orders: Orders,
    refused: Mapping[BookingRequest, str],
) -> Plan:
    instance = make_instance(rules, roads, list(booked), list(booked.values()))
    routes, cost = routes_of(instance, make_model(instance), [order for order in orders if order])
    plan = Plan(
        problem="booking",
        objective=cost,
        routes=routes,
        unserved=[Unserved(request=e.id, time=e.asked, reason=why) for e, why in refused.items()],
    ).model_copy(update={"windows": {e.id: list(window) for e, window in booked.items()}})
    everyone: Sequence[BookingRequest] = [*booked, *refused]
    plan.metrics = check_plan(rules, roads, everyone, plan)
    return plan
