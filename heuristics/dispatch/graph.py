"""One vehicle's pricing graph, with its nodes and arcs pruned (Amiri et al., §4.3.2 and §4.3.4).

The s-th trip of the graph has the nodes 2s and 2s + 1. The candidates come first, then the riders
on board, and then the source.
"""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper, macro
from flexride.heuristics.arrays import Records
from flexride.heuristics.dispatch.fleet_state import MAX_STOPS, NONE, FleetState, is_aboard

# A waiting trip, with its dual (π) and the latest time at which a pickup can lower the cost.
PRICED_REQUEST = np.dtype(
    [(name, "i4") for name in ("trip", "origin", "seats")]
    + [(name, "f8") for name in ("earliest", "dual", "latest")],
    align=True,
)
# No path leaves a node before `soonest`. `newest` heads the linked list of its `labels`.
NODE = np.dtype(
    [(name, "i4") for name in ("stop", "place", "seats", "arcs", "newest", "labels")]
    + [(name, "f8") for name in ("earliest", "dual", "latest", "soonest", "max_ride")],
    align=True,
)
ARC = np.dtype([("head", "i4"), ("minutes", "f8")], align=True)
CANDIDATE = np.dtype([("request", "i4"), ("cost", "f8")], align=True)


class AccelerationTechniques(NamedTuple):
    """The labeling options of `RtcgSettings`, in a form that compiled code accepts."""

    prune_nodes: bool
    prune_arcs: bool
    prune_paths: bool
    prune_by_duals: bool
    eliminate: bool
    relaxed_dominance: bool
    pickups_first: bool
    pickups: int
    labels: int
    order: int
    steps: int


class VehicleGraph(NamedTuple):
    candidates: Records
    nodes: Records
    arcs: Records  # [tail, rank], towards pickups


def make_vehicle_graph(candidates: int) -> VehicleGraph:
    nodes = 2 * (candidates + MAX_STOPS) + 1
    return VehicleGraph(
        np.empty(candidates, CANDIDATE), np.empty(nodes, NODE), np.empty((nodes, candidates), ARC)
    )


@helper
def select_candidates(
    fleet: FleetState, number: int, requests: Records, prune: bool, ranked: Records
) -> int:
    """Rank the requests by their reduced cost as a first pickup, and return how many are kept."""
    vehicle, count = fleet.vehicles[number], 0
    minutes = fleet.travel[vehicle.place]
    for at in range(len(requests)):
        request = requests[at]
        if request.seats > vehicle.capacity or (prune and vehicle.free > request.latest):
            continue
        arrival = vehicle.free + minutes[request.origin]
        cost = arrival - request.earliest - request.dual
        if (prune and arrival > request.latest) or (
            count == len(ranked) and cost >= ranked[-1].cost
        ):
            continue
        count = min(count + 1, len(ranked))
        rank = count - 1
        while rank > 0 and ranked[rank - 1].cost > cost:
            ranked[rank].request, ranked[rank].cost = (
                ranked[rank - 1].request,
                ranked[rank - 1].cost,
            )
            rank -= 1
        ranked[rank].request, ranked[rank].cost = at, cost
    return count


@helper
def build_nodes(
    fleet: FleetState, number: int, requests: Records, graph: VehicleGraph, candidates: int
) -> int:
    """Build the nodes of a vehicle's graph, and return the index of the source."""
    vehicle, nodes = fleet.vehicles[number], graph.nodes
    for slot in range(candidates):
        request = requests[graph.candidates[slot].request]
        pickup, trip = nodes[2 * slot], fleet.trips[request.trip]
        _set_node(fleet, graph, 2 * slot, 2 * request.trip, vehicle.place, vehicle.free)
        _set_node(fleet, graph, 2 * slot + 1, 2 * request.trip + 1, trip.origin, pickup.soonest)
        pickup.earliest, pickup.dual, pickup.latest = request.earliest, request.dual, request.latest
    node = 2 * candidates
    for stop in fleet.routes[number, : vehicle.size]:
        if is_aboard(fleet, stop):
            _set_node(fleet, graph, node + 1, stop, vehicle.place, vehicle.free)
            node += 2
    source = nodes[node]
    source.place, source.soonest, source.arcs = vehicle.place, vehicle.free, NONE
    return node


@macro
def arcs_from(
    fleet: FleetState, graph: VehicleGraph, tail: int, candidates: int, prune: bool
) -> Records:
    """Return the arcs that leave a node, built on first use because most nodes are never left."""
    node, arcs = graph.nodes[tail], graph.arcs[tail]
    if node.arcs == NONE:
        node.arcs = 0
        for head in range(0, 2 * candidates, 2):
            pickup = graph.nodes[head]
            minutes = fleet.travel[node.place, pickup.place]
            if math.isfinite(minutes) and not (prune and node.soonest + minutes > pickup.latest):
                arcs[node.arcs].head, arcs[node.arcs].minutes = head, minutes
                node.arcs += 1
    found: Records = arcs[: node.arcs]
    return found


@helper
def _set_node(
    fleet: FleetState, graph: VehicleGraph, at: int, stop: int, before: int, leaves: float
) -> None:
    node, trip = graph.nodes[at], fleet.trips[stop >> 1]
    node.stop, node.max_ride = stop, trip.max_ride
    node.place = trip.destination if stop & 1 else trip.origin
    node.seats = -trip.seats if stop & 1 else trip.seats
    node.soonest = leaves + fleet.travel[before, node.place] + fleet.dwell
    node.arcs, node.newest, node.labels = NONE, NONE, 0
