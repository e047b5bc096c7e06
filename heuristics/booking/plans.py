"""Conversion of booked trips and their routes into a checked plan."""

from collections.abc import Mapping, Sequence

from flexride.core.booking.check import check_plan
from flexride.core.booking.instance import make_instance
from flexride.core.booking.terms import Enquiry, Terms, Window
from flexride.core.plan import Plan, Unserved
from flexride.core.roads import Roads
from flexride.heuristics.booking.board import Board
from flexride.heuristics.routing.hopeless import hopeless_trips
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.plans import routes_of
from flexride.heuristics.routing.routes import Orders


def refusal(terms: Terms, roads: Roads, enquiry: Enquiry, window: Window) -> str:
    """Explain why the trip cannot be served in this window, even by a vehicle of its own."""
    reasons = hopeless_trips(make_instance(terms, roads, [enquiry], [window]))
    return reasons.get(enquiry.id, "no vehicle can serve it")


def plan_of(board: Board, refused: Mapping[Enquiry, str]) -> Plan:
    booked = dict(zip(board.enquiries, board.windows, strict=True))
    return make_plan(board.terms, board.roads, booked, board.orders, refused)


def make_plan(
    terms: Terms,
    roads: Roads,
    booked: Mapping[Enquiry, Window],
    orders: Orders,
    refused: Mapping[Enquiry, str],
) -> Plan:
    instance = make_instance(terms, roads, list(booked), list(booked.values()))
    routes, cost = routes_of(instance, make_model(instance), [order for order in orders if order])
    plan = Plan(
        problem="booking",
        objective=cost,
        routes=routes,
        unserved=[Unserved(request=e.id, time=e.asked, reason=why) for e, why in refused.items()],
    ).model_copy(update={"windows": {e.id: list(window) for e, window in booked.items()}})
    everyone: Sequence[Enquiry] = [*booked, *refused]
    plan.metrics = check_plan(terms, roads, everyone, plan)
    return plan
