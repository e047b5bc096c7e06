"""The compiled annealing loop: ruin the routes, recreate them, and accept or undo the result."""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper, inlined, kernel
from flexride.heuristics.arrays import Numbers
from flexride.heuristics.routing.archive import archive_route
from flexride.heuristics.routing.guide import SearchGuide
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.recreate import recreate
from flexride.heuristics.routing.routes import UNSERVED, FleetRoutes, copy_route, is_used, route
from flexride.heuristics.routing.ruin import ruin
from flexride.heuristics.routing.state import ChainState, items, push
from flexride.heuristics.search.rng import uniform

_LEAST_GAIN = 1e-6  # A smaller gain is rounding error.


class AnnealingBatch(NamedTuple):
    """Parameters of a batch of iterations, which ends at `iterations` or at `work`.

    The price of each unserved required request rises by `pressure` per iteration. With
    `until_served`, the batch ends as soon as every required request is served.
    """

    iterations: int
    work: int
    temperature: float
    fleet: int
    pressure: float
    until_served: bool


@kernel
def anneal(
    model: RoutingModel, guide: SearchGuide, chain: ChainState, stretch: AnnealingBatch
) -> None:
    """Run one batch of ruin-and-recreate iterations at a fixed temperature."""
    tally = chain.tallies[0]
    tally.work = tally.complete = 0
    for _ in range(stretch.iterations):
        if tally.work > stretch.work or (stretch.until_served and tally.missing == 0):
            return
        tally.iterations += 1
        tally.complete += tally.missing == 0
        chain.pool[0] = chain.touched[0] = 0
        allowance = -stretch.temperature * math.log(1 - uniform(chain.rng))
        allowance -= ruin(model, guide, chain)
        for vehicle in items(chain.touched):
            tally.work += chain.pool[0] * chain.routes.sizes[vehicle] ** 2
        if allowance >= 0 and recreate(model, guide, chain, allowance, stretch.fleet):
            accept(model, chain)
            if not stretch.until_served:
                _archive(model, chain, items(chain.touched))
        else:
            undo(chain)
        for request in items(chain.absent):
            if model.penalties[request] == np.inf:
                chain.prices[request] += stretch.pressure
    if not stretch.until_served:
        _archive(model, chain, items(chain.busy))


@kernel
def adopt_draft(model: RoutingModel, chain: ChainState) -> None:
    """Make the draft the current solution after it was edited outside the loop."""
    tally, routes = chain.tallies[0], chain.routes
    routes.vehicle_of[:] = UNSERVED
    tally.cost, chain.absent[0] = 0.0, 0
    for vehicle in range(len(routes.sizes)):
        copy_route(chain.draft, routes, vehicle)
        tally.cost += routes.costs[vehicle]
    chain.changed[:] = True
    list_used_vehicles(chain)
    _count_absent(model, chain)
    _store_if_best(model, chain)


@inlined
def accept(model: RoutingModel, chain: ChainState) -> None:
    commit(model, chain)
    _store_if_best(model, chain)


@inlined
def commit(model: RoutingModel, chain: ChainState) -> bool:
    """Copy the draft to the routes, and return whether they serve the same requests as before."""
    tally, routes, draft = chain.tallies[0], chain.routes, chain.draft
    same_fleet = True
    for vehicle in items(chain.touched):
        same_fleet &= is_used(draft, vehicle) == is_used(routes, vehicle)
        tally.cost += draft.costs[vehicle] - routes.costs[vehicle]
        chain.changed[vehicle] = True
    same_served = True
    for request in items(chain.pool):
        was, now = routes.vehicle_of[request], draft.vehicle_of[request]
        same_served &= (was == UNSERVED) == (now == UNSERVED)
    _copy_changes(chain, draft, routes)
    if not same_fleet:
        list_used_vehicles(chain)
    if not same_served:
        _count_absent(model, chain)
    return same_served


@inlined
def undo(chain: ChainState) -> None:
    _copy_changes(chain, chain.routes, chain.draft)


@helper
def _copy_changes(chain: ChainState, source: FleetRoutes, target: FleetRoutes) -> None:
    for request in items(chain.pool):
        target.vehicle_of[request] = source.vehicle_of[request]
    for vehicle in items(chain.touched):
        copy_route(source, target, vehicle)


@helper
def _archive(model: RoutingModel, chain: ChainState, vehicles: Numbers) -> None:
    merit = chain.tallies[0].cost
    for request in items(chain.absent):
        merit += chain.prices[request] if model.penalties[request] == np.inf else 0.0
    for vehicle in vehicles:
        archive_route(model, chain.archive, chain.routes, vehicle, merit)


@helper
def list_used_vehicles(chain: ChainState) -> None:
    chain.busy[0] = 0
    for vehicle in range(len(chain.routes.sizes)):
        if is_used(chain.routes, vehicle):
            push(chain.busy, vehicle)


@helper
def _count_absent(model: RoutingModel, chain: ChainState) -> None:
    tally = chain.tallies[0]
    for request in items(chain.absent):
        tally.cost -= model.penalties[request] if model.penalties[request] < np.inf else 0.0
    chain.absent[0] = tally.missing = 0
    for request in range(len(model.penalties)):
        if chain.routes.vehicle_of[request] == UNSERVED:
            push(chain.absent, request)
            if model.penalties[request] < np.inf:
                tally.cost += model.penalties[request]
            else:
                tally.missing += 1


@helper
def _store_if_best(model: RoutingModel, chain: ChainState) -> None:
    tally = chain.tallies[0]
    fleet = chain.busy[0] if model.fewest_vehicles else 0
    best = tally.best_missing, tally.best_fleet, tally.best_cost - _LEAST_GAIN
    if (tally.missing, fleet, tally.cost) >= best:
        return
    tally.best_missing, tally.best_fleet, tally.best_cost = tally.missing, fleet, tally.cost
    store_best(chain)


@helper
def store_best(chain: ChainState) -> None:
    """Store the current routes as the best solution."""
    for vehicle in range(len(chain.changed)):
        if chain.changed[vehicle]:
            stops = route(chain.routes, vehicle)
            for at in range(len(stops)):
                chain.best_nodes[vehicle, at] = stops[at].node
            chain.best_sizes[vehicle], chain.changed[vehicle] = len(stops), False
