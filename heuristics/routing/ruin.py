"""The ruin step: removal of strings of consecutive stops near a random seed stop.

The strings are those of Christiaens and Vanden Berghe (2020), "Slack induction by string removals
for vehicle routing problems". Removing a stop removes its request's other stop too.
"""

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.heuristics.routing.guide import SearchGuide
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.routes import UNSERVED, remove_unassigned, route
from flexride.heuristics.routing.state import ChainState, items, push, push_new
from flexride.heuristics.routing.tail_swap import swap_tails
from flexride.heuristics.search.rng import random_index, uniform

_MEAN_REMOVED = 7  # stops in all strings together
_LONGEST_STRING = 4
_MAX_RETRIED = 8  # unserved requests in one iteration
_LONGEST_CLEARED = 60  # stops of a route that may be taken out whole
# Probabilities per iteration.
_SEED_UNSERVED, _CLEAR_ROUTE, _SWAP_TAILS = 0.5, 0.01, 0.3


@helper
def ruin(model: RoutingModel, guide: SearchGuide, chain: ChainState) -> float:
    """Move requests to the pool, and return the change in cost without their penalties."""
    rng, absent = chain.rng, items(chain.absent)
    seed = random_index(rng, 2 * len(chain.prices))
    if chain.tallies[0].missing > 0 and uniform(rng) < _SEED_UNSERVED:
        seed = 2 * absent[random_index(rng, len(absent))] + seed % 2
    change = 0.0
    if len(absent) <= _MAX_RETRIED:
        for request in absent:
            change += _retry(chain, request)
    elif chain.routes.vehicle_of[seed // 2] == UNSERVED:
        change += _retry(chain, seed // 2)
    return ruin_at(model, guide, chain, guide.neighbours[seed], change)


@helper
def ruin_at(
    model: RoutingModel,
    guide: SearchGuide,
    chain: ChainState,
    nodes: NDArray[np.int32],
    change: float,
) -> float:
    """Remove a string from the first few routes with these nodes; add the cost to `change`."""
    rng, retries = chain.rng, _MAX_RETRIED
    strings = 1 + int(uniform(rng) * (4 * _MEAN_REMOVED / (1 + _LONGEST_STRING) - 1))
    for node in nodes:
        vehicle = chain.routes.vehicle_of[node // 2]
        if vehicle == UNSERVED and retries > 0:
            change, retries = change + _retry(chain, node // 2), retries - 1
        elif vehicle != UNSERVED and push_new(chain.touched, vehicle):
            _pool_string(chain, vehicle, node)
            change += remove_unassigned(model, chain.draft, vehicle)
            if chain.touched[0] == strings:
                break
    if chain.touched[0] > 0 and change < np.inf and uniform(rng) < _SWAP_TAILS:
        change += swap_tails(model, guide, chain)
    return change


@inlined
def _retry(chain: ChainState, request: int) -> float:
    price: float = chain.prices[request]
    return -price if push_new(chain.pool, request) else 0.0


@inlined
def _pool_string(chain: ChainState, vehicle: int, node: int) -> None:
    rng, stops = chain.rng, route(chain.draft, vehicle)[1:-1]
    length = 1 + random_index(rng, min(_LONGEST_STRING, len(stops)))
    if chain.touched[0] == 1 and len(stops) <= _LONGEST_CLEARED and uniform(rng) < _CLEAR_ROUTE:
        length = len(stops)
    at = 0
    while stops[at].node != node:
        at += 1
    lowest, highest = max(at + 1 - length, 0), min(at, len(stops) - length)
    first = lowest + random_index(rng, highest - lowest + 1)
    for stop in stops[first : first + length]:
        if chain.draft.vehicle_of[stop.node // 2] != UNSERVED:
            chain.draft.vehicle_of[stop.node // 2] = UNSERVED
            push(chain.pool, stop.node // 2)
