"""The routing engine's compiled state, edited in place as trips are added and removed.

The model has spare request slots. They are on no list, so the search never tries them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.heuristics.arrays import Records
from flexride.heuristics.routing.annealing import list_used_vehicles
from flexride.heuristics.routing.guide import SearchGuide
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import (
    UNSERVED,
    Orders,
    copy_route,
    insert,
    orders_of,
    remove_unassigned,
    route,
    set_node,
    set_order,
)
from flexride.heuristics.routing.state import ChainState, make_chain
from flexride.heuristics.search.rng import RngState


class IncrementalState(NamedTuple):
    model: RoutingModel
    guide: SearchGuide
    chain: ChainState
    nearest: NDArray[np.int32]  # scratch: a node of each route, nearest first
    gaps: NDArray[np.float64]  # scratch: how near those are


def make_incremental_state(model: RoutingModel, orders: Orders, rng: RngState) -> IncrementalState:
    fleet, chain = len(model.vehicles), make_chain(model, rng, archived=False)
    # With no neighbours and no priorities, every route is tried and requests come in random order.
    neighbours, priorities = np.zeros((0, 0), np.int32), np.zeros((1, len(model.penalties)))
    guide = SearchGuide(
        neighbours, priorities, np.arange(fleet), np.array([0, fleet]), 1.0, math.inf
    )
    live = IncrementalState(model, guide, chain, np.zeros(fleet, np.int32), np.zeros(fleet))
    set_orders(live, orders)
    return live


def set_orders(live: IncrementalState, orders: Orders) -> None:
    """Assign these routes to the first vehicles, and empty the rest."""
    model, _, chain, *_ = live
    for vehicle, old in enumerate(orders_of(chain.draft)):
        new = orders[vehicle] if vehicle < len(orders) else []
        if old != new:
            set_order(model, chain.draft, vehicle, new)
    _commit_all(live)


@kernel
def insert_request(
    live: IncrementalState, request: int, vehicle: int, after: tuple[int, int]
) -> None:
    insert(live.model, live.chain.draft, request, vehicle, after)
    commit_route(live.chain, vehicle)


@kernel
def delete_request(live: IncrementalState, request: int, last: int) -> None:
    """Remove a request and give its number to `last`, whose nodes must already be moved there."""
    draft = live.chain.draft
    ours, theirs = draft.vehicle_of[request], draft.vehicle_of[last]
    remove_from_draft(live, request)
    if request != last:
        stops = route(draft, theirs)
        for at in range(1, len(stops) - 1):
            if stops[at].node // 2 == last:
                leg = stops[at].leg
                set_node(live.model, stops, at, 2 * request + stops[at].node % 2)
                stops[at].leg = leg
    draft.vehicle_of[last] = live.chain.routes.vehicle_of[last] = UNSERVED
    draft.vehicle_of[request] = UNSERVED if request == last else theirs
    commit_route(live.chain, ours)
    commit_route(live.chain, theirs)


@helper
def remove_from_draft(live: IncrementalState, request: int) -> float:
    """Remove a request from the draft, and return the change in cost."""
    draft = live.chain.draft
    vehicle, draft.vehicle_of[request] = draft.vehicle_of[request], UNSERVED
    return remove_unassigned(live.model, draft, vehicle)


@kernel
def _commit_all(live: IncrementalState) -> None:
    for vehicle in range(len(live.model.vehicles)):
        commit_route(live.chain, vehicle)


@inlined
def set_request_nodes(model: RoutingModel, request: int, pair: Records) -> None:
    """Set a request's pickup and drop-off nodes."""
    for end in range(2):
        model.nodes[2 * request + end] = pair[end]


@helper
def commit_route(chain: ChainState, vehicle: int) -> None:
    """Copy one vehicle's draft route to the current routes, and update the total cost."""
    copy_route(chain.draft, chain.routes, vehicle)
    list_used_vehicles(chain)
    chain.tallies[0].cost = 0.0
    for cost in chain.routes.costs:
        chain.tallies[0].cost += cost
