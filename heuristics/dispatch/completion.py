"""Completes a partial route by finding the fastest order in which to drop off its riders."""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper
from flexride.core.network import Matrix
from flexride.heuristics.arrays import Records
from flexride.heuristics.dispatch.fleet_state import MAX_STOPS, TIME_TOLERANCE, FleetState, Stops
from flexride.heuristics.dispatch.graph import VehicleGraph

_MAX_STEPS = 2000  # Six parties have 1,956 partial orders.


class DropoffSearch(NamedTuple):
    """The arrays of the depth-first search over drop-off orders, indexed by depth."""

    ranks: Stops
    times: Matrix
    best: Stops


def make_dropoff_search() -> DropoffSearch:
    ranks, best = np.empty((2, MAX_STOPS + 1), np.int32)
    return DropoffSearch(ranks, np.empty(MAX_STOPS + 1), best)


@helper
def order_dropoffs(
    fleet: FleetState,
    graph: VehicleGraph,
    riders: Records,
    place: int,
    time: float,
    dfs: DropoffSearch,
) -> float:
    """Return the earliest end of a feasible drop-off order, or inf. Its stops go in `dfs.best`."""
    ranks, times, nodes = dfs.ranks, dfs.times, graph.nodes
    depth, taken, steps, soonest = 0, 0, 0, math.inf
    ranks[0], times[0] = -1, time
    while depth >= 0 and steps < _MAX_STEPS:
        ranks[depth] += 1
        rank = ranks[depth]
        if rank == len(riders):
            depth -= 1
            taken ^= 1 << ranks[max(depth, 0)]
        elif not taken >> rank & 1:
            steps += 1
            here = nodes[riders[ranks[depth - 1]].dropoff].place if depth else place
            arrival = times[depth] + fleet.travel[here, nodes[riders[rank].dropoff].place]
            if arrival > riders[rank].due + TIME_TOLERANCE or arrival >= soonest:
                continue
            if depth == len(riders) - 1:
                soonest = arrival
                for at in range(len(riders)):
                    dfs.best[at] = nodes[riders[ranks[at]].dropoff].stop
            else:
                depth, taken = depth + 1, taken | 1 << rank
                ranks[depth], times[depth] = -1, arrival + fleet.dwell
    return soonest + fleet.dwell
