"""The labeling algorithm that finds each vehicle's routes of least reduced cost (Amiri, §4.3)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.network import Matrix
from flexride.heuristics.arrays import Records
from flexride.heuristics.colgen.column_pool import LP_TOLERANCE
from flexride.heuristics.dispatch.completion import DropoffSearch, order_dropoffs
from flexride.heuristics.dispatch.fleet_state import (
    MAX_STOPS,
    NONE,
    TIME_TOLERANCE,
    FleetState,
    Stops,
    place_of,
)
from flexride.heuristics.dispatch.graph import (
    AccelerationTechniques,
    VehicleGraph,
    arcs_from,
    build_nodes,
    select_candidates,
)
from flexride.heuristics.dispatch.labels import DispatchLabelStore, add_label, bit_of, has_visited
from flexride.heuristics.dispatch.terminal_values import TerminalValues, terminal_value

_STEPS_PER_CALL = 10**6  # between checks of the budget

PRICED_ROUTE = np.dtype([("reduced_cost", "f8"), ("cost", "f8"), ("visited", "u8")])


class PricingInputs(NamedTuple):
    """The duals, terminal values and timeout flag of one pricing round."""

    requests: Records
    vehicle_duals: Matrix  # σ
    base_values: Matrix  # each vehicle's terminal value if it makes no more pickups
    values: TerminalValues
    timed_out: NDArray[np.bool_]  # One vehicle's search can outlast the epoch.


class DispatchWorkspace(NamedTuple):
    """The arrays in which one thread runs the labeling."""

    graph: VehicleGraph
    store: DispatchLabelStore
    dfs: DropoffSearch


class PricedRoutes(NamedTuple):
    """The best routes, by vehicle and rank. An empty slot has a reduced cost of 0."""

    entries: Records
    routes: Stops  # padded with NONE


@kernel
def label_vehicles(
    fleet: FleetState,
    numbers: Stops,
    inputs: PricingInputs,
    techniques: AccelerationTechniques,
    space: DispatchWorkspace,
    found: PricedRoutes,
) -> int:
    """Run the labeling for these vehicles until a step limit, and return how many were done."""
    graph, requests, steps = space.graph, inputs.requests, 0
    for done, number in enumerate(numbers):
        if steps > _STEPS_PER_CALL:
            return done
        candidates = select_candidates(
            fleet, number, requests, techniques.prune_nodes, graph.candidates
        )
        if candidates:
            source = build_nodes(fleet, number, requests, graph, candidates)
            _start(fleet, number, space, candidates, source)
            _search(fleet, number, inputs, techniques, space, found, candidates)
        steps += len(requests) + space.store.tallies[number].steps
    return len(numbers)


@helper
def _start(
    fleet: FleetState, number: int, space: DispatchWorkspace, candidates: int, source: int
) -> None:
    vehicle, label = fleet.vehicles[number], space.store.labels[0]
    label.time, label.load, label.node, label.parent = vehicle.free, vehicle.load, source, NONE
    label.cost, label.waits, label.visited, label.pickups = 0.0, 0.0, 0, 0
    label.riders, label.alive = source // 2 - candidates, True
    for rank in range(label.riders):
        rider = space.store.riders[0, rank]
        rider.dropoff = 2 * (candidates + rank) + 1
        rider.due = fleet.trips[space.graph.nodes[rider.dropoff].stop >> 1].due
    space.store.tallies[number].stored = 1


@helper
def _search(
    fleet: FleetState,
    number: int,
    inputs: PricingInputs,
    techniques: AccelerationTechniques,
    space: DispatchWorkspace,
    found: PricedRoutes,
    candidates: int,
) -> None:
    """Extend one vehicle's labels breadth first, so that short routes are found first."""
    graph, store = space.graph, space.store
    labels, tally, nodes = store.labels, store.tallies[number], graph.nodes
    most = min(techniques.pickups, (MAX_STOPS - labels[0].riders) // 2)
    seats, latest, at = fleet.vehicles[number].capacity, 0.0, -1
    cutoff = inputs.vehicle_duals[number] - LP_TOLERANCE  # A route must cost less.
    for slot in range(candidates):
        latest = max(latest, nodes[2 * slot].latest if techniques.prune_paths else math.inf)
    while (at := at + 1) < tally.stored and not inputs.timed_out[0]:
        label = labels[at]
        if not label.alive:
            continue
        if at > 0 and label.node & 1 == 0 and label.cost < cutoff:
            cutoff = _record_route(fleet, number, inputs, space, at, found)
        if label.pickups == most or tally.steps >= techniques.steps:
            continue
        max_gain = _gain_bound(graph, candidates, most - label.pickups - 1, techniques)
        for arc in arcs_from(fleet, graph, label.node, candidates, techniques.prune_arcs):
            pickup, arrival = nodes[arc.head], label.time + arc.minutes
            tally.steps += 1
            if label.load + pickup.seats > seats or (
                techniques.prune_paths and arrival > pickup.latest
            ):
                continue
            least = label.cost + arrival - pickup.earliest - pickup.dual - max_gain
            if least < cutoff and not has_visited(labels, at, arc.head):
                _extend(fleet, number, techniques, space, at, arc.head, arrival)
        # A drop-off gets a label only on the way to a pickup. `complete` orders the last ones.
        for rider in store.riders[at, : 0 if techniques.pickups_first else label.riders]:
            arrival = label.time + fleet.travel[nodes[label.node].place, nodes[rider.dropoff].place]
            if arrival <= latest:
                _extend(fleet, number, techniques, space, at, rider.dropoff, arrival)


@inlined
def _gain_bound(
    graph: VehicleGraph, candidates: int, pickups: int, techniques: AccelerationTechniques
) -> float:
    """Bound the cost that this many more pickups can save. A pickup saves most if it is first."""
    if not techniques.prune_by_duals:
        return math.inf
    gain = 0.0
    for candidate in graph.candidates[: min(pickups, candidates)]:
        gain -= min(candidate.cost, 0.0)
    return gain


@inlined
def _extend(
    fleet: FleetState,
    number: int,
    techniques: AccelerationTechniques,
    space: DispatchWorkspace,
    parent: int,
    head: int,
    arrival: float,
) -> None:
    """Extend a label to `head` (Eq. 5 and 7), unless a rider would then be late (§4.3.7)."""
    store, nodes = space.store, space.graph.nodes
    new = store.tallies[number].stored
    if new == len(store.labels):
        return
    old, label, node, riders = store.labels[parent], store.labels[new], nodes[head], 0
    leaves = arrival + fleet.dwell
    for rider in store.riders[parent, : old.riders]:
        soonest = arrival
        if rider.dropoff != head:
            if techniques.eliminate:
                soonest = leaves + fleet.travel[node.place, nodes[rider.dropoff].place]
            kept = store.riders[new, riders]
            kept.dropoff, kept.due = rider.dropoff, rider.due
            riders += 1
        if soonest > rider.due + TIME_TOLERANCE:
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
    add_label(space.graph, store, number, techniques)


@helper
def _record_route(
    fleet: FleetState,
    number: int,
    inputs: PricingInputs,
    space: DispatchWorkspace,
    at: int,
    found: PricedRoutes,
) -> float:
    """Complete a label at a pickup into a route, record it if it is good, and return the cutoff.

    It replaces a costlier route for the same trips, or else the costliest route.
    """
    label, entries, rank = space.store.labels[at], found.entries[number], 0
    for other in range(len(entries)):
        if entries[other].visited == label.visited:
            rank = other
            break
        if entries[other].reduced_cost > entries[rank].reduced_cost:
            rank = other
    entry, dual = entries[rank], inputs.vehicle_duals[number]
    if label.cost - dual < entry.reduced_cost:
        riders, place = space.store.riders[at, : label.riders], space.graph.nodes[label.node].place
        end = order_dropoffs(fleet, space.graph, riders, place, label.time, space.dfs)
        charge = math.inf
        if end < math.inf:
            last = place_of(fleet, space.dfs.best[label.riders - 1])
            charge = max(inputs.base_values[number] - terminal_value(inputs.values, last, end), 0.0)
        reduced_cost = label.cost + charge - dual
        if reduced_cost < min(entry.reduced_cost, -LP_TOLERANCE):
            entry.reduced_cost, entry.cost = reduced_cost, label.waits + charge
            entry.visited = label.visited
            _trace(space, at, found.routes[number, rank])
    costliest = -math.inf
    for each in entries:
        costliest = max(costliest, each.reduced_cost)
    cutoff: float = dual + min(costliest, -LP_TOLERANCE)
    return cutoff


@helper
def _trace(space: DispatchWorkspace, at: int, route: Stops) -> None:
    """Write the label's stops, followed by its final drop-offs, into `route`."""
    labels, nodes, label = space.store.labels, space.graph.nodes, space.store.labels[at]
    size = labels[0].riders + 2 * label.pickups
    made = size - label.riders
    for position in range(made, len(route)):
        route[position] = space.dfs.best[position - made] if position < size else NONE
    for position in range(made - 1, -1, -1):
        route[position], at = nodes[labels[at].node].stop, labels[at].parent
