"""The routes of least reduced cost for each vehicle (§4.3)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.network import Matrix
from flexride.heuristics.columns import WORTHWHILE
from flexride.heuristics.dispatch.board import (
    MOST_STOPS,
    NONE,
    SLACK,
    Board,
    Records,
    Stops,
    place_of,
)
from flexride.heuristics.dispatch.completion import Descent, complete
from flexride.heuristics.dispatch.graph import Graph, Techniques, arcs_from, lay_out, shortlist
from flexride.heuristics.dispatch.labels import Store, admit, bit_of, has_visited
from flexride.heuristics.dispatch.outlook import Outlook, worth_at

_STEPS_AT_ONCE = 10**6  # between two looks at the clock

FIND = np.dtype([("reduced_cost", "f8"), ("cost", "f8"), ("visited", "u8")])


class Market(NamedTuple):
    """The prices that a round is played at, and its closing bell."""

    offers: Records
    vehicle_duals: Matrix  # σ
    stakes: Matrix  # what each vehicle is worth if it makes no more pickups
    outlook: Outlook
    closed: NDArray[np.bool_]  # One vehicle's search can outlast the epoch.


class Workspace(NamedTuple):
    """One thread's."""

    graph: Graph
    store: Store
    descent: Descent


class Found(NamedTuple):
    """By vehicle and rank. A place that is empty has a reduced cost of 0."""

    finds: Records
    routes: Stops  # padded with NONE


@kernel
def label_vehicles(
    board: Board,
    numbers: Stops,
    market: Market,
    techniques: Techniques,
    space: Workspace,
    found: Found,
) -> int:
    """Returns how many are done, which is fewer than all if they take long."""
    graph, offers, steps = space.graph, market.offers, 0
    for done, number in enumerate(numbers):
        if steps > _STEPS_AT_ONCE:
            return done
        candidates = shortlist(board, number, offers, techniques.prune_nodes, graph.candidates)
        if candidates:
            source = lay_out(board, number, offers, graph, candidates)
            _start(board, number, space, candidates, source)
            _search(board, number, market, techniques, space, found, candidates)
        steps += len(offers) + space.store.tallies[number].steps
    return len(numbers)


@helper
def _start(board: Board, number: int, space: Workspace, candidates: int, source: int) -> None:
    vehicle, label = board.vehicles[number], space.store.labels[0]
    label.time, label.load, label.node, label.parent = vehicle.free, vehicle.load, source, NONE
    label.cost, label.waits, label.visited, label.pickups = 0.0, 0.0, 0, 0
    label.riders, label.alive = source // 2 - candidates, True
    for rank in range(label.riders):
        rider = space.store.riders[0, rank]
        rider.dropoff = 2 * (candidates + rank) + 1
        rider.due = board.trips[space.graph.nodes[rider.dropoff].stop >> 1].due
    space.store.tallies[number].stored = 1


