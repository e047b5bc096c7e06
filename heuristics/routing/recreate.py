"""The recreate step: greedy insertion of unassigned requests into the draft routes."""

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.heuristics.arrays import Numbers
from flexride.heuristics.routing.guide import SearchGuide
from flexride.heuristics.routing.insertion import InsertionQuery, best_insertion
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import UNSERVED, insert, is_used
from flexride.heuristics.routing.state import ChainState, items, list_idle_vehicles, push, push_new
from flexride.heuristics.search.rng import random_index, uniform

_SMALL_FLEET, _NEARBY_ROUTES = 28, 20
_BLINK_RATE = 0.01
# Probabilities per iteration.
_HIGHEST_PRICE_FIRST, _SHUFFLED, _INSERT_AT_A_LOSS = 0.7, 0.3, 0.04


@kernel
def construct(
    model: RoutingModel, guide: SearchGuide, chain: ChainState, requests: Numbers
) -> None:
    """Add each request at its cheapest place on any vehicle, whatever its penalty."""
    for request in requests:
        query = InsertionQuery(request, 0.0, chain.rng, False)
        for with_spares in (not model.fewest_vehicles, True):
            list_fleet(guide, chain, with_spares)
            offer = best_insertion(model, chain.draft, items(chain.candidates), query, np.inf)
            if offer.vehicle != UNSERVED:
                insert(model, chain.draft, request, offer.vehicle, offer.after)
            if offer.vehicle != UNSERVED or with_spares:
                break


@helper
def recreate(
    model: RoutingModel, guide: SearchGuide, chain: ChainState, allowance: float, fleet: int
) -> bool:
    """Insert or reject each request in the pool, with at most `fleet` vehicles in use.

    Returns false as soon as the added cost exceeds `allowance`.
    """
    draft, rng, used = chain.draft, chain.rng, chain.busy[0]
    for vehicle in items(chain.touched):
        used += int(is_used(draft, vehicle)) - int(is_used(chain.routes, vehicle))
    if used > fleet:
        return False
    _sort_pool(guide, chain)
    list_idle_vehicles(guide, chain, used < fleet)
    # Sometimes insert the first request at a loss, since later ones may share its detour.
    at_a_loss = uniform(rng) < _INSERT_AT_A_LOSS
    for request in items(chain.pool):
        _list_nearby(guide, chain, request)
        vehicles, ceiling = items(chain.candidates), min(chain.prices[request], allowance)
        if at_a_loss:
            at_a_loss, ceiling = False, allowance
            if chain.spares[0] > 0 and uniform(rng) < 0.5:
                vehicles = items(chain.spares)[:1]
        offer = best_insertion(
            model, draft, vehicles, InsertionQuery(request, _BLINK_RATE, rng, False), ceiling
        )
        if offer.vehicle == UNSERVED:
            allowance -= chain.prices[request]
        else:
            opens = not is_used(draft, offer.vehicle)
            push_new(chain.touched, offer.vehicle)
            allowance -= insert(model, draft, request, offer.vehicle, offer.after)
            if opens:
                used += 1
                list_idle_vehicles(guide, chain, used < fleet)
        if allowance < 0:
            return False
    return True


@inlined
def list_fleet(guide: SearchGuide, chain: ChainState, with_spares: bool) -> None:
    """List as candidates every used vehicle, and optionally one idle vehicle of each kind."""
    chain.candidates[0] = 0
    for kind in range(len(guide.kind_starts) - 1):
        wants_spare = with_spares
        for vehicle in guide.by_kind[guide.kind_starts[kind] : guide.kind_starts[kind + 1]]:
            if is_used(chain.draft, vehicle) or wants_spare:
                push(chain.candidates, vehicle)
            wants_spare &= is_used(chain.draft, vehicle)


@inlined
def _list_nearby(guide: SearchGuide, chain: ChainState, request: int) -> None:
    """List the candidate vehicles for a request: all of a small fleet, or else the nearby ones."""
    draft, candidates = chain.draft, chain.candidates
    candidates[0] = 0
    for vehicle in items(chain.touched):
        if is_used(draft, vehicle):
            push(candidates, vehicle)
    if chain.busy[0] <= _SMALL_FLEET or len(guide.neighbours) == 0:
        for vehicle in items(chain.busy):
            if is_used(draft, vehicle):
                push_new(candidates, vehicle)
    else:
        for rank in range(2 * guide.neighbours.shape[1]):
            if candidates[0] >= _NEARBY_ROUTES:
                break
            vehicle = draft.vehicle_of[guide.neighbours[2 * request + rank % 2, rank // 2] // 2]
            if vehicle != UNSERVED:
                push_new(candidates, vehicle)
    for vehicle in items(chain.spares):
        push(candidates, vehicle)


@inlined
def _sort_pool(guide: SearchGuide, chain: ChainState) -> None:
    pool, rng = items(chain.pool), chain.rng
    for at in range(1, len(pool)):
        other = random_index(rng, at + 1)
        pool[at], pool[other] = pool[other], pool[at]
    if chain.absent[0] > 0 and uniform(rng) < _HIGHEST_PRICE_FIRST:
        _sort_descending(pool, chain.prices)
    elif uniform(rng) >= _SHUFFLED:
        _sort_descending(pool, guide.priorities[random_index(rng, len(guide.priorities))])


@helper
def _sort_descending(pool: Numbers, keys: NDArray[np.float64]) -> None:
    for end in range(1, len(pool)):
        request, at = pool[end], end
        while at > 0 and keys[pool[at - 1]] < keys[request]:
            pool[at] = pool[at - 1]
            at -= 1
        pool[at] = request
