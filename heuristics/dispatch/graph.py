"""One vehicle's pricing graph, with its nodes and arcs pruned (§4.3.2 and §4.3.4).

The s-th trip of the graph has the nodes 2s and 2s + 1. The candidates come first, then the riders
on board, and then the source.
"""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper, macro
from flexride.heuristics.dispatch.board import MOST_STOPS, NONE, Board, Records, is_aboard

# A waiting trip, with its dual (π) and the last moment at which a pickup can be worth while.
OFFER = np.dtype(
    [(name, "i4") for name in ("trip", "origin", "seats")]
    + [(name, "f8") for name in ("earliest", "dual", "latest")],
    align=True,
)
# No path leaves a node before `soonest`. `newest` heads the list of its `labels`.
NODE = np.dtype(
    [(name, "i4") for name in ("stop", "place", "seats", "arcs", "newest", "labels")]
    + [(name, "f8") for name in ("earliest", "dual", "latest", "soonest", "max_ride")],
    align=True,
)
ARC = np.dtype([("head", "i4"), ("minutes", "f8")], align=True)
CANDIDATE = np.dtype([("offer", "i4"), ("cost", "f8")], align=True)


class Techniques(NamedTuple):
    """`RtcgSettings` as compiled code takes them."""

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


class Graph(NamedTuple):
    candidates: Records
    nodes: Records
    arcs: Records  # [tail, rank], towards pickups


def make_graph(candidates: int) -> Graph:
    nodes = 2 * (candidates + MOST_STOPS) + 1
    return Graph(
        np.empty(candidates, CANDIDATE), np.empty(nodes, NODE), np.empty((nodes, candidates), ARC)
    )


@helper
def shortlist(board: Board, number: int, offers: Records, prune: bool, ranked: Records) -> int:
    """Rank the offers by their reduced cost as a first pickup. Returns how many are kept."""
    vehicle, count = board.vehicles[number], 0
    minutes = board.travel[vehicle.place]
    for at in range(len(offers)):
        offer = offers[at]
        if offer.seats > vehicle.capacity or (prune and vehicle.free > offer.latest):
            continue
        arrival = vehicle.free + minutes[offer.origin]
        cost = arrival - offer.earliest - offer.dual
        if (prune and arrival > offer.latest) or (count == len(ranked) and cost >= ranked[-1].cost):
            continue
        count = min(count + 1, len(ranked))
        rank = count - 1
        while rank > 0 and ranked[rank - 1].cost > cost:
            ranked[rank].offer, ranked[rank].cost = ranked[rank - 1].offer, ranked[rank - 1].cost
            rank -= 1
        ranked[rank].offer, ranked[rank].cost = at, cost
    return count


@helper
def lay_out(board: Board, number: int, offers: Records, graph: Graph, candidates: int) -> int:
    """Make the nodes. Returns the source."""
    vehicle, nodes = board.vehicles[number], graph.nodes
    for slot in range(candidates):
        offer = offers[graph.candidates[slot].offer]
        pickup, trip = nodes[2 * slot], board.trips[offer.trip]
        _set_node(board, graph, 2 * slot, 2 * offer.trip, vehicle.place, vehicle.free)
        _set_node(board, graph, 2 * slot + 1, 2 * offer.trip + 1, trip.origin, pickup.soonest)
        pickup.earliest, pickup.dual, pickup.latest = offer.earliest, offer.dual, offer.latest
    node = 2 * candidates
    for stop in board.routes[number, : vehicle.size]:
        if is_aboard(board, stop):
            _set_node(board, graph, node + 1, stop, vehicle.place, vehicle.free)
            node += 2
    source = nodes[node]
    source.place, source.soonest, source.arcs = vehicle.place, vehicle.free, NONE
    return node


@macro
def arcs_from(board: Board, graph: Graph, tail: int, candidates: int, prune: bool) -> Records:
    """Found when they are first needed, since most nodes are never left."""
    node, arcs = graph.nodes[tail], graph.arcs[tail]
    if node.arcs == NONE:
        node.arcs = 0
        for head in range(0, 2 * candidates, 2):
            pickup = graph.nodes[head]
            minutes = board.travel[node.place, pickup.place]
            if math.isfinite(minutes) and not (prune and node.soonest + minutes > pickup.latest):
                arcs[node.arcs].head, arcs[node.arcs].minutes = head, minutes
                node.arcs += 1
    found: Records = arcs[: node.arcs]
    return found


@helper
def _set_node(board: Board, graph: Graph, at: int, stop: int, before: int, leaves: float) -> None:
    node, trip = graph.nodes[at], board.trips[stop >> 1]
    node.stop, node.max_ride = stop, trip.max_ride
    node.place = trip.destination if stop & 1 else trip.origin
    node.seats = -trip.seats if stop & 1 else trip.seats
    node.soonest = leaves + board.travel[before, node.place] + board.dwell
    node.arcs, node.newest, node.labels = NONE, NONE, 0
