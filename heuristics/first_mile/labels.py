"""Labels (partial trips) for the first mile, and their three dominance rules (§4.3.2–3)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.heuristics.arrays import Record, Records
from flexride.heuristics.first_mile.cuts import cut_penalty
from flexride.heuristics.first_mile.model import TIME_EPSILON, FirstMileDuals, FirstMileModel
from flexride.heuristics.search.heap import HEAP_ENTRY

NONE = -1
FIRST_HEURISTIC, SECOND_HEURISTIC, EXACT = 1, 2, 3

# In the paper, `cost` is C, `load` V, `due` LA, and `time` and `latest_time` are EVT and LVT at
# `node`. `next_kept` links the labels there. `odd_cuts` has the cuts with an odd count of visited
# members, for which the next member pays the penalty.
_LABEL = np.dtype(
    [(name, "f8") for name in ("cost", "time", "latest_time", "due")]
    + [(name, "i4") for name in ("node", "parent", "next_kept", "load", "stops", "wishes")]
    + [("odd_cuts", "i8"), ("alive", "?")],
    align=True,
)
# A wish that is unbroken so far. It breaks if the station is reached more than `ride` minutes after
# service at the label's node, after `arrive_by`, or with over `spare_load` more passengers.
_WISH = np.dtype([("ride", "f8"), ("arrive_by", "f8"), ("spare_load", "i8")])
_TALLY = np.dtype([("stored", "i8"), ("queued", "i8")])


class FirstMileLabelStore(NamedTuple):
    """The labels and the queue of one thread."""

    labels: Records
    wishes: Records  # [label, rank]
    kept: NDArray[np.int32]  # by request, the first of its labels
    queue: Records
    tallies: Records
    paired: NDArray[np.bool_]  # by rank


def make_store(model: FirstMileModel, size: int) -> FirstMileLabelStore:
    width = model.longest + int(model.kinds["riders"].max())
    return FirstMileLabelStore(
        np.empty(size, _LABEL),
        np.empty((size, width), _WISH),
        np.empty(len(model.requests), np.int32),
        np.empty(size, HEAP_ENTRY),
        np.zeros(1, _TALLY),
        np.empty(width, np.bool_),
    )


@inlined
def has_visited(store: FirstMileLabelStore, at: int, request: int) -> bool:
    while at != NONE and store.labels[at].node != request:
        at = store.labels[at].parent
    return at != NONE


@helper
def add_label(
    model: FirstMileModel, prices: FirstMileDuals, store: FirstMileLabelStore, seats: int, rule: int
) -> bool:
    """Store the new label unless it is dominated, and drop those that it dominates."""
    labels, new = store.labels, store.tallies[0].stored
    node = labels[new].node
    before, other = NONE, store.kept[node]
    while other != NONE:
        if _dominates(model, prices, store, other, new, seats, rule):
            return False
        if not _dominates(model, prices, store, new, other, seats, rule):
            before = other
        elif before == NONE:
            labels[other].alive, store.kept[node] = False, labels[other].next_kept
        else:
            labels[other].alive, labels[before].next_kept = False, labels[other].next_kept
        other = labels[other].next_kept
    labels[new].alive, labels[new].next_kept, store.kept[node] = True, store.kept[node], new
    store.tallies[0].stored += 1
    return True


@inlined
def _dominates(
    model: FirstMileModel,
    prices: FirstMileDuals,
    store: FirstMileLabelStore,
    first: int,
    second: int,
    seats: int,
    rule: int,
) -> bool:
    one, other = store.labels[first], store.labels[second]
    if one.cost > other.cost or one.load > other.load or one.due < other.due:  # I, III, V
        return False
    if one.time > other.time or one.latest_time < other.latest_time:  # VI, VII
        return False
    if rule == FIRST_HEURISTIC:
        return True
    if not _reaches_as_much(model, store, first, second, seats):
        return False
    if rule == SECOND_HEURISTIC:  # IX
        ride, spare_load = _least_slack(store, first)
        other_ride, other_company = _least_slack(store, second)
        return ride >= other_ride and spare_load >= other_company
    risk = model.wish_cost * _unmatched_wishes(store, first, second, seats)
    return bool(
        one.cost + risk + cut_penalty(prices.cut_penalties, one.odd_cuts & ~other.odd_cuts)
        <= other.cost
    )


@helper
def _reaches_as_much(
    model: FirstMileModel, store: FirstMileLabelStore, first: int, second: int, seats: int
) -> bool:
    """Test condition IV: `second` can add no request that `first` has visited."""
    other = store.labels[second]
    while store.labels[first].parent != NONE:
        node = store.labels[first].node
        request = model.requests[node]
        time = max(other.time, request.earliest)
        in_time = time <= min(request.latest, other.due - request.least) + TIME_EPSILON
        if in_time and other.load + request.load <= seats and not has_visited(store, second, node):
            return False
        first = store.labels[first].parent
    return True


@inlined
def _least_slack(store: FirstMileLabelStore, at: int) -> tuple[float, float]:
    label, ride, spare_load = store.labels[at], math.inf, math.inf
    for rank in range(label.wishes):
        wish = store.wishes[at, rank]
        ride = min(ride, wish.ride, wish.arrive_by - label.time)
        spare_load = min(spare_load, wish.spare_load)
    return ride, spare_load


@helper
def _unmatched_wishes(store: FirstMileLabelStore, first: int, second: int, seats: int) -> int:
    """Bound how many more wishes the same completion can break in `first` than in `second`.

    This replaces condition VIII, which compares the penalties for ride time and co-riders
    separately. That is not exact, since a request with both wishes broken pays once.
    """
    other, unmatched = store.labels[second], 0
    limits = other.due + TIME_EPSILON - other.time, other.due + TIME_EPSILON, seats - other.load
    store.paired[: other.wishes] = False
    for rank in range(store.labels[first].wishes):
        wish = store.wishes[first, rank]
        if _has_more_slack(wish, limits, limits):
            continue
        unmatched += 1
        for twin in range(other.wishes):
            match = store.wishes[second, twin]
            slack = match.ride, match.arrive_by, match.spare_load
            if not store.paired[twin] and _has_more_slack(wish, slack, limits):
                store.paired[twin] = True
                unmatched -= 1
                break
    return unmatched


@inlined
def _has_more_slack(
    wish: Record, slack: tuple[float, float, int], limits: tuple[float, float, int]
) -> bool:
    """Whether each completion within `limits` that keeps a wish with `slack` also keeps `wish`."""
    return bool(
        wish.ride >= min(slack[0], limits[0])
        and wish.arrive_by >= min(slack[1], limits[1])
        and wish.spare_load >= min(slack[2], limits[2])
    )
