"""Completion bounds: lower bounds on the rest of a trip, which order and prune the labels."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper
from flexride.core.network import Matrix
from flexride.heuristics.first_mile.model import (
    TIME_EPSILON,
    ArcMask,
    FirstMileDuals,
    FirstMileModel,
)


class CompletionBound(NamedTuple):
    """The least reduced cost to the station by [budget, request], ignoring wishes and times.

    Two-cycles are excluded: `second` is the least cost of a path that does not begin with `via`.
    """

    best: Matrix
    second: Matrix
    via: NDArray[np.int32]
    weights: NDArray[np.int64]  # what each request takes of the budget


def make_completion_bound(weights: NDArray[np.int64], budget: int) -> CompletionBound:
    shape = budget + 1, len(weights)
    return CompletionBound(
        np.empty(shape), np.empty(shape), np.empty(shape, np.int32), weights.copy()
    )


def possible_arcs(model: FirstMileModel) -> ArcMask:
    """Return the arcs that time windows, deadlines and seats allow."""
    requests, kinds, count = model.requests, model.kinds, len(model.requests)
    leaves, due = (
        np.append(requests[a], kinds[b]) for a, b in (("earliest", "ready"), ("due",) * 2)
    )
    free = kinds["seats"] - kinds["load"]
    room = np.append(free.max() - requests["load"], free)
    time = np.maximum(leaves[:, None] + model.minutes[:, :count], requests["earliest"])
    arcs = np.empty(model.minutes.shape, bool)
    arcs[:, :count] = (
        time <= np.minimum(requests["latest"], due[:, None] - requests["least"]) + TIME_EPSILON
    )
    arcs[:, :count] &= room[:, None] >= requests["load"]
    arcs[:, count] = leaves + model.minutes[:, count] <= due + TIME_EPSILON
    arcs[np.arange(count), np.arange(count)] = False
    return arcs


@helper
def update_completion_bound(
    model: FirstMileModel, prices: FirstMileDuals, km_cost: float, bound: CompletionBound
) -> None:
    """Fill in the completion bound for these duals by dynamic programming."""
    station = len(model.requests)
    for budget in range(len(bound.best)):
        for tail in range(station):
            best = km_cost * model.km[tail, station] if prices.arcs[tail, station] else math.inf
            second, via = math.inf, station
            for head in range(station if budget else 0):
                left = budget - bound.weights[head]
                if prices.arcs[tail, head] and left >= 0:
                    cost = km_cost * model.km[tail, head] - prices.requests[head]
                    back = bound.via[left, head] == tail
                    cost += bound.second[left, head] if back else bound.best[left, head]
                    if cost < best:
                        best, second, via = cost, best, head
                    elif cost < second:
                        second = cost
            bound.best[budget, tail], bound.second[budget, tail] = best, second
            bound.via[budget, tail] = via