@helper
def _search(
    board: Board,
    number: int,
    market: Market,
    techniques: Techniques,
    space: Workspace,
    found: Found,
    candidates: int,
) -> None:
    """Labels are extended in the order of their making, so that short routes come first."""
    graph, store = space.graph, space.store
    labels, tally, nodes = store.labels, store.tallies[number], graph.nodes
    most = min(techniques.pickups, (MOST_STOPS - labels[0].riders) // 2)
    seats, last_call, at = board.vehicles[number].capacity, 0.0, -1
    bar = market.vehicle_duals[number] - WORTHWHILE  # the cost that a route must stay below
    for slot in range(candidates):
        last_call = max(last_call, nodes[2 * slot].latest if techniques.prune_paths else math.inf)
    while (at := at + 1) < tally.stored and not market.closed[0]:
        label = labels[at]
        if not label.alive:
            continue
        if at > 0 and label.node & 1 == 0 and label.cost < bar:
            bar = _offer(board, number, market, space, at, found)
        if label.pickups == most or tally.steps >= techniques.steps:
            continue
        hope = _best_gain(graph, candidates, most - label.pickups - 1, techniques)
        for arc in arcs_from(board, graph, label.node, candidates, techniques.prune_arcs):
            pickup, arrival = nodes[arc.head], label.time + arc.minutes
            tally.steps += 1
            if label.load + pickup.seats > seats or (
                techniques.prune_paths and arrival > pickup.latest
            ):
                continue
            least = label.cost + arrival - pickup.earliest - pickup.dual - hope
            if least < bar and not has_visited(labels, at, arc.head):
                _extend(board, number, techniques, space, at, arc.head, arrival)
        # A drop-off gets a label only on the way to a pickup. `complete` orders the last ones.
        for rider in store.riders[at, : 0 if techniques.pickups_first else label.riders]:
            arrival = label.time + board.travel[nodes[label.node].place, nodes[rider.dropoff].place]
            if arrival <= last_call:
                _extend(board, number, techniques, space, at, rider.dropoff, arrival)


@inlined
def _best_gain(graph: Graph, candidates: int, pickups: int, techniques: Techniques) -> float:
    """A bound on what so many more pickups take off a cost: none gains more than as the first."""
    if not techniques.prune_by_duals:
        return math.inf
    gain = 0.0
    for candidate in graph.candidates[: min(pickups, candidates)]:
        gain -= min(candidate.cost, 0.0)
    return gain


@inlined
def _extend(
    board: Board,
    number: int,
    techniques: Techniques,
    space: Workspace,
    parent: int,
    head: int,
    arrival: float,
) -> None:
    """Eq. 5 and 7, with the elimination of §4.3.7."""
    store, nodes = space.store, space.graph.nodes
    new = store.tallies[number].stored
    if new == len(store.labels):
        return
    old, label, node, riders = store.labels[parent], store.labels[new], nodes[head], 0
    leaves = arrival + board.dwell
    for rider in store.riders[parent, : old.riders]:
        soonest = arrival
        if rider.dropoff != head:
            if techniques.eliminate:
                soonest = leaves + board.travel[node.place, nodes[rider.dropoff].place]
            kept = store.riders[new, riders]
            kept.dropoff, kept.due = rider.dropoff, rider.due
            riders += 1
        if soonest > rider.due + SLACK:
            return
    label.node, label.parent, label.time, label.load = head, parent, leaves, old.load + node.seats
    label.cost, label.waits = old.cost, old.waits
    label.visited, label.pickups, label.riders = old.visited, old.pickups, riders
    if head & 1 == 0:
        boarding = store.riders[new, riders]
        boarding.dropoff, boarding.due = head + 1, leaves + node.max_ride
        label.waits += arrival - node.earliest
        label.cost += arrival - node.earliest - node.dual
        label.visited |= bit_of(head)
        label.pickups += 1
        label.riders += 1
    admit(space.graph, store, number, techniques)


@helper
def _offer(
    board: Board, number: int, market: Market, space: Workspace, at: int, found: Found
) -> float:
    """A label at a pickup takes the place of a dearer route for the same trips, or the dearest.

    Returns the cost that the next one must stay below.
    """
    label, finds, rank = space.store.labels[at], found.finds[number], 0
    for other in range(len(finds)):
        if finds[other].visited == label.visited:
            rank = other
            break
        if finds[other].reduced_cost > finds[rank].reduced_cost:
            rank = other
    find, dual = finds[rank], market.vehicle_duals[number]
    if label.cost - dual < find.reduced_cost:
        riders, place = space.store.riders[at, : label.riders], space.graph.nodes[label.node].place
        end = complete(board, space.graph, riders, place, label.time, space.descent)
        charge = math.inf
        if end < math.inf:
            last = place_of(board, space.descent.best[label.riders - 1])
            charge = max(market.stakes[number] - worth_at(market.outlook, last, end), 0.0)
        reduced_cost = label.cost + charge - dual
        if reduced_cost < min(find.reduced_cost, -WORTHWHILE):
            find.reduced_cost, find.cost = reduced_cost, label.waits + charge
            find.visited = label.visited
            _trace(space, at, found.routes[number, rank])
    dearest = -math.inf
    for each in finds:
        dearest = max(dearest, each.reduced_cost)
    bar: float = dual + min(dearest, -WORTHWHILE)
    return bar


@helper
def _trace(space: Workspace, at: int, route: Stops) -> None:
    """The label's stops, and then those of its completion."""
    labels, nodes, label = space.store.labels, space.graph.nodes, space.store.labels[at]
    size = labels[0].riders + 2 * label.pickups
    made = size - label.riders
    for position in range(made, len(route)):
        route[position] = space.descent.best[position - made] if position < size else NONE
    for position in range(made - 1, -1, -1):
        route[position], at = nodes[labels[at].node].stop, labels[at].parent
