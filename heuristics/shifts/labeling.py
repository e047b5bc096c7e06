"""The labeling algorithm that finds a shift's improving routes (Lu et al., Algorithms 3 and 4)."""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.network import Matrix
from flexride.heuristics.arrays import Numbers, Records
from flexride.heuristics.colgen.column_pool import LP_TOLERANCE
from flexride.heuristics.routing.schedule import EPSILON
from flexride.heuristics.search.heap import pop, push
from flexride.heuristics.shifts.graph import Nodes
from flexride.heuristics.shifts.labels import NONE, ShiftLabelStore, add_label, has_served

_MARGIN = EPSILON / 2  # stricter than the engine, which times the routes

# An edge to a pickup, on which a vehicle must set off by `leave_by`.
ARC = np.dtype([("head", "i4"), ("minutes", "f8"), ("leave_by", "f8")], align=True)


class LabelingGraph(NamedTuple):
    """The graph as adjacency arrays, for the labeling algorithm."""

    nodes: Records
    travel: Matrix
    capacity: int
    starts: Numbers  # where each node's `arcs` begin; the latest `leave_by` is first
    arcs: Records
    to_dropoff: np.ndarray  # [tail, trip]: whether an edge leads to that trip's drop-off


class ShiftPricingTask(NamedTuple):
    """The pricing problem of one shift."""

    start: float
    end: float
    duals: Matrix  # π, by trip; minus infinity for a trip to skip
    driver_cost: float  # −σ
    by_time: bool
    columns: int  # The search stops when it has found this many.


@kernel
def start_labeling(graph: LabelingGraph, task: ShiftPricingTask, store: ShiftLabelStore) -> None:
    """Reset the store to a single label at the source."""
    tally, label = store.tallies[0], store.labels[0]
    store.counts[:] = 0
    store.cutoffs[:] = math.inf
    label.node, label.parent, label.time, label.cost = (
        len(graph.nodes) - 2,
        NONE,
        task.start,
        task.driver_cost,
    )
    label.load, label.riders, label.served, label.alive = 0, 0, 0, True
    tally.stored, tally.queued, tally.found = 1, 0, 0
    push(store.queue, tally, 0, 0.0)


@kernel
def extend_labels(
    graph: LabelingGraph, task: ShiftPricingTask, store: ShiftLabelStore, steps: int
) -> bool:
    """Extend up to `steps` labels, and return whether the search has ended."""
    tally = store.tallies[0]
    for _ in range(steps):
        if tally.queued == 0 or tally.found >= task.columns:
            return True
        at = pop(store.queue, tally)
        if store.labels[at].alive:
            _extend_all(graph, task, store, at)
    return False


@kernel
def trace_routes(store: ShiftLabelStore, ends: Numbers, routes: Nodes) -> None:
    """Write the path to each of the labels `ends` into `routes`, without the depots."""
    for row in range(len(ends)):
        at = ends[row]
        for position in range(2 * store.labels[at].served - 1, -1, -1):
            routes[row, position], at = store.labels[at].node, store.labels[at].parent


@helper
def _extend_all(
    graph: LabelingGraph, task: ShiftPricingTask, store: ShiftLabelStore, at: int
) -> None:
    label, nodes, tally = store.labels[at], graph.nodes, store.tallies[0]
    minutes, room = graph.travel[nodes[label.node].place], graph.capacity - label.load
    if label.served and label.riders == 0 and label.cost < -LP_TOLERANCE:
        store.ends[tally.found] = at
        tally.found += 1
    due = task.end
    for trip in store.aboard[at, : label.riders]:
        dropoff = nodes[2 * trip + 1]
        due = min(due, dropoff.latest)
        if graph.to_dropoff[label.node, trip]:
            _extend(graph, task, store, at, 2 * trip + 1, label.time + minutes[dropoff.place])
    if label.riders == store.aboard.shape[1]:
        return
    for arc in graph.arcs[graph.starts[label.node] : graph.starts[label.node + 1]]:
        if arc.leave_by < label.time - _MARGIN:
            break
        if label.cost - task.duals[arc.head >> 1] < store.cutoffs[arc.head]:
            pickup = nodes[arc.head]
            if pickup.earliest <= due and pickup.seats <= room:
                _extend(graph, task, store, at, arc.head, label.time + arc.minutes)


@inlined
def _extend(
    graph: LabelingGraph,
    task: ShiftPricingTask,
    store: ShiftLabelStore,
    parent: int,
    head: int,
    arrival: float,
) -> None:
    """Extend a label to `head`, unless a rider or the vehicle would then be late even directly."""
    nodes, new, trip, boards = graph.nodes, store.tallies[0].stored, head >> 1, head & 1 == 0
    if new == len(store.labels) or (boards and has_served(nodes, store.labels, parent, head)):
        return
    old, label, node, riders = store.labels[parent], store.labels[new], nodes[head], 0
    for other in store.aboard[parent, : old.riders]:
        if other != trip:
            store.aboard[new, riders] = other
            riders += 1
    if boards:
        store.aboard[new, riders] = trip
        riders += 1
    label.time = max(arrival, node.earliest) + node.dwell
    if _can_finish(graph, task, store.aboard[new, :riders], node.place, label.time):
        label.node, label.parent, label.load, label.riders = (
            head,
            parent,
            old.load + node.seats,
            riders,
        )
        label.cost = old.cost - task.duals[trip] if boards else old.cost
        label.served = old.served + boards
        if add_label(store):
            push(store.queue, store.tallies[0], new, label.time if task.by_time else label.cost)


@inlined
def _can_finish(
    graph: LabelingGraph, task: ShiftPricingTask, aboard: Nodes, place: int, time: float
) -> bool:
    nodes, travel, depot = graph.nodes, graph.travel, graph.nodes[-1].place
    if len(aboard) == 0:
        return bool(time + travel[place, depot] <= task.end + _MARGIN)
    for trip in aboard:
        dropoff = nodes[2 * trip + 1]
        arrival = time + travel[place, dropoff.place]
        due = min(dropoff.latest, task.end - travel[dropoff.place, depot] - dropoff.dwell)
        if arrival > due + _MARGIN:
            return False
    for first in range(len(aboard)):
        for second in range(first):
            one, other = 2 * aboard[first] + 1, 2 * aboard[second] + 1
            if not (
                _on_time_in_order(graph, place, time, one, other)
                or _on_time_in_order(graph, place, time, other, one)
            ):
                return False
    return True


@inlined
def _on_time_in_order(
    graph: LabelingGraph, place: int, time: float, first: int, second: int
) -> bool:
    """Whether visiting `first` and then `second` reaches `second` in time."""
    one, other = graph.nodes[first], graph.nodes[second]
    time += graph.travel[place, one.place] + one.dwell + graph.travel[one.place, other.place]
    return bool(time <= other.latest + _MARGIN)
