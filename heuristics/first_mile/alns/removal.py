"""The removal operators (§4.6.1)."""

import math

from flexride.core.compiled import helper, inlined
from flexride.heuristics.chance import below, uniform
from flexride.heuristics.first_mile.alns.state import UNSERVED, Shop, cost_without, empty, remove
from flexride.heuristics.first_mile.model import Model

REMOVALS = RANDOM, WORST, ROUTE, NEARBY, SAME_WISHES, REACHABLE = range(6)

_NOISE = 0.5  # on the scores, or a solution would always lose the same requests


@helper
def destroy(shop: Shop, operator: int, count: int) -> None:
    """Takes out `count` requests, or a few more with the rest of a route."""
    seed = _any_served(shop)
    while count > 0 and seed != UNSERVED:
        if operator in (RANDOM, ROUTE):
            count -= (
                remove(shop, seed) if operator == RANDOM else empty(shop, shop.draft.car_of[seed])
            )
            seed = _any_served(shop)
        else:
            request = _foremost(shop, operator, seed)
            count -= count if request == UNSERVED else remove(shop, request)


@helper
def _any_served(shop: Shop) -> int:
    served = 0
    for request, car in enumerate(shop.draft.car_of):
        shop.pending[served] = request
        served += car != UNSERVED
    return int(shop.pending[below(shop.chance, served)]) if served else UNSERVED


@helper
def _foremost(shop: Shop, operator: int, seed: int) -> int:
    """The request whose removal saves most, or the one that is closest to the seed."""
    chosen, least = UNSERVED, math.inf
    for request, car in enumerate(shop.draft.car_of):
        if car != UNSERVED:
            if operator == WORST:
                score = cost_without(shop, request) - shop.draft.costs[car]
            else:
                score = _closeness(shop.model, operator, seed, request)
            score *= 1 + _NOISE * uniform(shop.chance)
            if score < least:
                chosen, least = request, score
    return chosen


@inlined
def _closeness(model: Model, operator: int, first: int, second: int) -> float:
    """CL of the three Shaw operators."""
    one, other = model.requests[first], model.requests[second]
    if first == second:
        return 0.0
    if operator == NEARBY:
        return float(model.minutes[first, second])
    if operator == SAME_WISHES:
        return float(abs(one.max_ride - other.max_ride) + abs(one.due - other.due))
    there = abs(one.earliest - other.latest - model.minutes[first, second])
    return float(max(there, abs(other.earliest - one.latest - model.minutes[second, first])))
