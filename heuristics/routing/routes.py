"""The routes of a whole fleet, and the edits that a search makes to them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel, macro
from flexride.heuristics.arrays import Records
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.schedule import STOP, summarise

UNSERVED = -1
_CELLS, _LEAST_WIDTH = 2**19, 258  # bound the memory of a large fleet's routes

Orders = list[list[int]]  # each vehicle's nodes, without its depots


class FleetRoutes(NamedTuple):
    stops: Records  # [vehicle, position], with a depot at each end
    sizes: NDArray[np.int64]
    costs: NDArray[np.float64]
    vehicle_of: NDArray[np.int64]  # by request
    trial: Records  # scratch for one route
    positions: NDArray[np.uint32]  # scratch for `summarise`


def make_routes(model: RoutingModel) -> FleetRoutes:
    requests, vehicles = len(model.penalties), len(model.vehicles)
    width = min(2 * requests + 2, max(_CELLS // vehicles, _LEAST_WIDTH))
    routes = FleetRoutes(
        np.zeros((vehicles, width), STOP),
        np.zeros(vehicles, np.int64),
        np.zeros(vehicles),
        np.full(requests, UNSERVED, np.int64),
        np.zeros(width, STOP),
        np.zeros(requests, np.uint32),
    )
    _empty_all(model, routes)
    return routes


def routes_with(model: RoutingModel, orders: Orders) -> FleetRoutes:
    """Build routes from node orders. An infeasible route has an infinite cost."""
    routes = make_routes(model)
    for vehicle, order in enumerate(orders):
        set_order(model, routes, vehicle, order)
    return routes


def orders_of(routes: FleetRoutes) -> Orders:
    nodes = routes.stops["node"]
    return [nodes[at, 1 : size - 1].tolist() for at, size in enumerate(routes.sizes.tolist())]


def set_order(model: RoutingModel, routes: FleetRoutes, vehicle: int, order: list[int]) -> bool:
    """Replace a vehicle's route with these nodes, and return whether it is feasible."""
    fits = len(order) + 2 <= len(routes.trial)
    return fits and _set_order(model, routes, vehicle, np.array(order, np.uint32))


def set_feasible_part(
    model: RoutingModel, routes: FleetRoutes, vehicle: int, order: list[int]
) -> None:
    """Set a vehicle's route, dropping each request that is infeasible with those before it."""
    if set_order(model, routes, vehicle, order):
        return
    kept: set[int] = set()
    for request in dict.fromkeys(node // 2 for node in order):
        trial = [node for node in order if node // 2 in kept or node // 2 == request]
        if set_order(model, routes, vehicle, trial):
            kept.add(request)
    set_order(model, routes, vehicle, [node for node in order if node // 2 in kept])


@macro
def route(routes: FleetRoutes, vehicle: int) -> Records:
    return routes.stops[vehicle, : routes.sizes[vehicle]]


@inlined
def is_used(routes: FleetRoutes, vehicle: int) -> bool:
    return bool(routes.sizes[vehicle] > 2)


@inlined
def refresh(model: RoutingModel, routes: FleetRoutes, vehicle: int) -> float:
    """Update the summary of an edited route, and return the change in its cost."""
    before: float = routes.costs[vehicle]
    cost = summarise(model, vehicle, route(routes, vehicle), routes.positions)
    routes.costs[vehicle] = cost
    return cost - before


@inlined
def splice(
    model: RoutingModel, source: Records, target: Records, request: int, after: tuple[int, int]
) -> None:
    """Copy `source` to `target`, inserting the request's stops. The two may be the same array."""
    first, second = after
    for at in range(len(source) - 1, second, -1):
        target[at + 2] = source[at]
    for at in range(second, first, -1):
        target[at + 1] = source[at]
    for at in range(first + 1):
        target[at] = source[at]
    set_node(model, target, first + 1, 2 * request)
    set_node(model, target, second + 2, 2 * request + 1)
    for at in (first, first + 1, second + 1, second + 2):
        update_leg(model, target, at)


@helper
def insert(
    model: RoutingModel, routes: FleetRoutes, request: int, vehicle: int, after: tuple[int, int]
) -> float:
    splice(model, route(routes, vehicle), routes.stops[vehicle], request, after)
    routes.sizes[vehicle] += 2
    routes.vehicle_of[request] = vehicle
    return refresh(model, routes, vehicle)


@helper
def remove_unassigned(model: RoutingModel, routes: FleetRoutes, vehicle: int) -> float:
    """Remove the stops of requests no longer on this vehicle, and return the change in cost."""
    stops, size, gap = route(routes, vehicle), 1, False
    for at in range(1, len(stops)):
        if at < len(stops) - 1 and routes.vehicle_of[stops[at].node // 2] != vehicle:
            gap = True
            continue
        stops[size] = stops[at]
        if gap:
            update_leg(model, stops, size - 1)
        size, gap = size + 1, False
    routes.sizes[vehicle] = size
    return refresh(model, routes, vehicle)


@inlined
def copy_route(source: FleetRoutes, target: FleetRoutes, vehicle: int) -> None:
    stops, copies = route(source, vehicle), target.stops[vehicle]
    for at in range(len(stops)):
        copies[at] = stops[at]
    target.sizes[vehicle], target.costs[vehicle] = len(stops), source.costs[vehicle]
    assign(target, vehicle, vehicle)


@inlined
def assign(routes: FleetRoutes, vehicle: int, owner: int) -> None:
    """Record `owner` as the vehicle of each request on this vehicle's route."""
    for stop in route(routes, vehicle)[1:-1]:
        routes.vehicle_of[stop.node // 2] = owner


@inlined
def set_node(model: RoutingModel, stops: Records, at: int, node: int) -> None:
    stops[at].node, stops[at].place, stops[at].leg = node, model.nodes[node].place, 0.0


@inlined
def update_leg(model: RoutingModel, stops: Records, at: int) -> None:
    stops[at].leg = model.travel[stops[at].place, stops[at + 1].place]


@kernel
def _set_order(
    model: RoutingModel, routes: FleetRoutes, vehicle: int, order: NDArray[np.uint32]
) -> bool:
    for stop in route(routes, vehicle)[1:-1]:
        if routes.vehicle_of[stop.node // 2] == vehicle:
            routes.vehicle_of[stop.node // 2] = UNSERVED
    return _write_route(model, routes, vehicle, order)


@kernel
def _empty_all(model: RoutingModel, routes: FleetRoutes) -> None:
    for vehicle in range(len(routes.sizes)):
        _write_route(model, routes, vehicle, routes.positions[:0])


@helper
def _write_route(
    model: RoutingModel, routes: FleetRoutes, vehicle: int, order: NDArray[np.uint32]
) -> bool:
    stops, depot = routes.stops[vehicle], model.vehicles[vehicle].depot
    set_node(model, stops, 0, depot)
    for at in range(len(order) + 1):
        set_node(model, stops, at + 1, order[at] if at < len(order) else depot + 1)
        update_leg(model, stops, at)
    routes.sizes[vehicle] = len(order) + 2
    assign(routes, vehicle, vehicle)
    refresh(model, routes, vehicle)
    return bool(routes.costs[vehicle] < np.inf)
