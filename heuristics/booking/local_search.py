"""Short runs of ruin and recreate on the booked routes, centred on one trip."""

import math

import numpy as np

from flexride.core.compiled import helper, kernel
from flexride.heuristics.arrays import Records
from flexride.heuristics.booking.incremental import (
    IncrementalState,
    commit_route,
    remove_from_draft,
    set_request_nodes,
)
from flexride.heuristics.routing.annealing import accept, undo
from flexride.heuristics.routing.insertion import InsertionQuery, best_insertion
from flexride.heuristics.routing.recreate import list_fleet, recreate
from flexride.heuristics.routing.routes import (
    UNSERVED,
    copy_route,
    insert,
    route,
)
from flexride.heuristics.routing.ruin import ruin_at
from flexride.heuristics.routing.state import items, push, push_new
from flexride.heuristics.search.rng import random_index, uniform

ANYWHERE = -1
_MAX_STRINGS = 4
_SAMPLING = 8  # iterations between two evaluations of the choices
# In a route's distance from a seed: the weight of waiting, and the most minutes of noise.
_WAITING_WEIGHT, _NOISE = 0.05, 6.0


@kernel
def improve_around(
    live: IncrementalState, around: int, iterations: int, temperature: float
) -> None:
    """Anneal near one request, or `ANYWHERE`. The routes may end worse than they began."""
    for _ in range(iterations):
        _iterate(live, around, temperature)


@kernel
def estimate_choice_costs(
    live: IncrementalState,
    request: int,
    choices: Records,
    annealing: tuple[int, float],
    totals: Records,
) -> None:
    """Lower each total to the least cost seen with that choice of nodes for a new request.

    The request is inserted with the last choice, the routes are annealed around it, and it is
    removed again. `annealing` is the number of iterations and the temperature.
    """
    model, chain, (iterations, temperature) = live.model, live.chain, annealing
    _price(live, request, choices, chain.tallies[0].cost, totals)
    query = InsertionQuery(request, 0.0, chain.rng, False)
    offer = best_insertion(model, chain.draft, items(chain.candidates), query, np.inf)
    if iterations == 0 or offer.vehicle == UNSERVED:
        return
    insert(model, chain.draft, request, offer.vehicle, offer.after)
    commit_route(chain, offer.vehicle)
    for left in range(iterations - 1, -1, -1):
        _iterate(live, request, temperature)
        if left % _SAMPLING == 0:
            vehicle = chain.draft.vehicle_of[request]
            _price(
                live,
                request,
                choices,
                chain.tallies[0].cost + remove_from_draft(live, request),
                totals,
            )
            if left > 0:
                copy_route(chain.routes, chain.draft, vehicle)
            else:
                chain.routes.vehicle_of[request] = UNSERVED
                commit_route(chain, vehicle)


@helper
def _price(
    live: IncrementalState, request: int, choices: Records, rest: float, totals: Records
) -> None:
    """Price each choice on the draft, which lacks the request and costs `rest`. Keeps the last."""
    model, chain = live.model, live.chain
    list_fleet(live.guide, chain, True)
    query = InsertionQuery(request, 0.0, chain.rng, False)
    for choice in range(len(totals) if rest < np.inf else 0):
        set_request_nodes(model, request, choices[choice])
        offer = best_insertion(
            model, chain.draft, items(chain.candidates), query, totals[choice] - rest
        )
        if offer.vehicle != UNSERVED:
            totals[choice] = rest + offer.cost
    set_request_nodes(model, request, choices[-1])


@helper
def _iterate(live: IncrementalState, around: int, temperature: float) -> None:
    model, chain, rng = live.model, live.chain, live.chain.rng
    chain.pool[0] = chain.touched[0] = 0
    if chain.busy[0] == 0:
        return
    seed = 2 * around + random_index(rng, 2)
    if around == ANYWHERE:
        stops = route(chain.routes, chain.busy[1 + random_index(rng, chain.busy[0])])
        seed = stops[1 + random_index(rng, len(stops) - 2)].node
    _rank_routes(live, seed)
    allowance = -temperature * math.log(1 - uniform(rng))
    strings = min(1 + random_index(rng, _MAX_STRINGS), chain.busy[0])
    allowance -= ruin_at(model, live.guide, chain, live.nearest[:strings], 0.0)
    vehicle = chain.draft.vehicle_of[seed // 2]
    if vehicle != UNSERVED and allowance > -np.inf:
        push(chain.pool, seed // 2)
        push_new(chain.touched, vehicle)
        allowance -= remove_from_draft(live, seed // 2)
    if allowance >= 0 and recreate(model, live.guide, chain, allowance, len(model.vehicles)):
        accept(model, chain)
    else:
        undo(chain)


@helper
def _rank_routes(live: IncrementalState, seed: int) -> None:
    """Rank the routes by their stop nearest to the seed, at a random time in the seed's window."""
    chain, node = live.chain, live.model.nodes[seed]
    time = node.earliest + uniform(chain.rng) * (node.latest - node.earliest)
    travel, count = live.model.travel[node.place], 0
    for vehicle in items(chain.busy):
        least, chosen = np.inf, seed
        for stop in route(chain.routes, vehicle)[1:-1]:
            apart = max(stop.earliest - time, time - stop.latest, 0.0)
            gap = travel[stop.place] + _WAITING_WEIGHT * apart
            if gap < least:
                least, chosen = gap, stop.node
        rank = least + _NOISE * uniform(chain.rng)
        at, count = count, count + 1
        while at > 0 and live.gaps[at - 1] > rank:
            live.gaps[at], live.nearest[at] = live.gaps[at - 1], live.nearest[at - 1]
            at -= 1
        live.gaps[at], live.nearest[at] = rank, chosen
