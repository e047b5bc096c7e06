"""From a label to the sink: the order in which those on board are dropped off."""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper
from flexride.core.network import Matrix
from flexride.heuristics.dispatch.board import MOST_STOPS, SLACK, Board, Records, Stops
from flexride.heuristics.dispatch.graph import Graph

_MOST_STEPS = 2000  # Six parties have 1,956 partial orders.


class Descent(NamedTuple):
    """A depth-first search, by depth."""

    ranks: Stops
    times: Matrix
    best: Stops


def make_descent() -> Descent:
    ranks, best = np.empty((2, MOST_STOPS + 1), np.int32)
    return Descent(ranks, np.empty(MOST_STOPS + 1), best)


@helper
def complete(
    board: Board, graph: Graph, riders: Records, place: int, time: float, descent: Descent
) -> float:
    """The soonest that all can be dropped off in time, if at all, with those stops in `best`."""
    ranks, times, nodes = descent.ranks, descent.times, graph.nodes
    depth, taken, steps, soonest = 0, 0, 0, math.inf
    ranks[0], times[0] = -1, time
    while depth >= 0 and steps < _MOST_STEPS:
        ranks[depth] += 1
        rank = ranks[depth]
        if rank == len(riders):
            depth -= 1
            taken ^= 1 << ranks[max(depth, 0)]
        elif not taken >> rank & 1:
            steps += 1
            here = nodes[riders[ranks[depth - 1]].dropoff].place if depth else place
            arrival = times[depth] + board.travel[here, nodes[riders[rank].dropoff].place]
            if arrival > riders[rank].due + SLACK or arrival >= soonest:
                continue
            if depth == len(riders) - 1:
                soonest = arrival
                for at in range(len(riders)):
                    descent.best[at] = nodes[riders[ranks[at]].dropoff].stop
            else:
                depth, taken = depth + 1, taken | 1 << rank
                ranks[depth], times[depth] = -1, arrival + board.dwell
    return soonest + board.dwell
