"""The removal operators of the first mile's ALNS (He et al., §4.6.1)."""

import math

from flexride.core.compiled import helper, inlined
from flexride.heuristics.first_mile.alns.state import (
    UNSERVED,
    AlnsState,
    cost_without,
    remove,
    remove_trip,
)
from flexride.heuristics.first_mile.model import FirstMileModel
from flexride.heuristics.search.rng import random_index, uniform

REMOVALS = RANDOM, WORST, ROUTE, NEARBY, SAME_WISHES, REACHABLE = range(6)

_NOISE = 0.5  # on the scores, so that a solution does not always lose the same requests


@helper
def destroy(state: AlnsState, operator: int, count: int) -> None:
    """Remove `count` requests, or a few more if a whole route goes."""
    seed = _random_served(state)
    while count > 0 and seed != UNSERVED:
        if operator in (RANDOM, ROUTE):
            count -= (
                remove(state, seed)
                if operator == RANDOM
                else remove_trip(state, state.draft.car_of[seed])
            )
            seed = _random_served(state)
        else:
            request = _next_to_remove(state, operator, seed)
            count -= count if request == UNSERVED else remove(state, request)


@helper
def _random_served(state: AlnsState) -> int:
    served = 0
    for request, car in enumerate(state.draft.car_of):
        state.pending[served] = request
        served += car != UNSERVED
    return int(state.pending[random_index(state.rng, served)]) if served else UNSERVED


@helper
def _next_to_remove(state: AlnsState, operator: int, seed: int) -> int:
    """Return the request whose removal saves most, or the one that is closest to the seed."""
    chosen, least = UNSERVED, math.inf
    for request, car in enumerate(state.draft.car_of):
        if car != UNSERVED:
            if operator == WORST:
                score = cost_without(state, request) - state.draft.costs[car]
            else:
                score = _relatedness(state.model, operator, seed, request)
            score *= 1 + _NOISE * uniform(state.rng)
            if score < least:
                chosen, least = request, score
    return chosen


@inlined
def _relatedness(model: FirstMileModel, operator: int, first: int, second: int) -> float:
    """Return the relatedness measure (CL) of one of the three Shaw operators."""
    one, other = model.requests[first], model.requests[second]
    if first == second:
        return 0.0
    if operator == NEARBY:
        return float(model.minutes[first, second])
    if operator == SAME_WISHES:
        return float(abs(one.max_ride - other.max_ride) + abs(one.due - other.due))
    there = abs(one.earliest - other.latest - model.minutes[first, second])
    return float(max(there, abs(other.earliest - one.latest - model.minutes[second, first])))
