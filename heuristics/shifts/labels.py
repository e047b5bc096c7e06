"""Labels (partial routes) for the shifts problem: their storage and dominance rule."""

from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper, inlined
from flexride.core.network import Matrix
from flexride.heuristics.arrays import Numbers, Records
from flexride.heuristics.search.heap import HEAP_ENTRY
from flexride.heuristics.shifts.graph import Nodes

NONE = -1

_MAX_LABELS, _STORED_PER_KEPT = 1_000_000, 200  # stored in all, and for each that is kept at a node

# `time` is when the vehicle leaves `node`. `riders` counts O, and `served` counts S.
LABEL = np.dtype(
    [("time", "f8"), ("cost", "f8"), ("alive", "?")]
    + [(name, "i4") for name in ("node", "parent", "load", "riders", "served")],
    align=True,
)
_TALLY = np.dtype([(name, "i8") for name in ("stored", "queued", "found")])


class ShiftLabelStore(NamedTuple):
    """The labels and the queue of one thread."""

    labels: Records
    aboard: Nodes  # [label, rank]: the trips that are open (O)
    kept: Nodes  # [node, rank]: its labels
    counts: Numbers  # the number of labels kept, by node
    cutoffs: Matrix  # by node, the cost that a label must stay below to be kept
    queue: Records  # a binary heap
    ends: Numbers  # the last labels of the routes with negative reduced cost
    tallies: Records


def make_store(nodes: int, per_node: int, most_aboard: int) -> ShiftLabelStore:
    size = min(nodes * per_node * _STORED_PER_KEPT, _MAX_LABELS)
    return ShiftLabelStore(
        np.empty(size, LABEL),
        np.empty((size, most_aboard), np.int32),
        np.empty((nodes, per_node), np.int32),
        np.empty(nodes, np.int64),
        np.empty(nodes),
        np.empty(size, HEAP_ENTRY),
        np.empty(size, np.int64),
        np.zeros(1, _TALLY),
    )


@inlined
def has_served(nodes: Records, labels: Records, at: int, pickup: int) -> bool:
    while at != NONE and labels[at].time >= nodes[pickup].earliest:
        if labels[at].node == pickup:
            return True
        at = labels[at].parent
    return False


@helper
def add_label(store: ShiftLabelStore) -> bool:
    """Store the new label, unless it is dominated or its node is full of cheaper ones."""
    labels, new = store.labels, store.tallies[0].stored
    node, count = labels[new].node, 0
    kept = store.kept[node]
    if labels[new].cost >= store.cutoffs[node]:
        return False
    for other in kept[: store.counts[node]]:
        if _dominates(store, other, new):
            return False
    for other in kept[: store.counts[node]]:
        if _dominates(store, new, other):
            labels[other].alive = False
        else:
            kept[count] = other
            count += 1
    if count == len(kept):
        count -= 1
        labels[kept[count]].alive = False
    rank = count
    while rank > 0 and labels[kept[rank - 1]].cost > labels[new].cost:
        kept[rank] = kept[rank - 1]
        rank -= 1
    kept[rank], store.counts[node], labels[new].alive = new, count + 1, True
    store.cutoffs[node] = labels[kept[count]].cost if count + 1 == len(kept) else np.inf
    store.tallies[0].stored += 1
    return True


@inlined
def _dominates(store: ShiftLabelStore, first: int, second: int) -> bool:
    """Test dominance as in line 37 of Algorithm 3."""
    one, other = store.labels[first], store.labels[second]
    if one.time > other.time or one.cost > other.cost or one.served < other.served:
        return False
    shared = 0
    for trip in store.aboard[first, : one.riders]:
        for twin in store.aboard[second, : other.riders]:
            shared += trip == twin
    return bool(shared == one.riders)
