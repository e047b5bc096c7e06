"""Conversion between plans and the node orders that the search works on."""

from collections.abc import Mapping

from flexride.core.errors import BrokenPlanError
from flexride.core.plan import Plan, Route, Stop, Unserved
from flexride.core.routing.check import check_plan
from flexride.core.routing.instance import RoutingInstance, Trip
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import Orders, make_routes, set_order
from flexride.heuristics.routing.timetable import timetables


def orders_in(instance: RoutingInstance, plan: Plan) -> Orders:
    """Return the plan's node orders, omitting vehicles and requests that the instance lacks."""
    requests = {trip.id: number for number, trip in enumerate(instance.trips)}
    orders: dict[str, list[int]] = {}
    for route in plan.routes:
        nodes = [
            2 * requests[stop.request] + (stop.kind == "dropoff")
            for stop in route.stops
            if stop.kind in ("pickup", "dropoff") and stop.request in requests
        ]
        position = {node: at for at, node in enumerate(nodes)}
        whole = {n // 2 for n in nodes if n % 2 == 0 and position.get(n + 1, -1) > position[n]}
        if order := [n for at, n in enumerate(nodes) if n // 2 in whole and position[n] == at]:
            orders[route.vehicle] = order
        for request in whole:
            del requests[instance.trips[request].id]
    if instance.numbered_fleet:
        orders = {v.id: order for v, order in zip(instance.vehicles, orders.values(), strict=False)}
    return [orders.get(vehicle.id, []) for vehicle in instance.vehicles]


def routes_of(
    instance: RoutingInstance, model: RoutingModel, orders: Orders
) -> tuple[list[Route], float]:
    """Return the routes with their final times, and their cost as the search computes it."""
    routes = make_routes(model)
    for number, order in enumerate(orders):
        if order and not set_order(model, routes, number, order):
            raise BrokenPlanError(f"vehicle {instance.vehicles[number].id} has no valid schedule")
    planned: list[Route] = []
    for number, (leaves, *times, returns) in timetables(model, routes).items():
        vehicle = instance.vehicles[number]
        stops = [
            Stop(kind="depot", node=instance.places[vehicle.start], time=leaves),
            *(_stop(instance, *each) for each in zip(orders[number], times, strict=True)),
            Stop(kind="depot", node=instance.places[vehicle.end], time=returns),
        ]
        name = str(len(planned)) if instance.numbered_fleet else vehicle.id
        planned.append(Route(vehicle=name, stops=stops))
    return planned, float(routes.costs.sum())


def make_plan(
    instance: RoutingInstance, routes: list[Route], cost: float, reasons: Mapping[str, str]
) -> Plan:
    """Build and check a plan. `reasons` explains the trips that were excluded from the search."""
    served = {stop.request for route in routes for stop in route.stops}
    left_out = [trip for trip in instance.trips if trip.id not in served]
    plan = Plan(
        problem=instance.problem,
        objective=cost + sum(trip.penalty for trip in left_out if not trip.required),
        routes=routes,
        unserved=[
            Unserved(request=t.id, time=t.pickup.earliest, reason=reasons.get(t.id, _reason(t)))
            for t in left_out
        ],
    )
    plan.metrics = check_plan(instance, plan)
    return plan


def _reason(trip: Trip) -> str:
    if trip.required:
        return "the search found no room for it in this fleet"
    return "the search found no place for it that costs less than its penalty"


def _stop(instance: RoutingInstance, node: int, time: float) -> Stop:
    trip = instance.trips[node // 2]
    if node % 2 == 0:
        return Stop(
            kind="pickup", request=trip.id, node=instance.places[trip.pickup.place], time=time
        )
    return Stop(
        kind="dropoff", request=trip.id, node=instance.places[trip.dropoff.place], time=time
    )
