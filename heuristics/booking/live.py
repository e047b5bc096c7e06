"""The routing engine's compiled state, edited in place as trips are added and removed.

The model has spare request slots. They are on no list, so the search never tries them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.heuristics.chance import Chance
from flexride.heuristics.routing.annealing import list_busy
from flexride.heuristics.routing.guide import Guide
from flexride.heuristics.routing.model import Model, Records
from flexride.heuristics.routing.routes import (
    UNSERVED,
    Orders,
    close_gaps,
    copy_route,
    insert,
    orders_of,
    place,
    route,
    set_order,
)
from flexride.heuristics.routing.state import Chain, make_chain


class Live(NamedTuple):
    model: Model
    guide: Guide
    chain: Chain
    nearest: NDArray[np.int32]  # scratch: a node of each route, nearest first
    gaps: NDArray[np.float64]  # scratch: how near those are


def make_live(model: Model, orders: Orders, rng: Chance) -> Live:
    fleet, chain = len(model.vehicles), make_chain(model, rng, archived=False)
    # With no neighbours and no priorities, every route is tried and requests come in random order.
    neighbours, priorities = np.zeros((0, 0), np.int32), np.zeros((1, len(model.penalties)))
    guide = Guide(neighbours, priorities, np.arange(fleet), np.array([0, fleet]), 1.0, math.inf)
    live = Live(model, guide, chain, np.zeros(fleet, np.int32), np.zeros(fleet))
    lay(live, orders)
    return live


def lay(live: Live, orders: Orders) -> None:
    """Assign these routes to the first vehicles, and empty the rest."""
    model, _, chain, *_ = live
    for vehicle, old in enumerate(orders_of(chain.draft)):
        new = orders[vehicle] if vehicle < len(orders) else []
        if old != new:
            set_order(model, chain.draft, vehicle, new)
    _settle_all(live)


@kernel
def put_on(live: Live, request: int, vehicle: int, after: tuple[int, int]) -> None:
    insert(live.model, live.chain.draft, request, vehicle, after)
    settle(live.chain, vehicle)


@kernel
def take_off(live: Live, request: int, last: int) -> None:
    """Remove a request and give its number to `last`, whose nodes must already be moved there."""
    draft = live.chain.draft
    ours, theirs = draft.vehicle_of[request], draft.vehicle_of[last]
    lift(live, request)
    if request != last:
        stops = route(draft, theirs)
        for at in range(1, len(stops) - 1):
            if stops[at].node // 2 == last:
                leg = stops[at].leg
                place(live.model, stops, at, 2 * request + stops[at].node % 2)
                stops[at].leg = leg
    draft.vehicle_of[last] = live.chain.routes.vehicle_of[last] = UNSERVED
    draft.vehicle_of[request] = UNSERVED if request == last else theirs
    settle(live.chain, ours)
    settle(live.chain, theirs)


@helper
def lift(live: Live, request: int) -> float:
    """Remove a request from the draft, and return the change in cost."""
    draft = live.chain.draft
    vehicle, draft.vehicle_of[request] = draft.vehicle_of[request], UNSERVED
    return close_gaps(live.model, draft, vehicle)


@kernel
def _settle_all(live: Live) -> None:
    for vehicle in range(len(live.model.vehicles)):
        settle(live.chain, vehicle)


@inlined
def choose(model: Model, request: int, pair: Records) -> None:
    """Set a request's pickup and drop-off nodes."""
    for end in range(2):
        model.nodes[2 * request + end] = pair[end]


@helper
def settle(chain: Chain, vehicle: int) -> None:
    """Copy one vehicle's draft route to the current routes, and update the total cost."""
    copy_route(chain.draft, chain.routes, vehicle)
    list_busy(chain)
    chain.tallies[0].cost = 0.0
    for cost in chain.routes.costs:
        chain.tallies[0].cost += cost
