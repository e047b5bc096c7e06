"""Labels (partial routes) for dispatch, with dominance and truncation (§4.3.3, §4.3.6, §4.4.3)."""

import math
from typing import NamedTuple, get_args

import numpy as np

from flexride.core.compiled import helper, inlined
from flexride.heuristics.arrays import Records
from flexride.heuristics.dispatch.fleet_state import NONE, TIME_TOLERANCE
from flexride.heuristics.dispatch.graph import AccelerationTechniques, VehicleGraph
from flexride.heuristics.dispatch.settings import LabelOrder

LABEL_ORDERS = get_args(LabelOrder)
_NORMALISED, _LAMBDA = LABEL_ORDERS.index("normalised"), LABEL_ORDERS.index("lambda")

# `time` is when the vehicle leaves `node`, and `cost` is `waits` less the duals. `visited` has a
# bit for each trip that was picked up (Q), but trips 64 apart share one. `older` is the next label
# at its node.
LABEL = np.dtype(
    [(name, "f8") for name in ("time", "cost", "waits", "score")]
    + [("visited", "u8")]
    + [(name, "i4") for name in ("node", "parent", "older", "load", "riders", "pickups")]
    + [("alive", "?")],
    align=True,
)
RIDER = np.dtype([("dropoff", "i4"), ("due", "f8")], align=True)
# Counters of one vehicle's labeling. A step is an extension or a comparison.
TALLY = np.dtype([(name, "i8") for name in ("stored", "steps", "generated", "dominated")])


class DispatchLabelStore(NamedTuple):
    labels: Records
    riders: Records  # [label, rank]: those on board (O)
    tallies: Records  # by vehicle


@inlined
def bit_of(pickup: int) -> np.uint64:
    return np.uint64(1) << np.uint64((pickup >> 1) & 63)


@inlined
def has_visited(labels: Records, at: int, pickup: int) -> bool:
    if not labels[at].visited & bit_of(pickup):
        return False
    while at != NONE and labels[at].node != pickup:
        at = labels[at].parent
    return at != NONE


@helper
def add_label(
    graph: VehicleGraph, store: DispatchLabelStore, number: int, techniques: AccelerationTechniques
) -> None:
    """Store the new label, unless it is dominated or its node is full of better ones."""
    labels, tally = store.labels, store.tallies[number]
    new = tally.stored
    label, node = labels[new], graph.nodes[labels[new].node]
    label.score = _score(label.cost, label.waits, label.pickups, techniques.order)
    tally.generated += 1
    newer, at, worst = NONE, node.newest, NONE
    while at != NONE:
        other = labels[at]
        tally.steps += 1
        if other.alive and _dominates(store, at, new, techniques.relaxed_dominance):
            tally.dominated += 1
            return
        if other.alive and _dominates(store, new, at, techniques.relaxed_dominance):
            tally.dominated += 1
            other.alive = False
            node.labels -= 1
        if other.alive:
            newer, worst = at, at if worst == NONE or other.score > labels[worst].score else worst
        elif newer == NONE:
            node.newest = other.older
        else:
            labels[newer].older = other.older
        at = other.older
    if 0 < techniques.labels == node.labels:
        if label.score >= labels[worst].score:
            return
        labels[worst].alive = False
        node.labels -= 1
    label.alive, label.older, node.newest = True, node.newest, new
    node.labels += 1
    tally.stored += 1


@inlined
def _score(cost: float, waits: float, pickups: int, order: int) -> float:
    """Score a label for truncation; lower is better. A label with no pickup is always kept."""
    if pickups == 0:
        return -math.inf
    if order == _LAMBDA:
        return waits / (waits - cost) if waits > cost else math.inf
    return cost / pickups if order == _NORMALISED else cost


@inlined
def _dominates(store: DispatchLabelStore, first: int, second: int, relaxed: bool) -> bool:
    """Test dominance by Eq. 9 and 10, except that `first` must have visited a subset of trips."""
    labels = store.labels
    one, other = labels[first], labels[second]
    if one.visited & ~other.visited or one.time > other.time or one.cost > other.cost:
        return False
    for rider in store.riders[first, : one.riders]:
        spare = math.inf
        for twin in store.riders[second, : other.riders]:
            if twin.dropoff == rider.dropoff:
                spare = -math.inf if relaxed else twin.due - other.time
        if rider.due - one.time < spare - TIME_TOLERANCE:
            return False
    at = first
    while labels[at].pickups:
        if labels[at].node & 1 == 0 and not has_visited(labels, second, labels[at].node):
            return False
        at = labels[at].parent
    return True
