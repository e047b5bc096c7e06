"""The greedy heuristic of Sivagnanam et al. (Algorithms 5–9), which fills routes one by one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.heuristics.arrays import Records
from flexride.heuristics.booking.quotes import idle_minutes
from flexride.heuristics.routing.insertion import RouteInsertion
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import (
    UNSERVED,
    FleetRoutes,
    Orders,
    insert,
    make_routes,
    orders_of,
    route,
    set_order,
    splice,
)
from flexride.heuristics.routing.schedule import EPSILON, summarise
from flexride.heuristics.search.budget import Budget


class GreedyWeights(NamedTuple):
    """The weights of Eq. 2 and 3, with the paper's values as defaults."""

    wait: float = 0.1
    wait_by_ratio: float = 0.1
    threshold: float = 0.1
    threshold_by_ratio: float = 0.1
    threshold_by_length: float = 10.0


def greedy(model: RoutingModel, weights: GreedyWeights, budget: Budget) -> Orders | None:
    """Route trips that each fit an empty vehicle on identical vehicles.

    It ignores the budget's limits, and returns None if it is interrupted.
    """
    model = model._replace(vehicles=model.vehicles[:1])
    routes, waiting = make_routes(model), np.arange(len(model.penalties))
    orders: Orders = []
    while len(waiting):
        if budget.interrupted:
            return None
        if _assign_best(model, routes, waiting, weights):
            waiting = waiting[routes.vehicle_of[waiting] == UNSERVED]
            if len(waiting):
                continue
        if routes.sizes[0] == 2:
            raise ArithmeticError("a trip does not fit an empty vehicle")
        orders += orders_of(routes)
        set_order(model, routes, 0, [])
    return orders


@kernel
def _assign_best(
    model: RoutingModel, routes: FleetRoutes, waiting: NDArray[np.int64], weights: GreedyWeights
) -> bool:
    """Add the best request to the first vehicle (Algorithm 8). Returns false if none fits."""
    ratio = len(waiting) / len(model.penalties)
    best, chosen = RouteInsertion(np.inf, UNSERVED, (0, 0)), UNSERVED
    for request in waiting:
        offer = greedy_insertion(model, routes, 0, request, ratio, weights)
        if offer.cost < best.cost:
            best, chosen = offer, request
    if chosen != UNSERVED:
        insert(model, routes, chosen, 0, best.after)
    return chosen != UNSERVED


@helper
def greedy_insertion(
    model: RoutingModel,
    routes: FleetRoutes,
    vehicle: int,
    request: int,
    ratio: float,
    weights: GreedyWeights,
) -> RouteInsertion:
    """Return a request's best insertion into one route (Feasible and Adjust, Algorithms 6–7).

    `ratio` is the share of trips still to assign.
    """
    stops, fixed = route(routes, vehicle), model.vehicles[vehicle].cost
    best, empty = RouteInsertion(np.inf, UNSERVED, (0, 0)), len(stops) == 2
    if len(stops) + 2 > len(routes.trial):
        return best
    trial, before = routes.trial[: len(stops) + 2], 0.0 if empty else routes.costs[vehicle] - fixed
    for first in range(len(stops) - 1):
        if not _reachable(model, stops, first, 2 * request):
            continue
        for second in range(first, len(stops) - 1):
            if second > first and not _reachable(model, stops, second, 2 * request + 1):
                continue
            splice(model, stops, trial, request, (first, second))
            duration = summarise(model, vehicle, trial, routes.positions) - fixed
            if duration == np.inf:
                continue
            wait = idle_minutes(trial, first + 1) if first == len(stops) - 2 else 0.0
            cost = duration - before + (weights.wait + weights.wait_by_ratio * ratio) * wait
            threshold = weights.threshold + weights.threshold_by_ratio * ratio
            threshold += weights.threshold_by_length * duration
            if cost < best.cost and (empty or cost < threshold):
                best = RouteInsertion(cost, vehicle, (first, second))
    return best


@inlined
def _reachable(model: RoutingModel, stops: Records, after: int, number: int) -> bool:
    """Return whether the windows allow the node after this position (Algorithm 5)."""
    node, last, following = model.nodes[number], stops[after], stops[after + 1]
    arrives = last.earliest + last.dwell + model.travel[last.place, node.place]
    goes_on = node.earliest + node.dwell + model.travel[node.place, following.place]
    return bool(arrives <= node.latest + EPSILON and goes_on <= following.latest + EPSILON)
