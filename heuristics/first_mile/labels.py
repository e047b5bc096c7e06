"""Partial trips, and the three rules by which one dominates another (He et al., §4.3.2–3)."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.heuristics.first_mile.cuts import toll
from flexride.heuristics.first_mile.model import ROUNDING, Model, Prices, Records
from flexride.heuristics.heap import WAITING

NONE = -1
FIRST_HEURISTIC, SECOND_HEURISTIC, EXACT = 1, 2, 3

# In the paper, `cost` is C, `load` V, `due` LA, and `time` and `unhurried` are EVT and LVT at
# `node`. `rival` is the next label kept there. `odd` has the cuts where one more member pays.
_LABEL = np.dtype(
    [(name, "f8") for name in ("cost", "time", "unhurried", "due")]
    + [(name, "i4") for name in ("node", "parent", "rival", "load", "stops", "wishes")]
    + [("odd", "i8"), ("alive", "?")],
    align=True,
)
# A wish that may yet be broken: if the station is reached more than `ride` minutes after service
# at the label's node, or after `arrive_by`, or with more than `company` further passengers.
_WISH = np.dtype([("ride", "f8"), ("arrive_by", "f8"), ("company", "i8")])
_TALLY = np.dtype([("stored", "i8"), ("queued", "i8")])


class Store(NamedTuple):
    """One thread's."""

    labels: Records
    wishes: Records  # [label, rank]
    kept: NDArray[np.int32]  # by request, the first of its labels
    queue: Records
    tallies: Records
    paired: NDArray[np.bool_]  # by rank


def make_store(model: Model, size: int) -> Store:
    width = model.longest + int(model.kinds["riders"].max())
    return Store(
        np.empty(size, _LABEL),
        np.empty((size, width), _WISH),
        np.empty(len(model.requests), np.int32),
        np.empty(size, WAITING),
        np.zeros(1, _TALLY),
        np.empty(width, np.bool_),
    )


@inlined
def has_visited(store: Store, at: int, request: int) -> bool:
    while at != NONE and store.labels[at].node != request:
        at = store.labels[at].parent
    return at != NONE


@helper
def admit(model: Model, prices: Prices, store: Store, seats: int, rule: int) -> bool:
    """Keep the label behind the stored ones, unless it is dominated."""
    labels, new = store.labels, store.tallies[0].stored
    node = labels[new].node
    before, other = NONE, store.kept[node]
    while other != NONE:
        if _dominates(model, prices, store, other, new, seats, rule):
            return False
        if not _dominates(model, prices, store, new, other, seats, rule):
            before = other
        elif before == NONE:
            labels[other].alive, store.kept[node] = False, labels[other].rival
        else:
            labels[other].alive, labels[before].rival = False, labels[other].rival
        other = labels[other].rival
    labels[new].alive, labels[new].rival, store.kept[node] = True, store.kept[node], new
    store.tallies[0].stored += 1
    return True


@inlined
def _dominates(
    model: Model, prices: Prices, store: Store, first: int, second: int, seats: int, rule: int
) -> bool:
    one, other = store.labels[first], store.labels[second]
    if one.cost > other.cost or one.load > other.load or one.due < other.due:  # I, III, V
        return False
    if one.time > other.time or one.unhurried < other.unhurried:  # VI, VII
        return False
    if rule == FIRST_HEURISTIC:
        return True
    if not _reaches_as_much(model, store, first, second, seats):
        return False
    if rule == SECOND_HEURISTIC:  # IX
        ride, company = _least_slack(store, first)
        other_ride, other_company = _least_slack(store, second)
        return ride >= other_ride and company >= other_company
    risk = model.wish_cost * _unmatched_wishes(store, first, second, seats)
    return bool(one.cost + risk + toll(prices.tolls, one.odd & ~other.odd) <= other.cost)


@helper
def _reaches_as_much(model: Model, store: Store, first: int, second: int, seats: int) -> bool:
    """IV: the second could not add any request that the first has visited."""
    other = store.labels[second]
    while store.labels[first].parent != NONE:
        node = store.labels[first].node
        request = model.requests[node]
        time = max(other.time, request.earliest)
        in_time = time <= min(request.latest, other.due - request.least) + ROUNDING
        if in_time and other.load + request.load <= seats and not has_visited(store, second, node):
            return False
        first = store.labels[first].parent
    return True


@inlined
def _least_slack(store: Store, at: int) -> tuple[float, float]:
    label, ride, company = store.labels[at], math.inf, math.inf
    for rank in range(label.wishes):
        wish = store.wishes[at, rank]
        ride = min(ride, wish.ride, wish.arrive_by - label.time)
        company = min(company, wish.company)
    return ride, company


@helper
def _unmatched_wishes(store: Store, first: int, second: int, seats: int) -> int:
    """The most wishes that a common ending could break in the first beyond those in the second.

    This stands for VIII, which compares penalties for time and for company apart. That is not
    exact, since a request that loses both wishes pays once.
    """
    other, unmatched = store.labels[second], 0
    limits = other.due + ROUNDING - other.time, other.due + ROUNDING, seats - other.load
    store.paired[: other.wishes] = False
    for rank in range(store.labels[first].wishes):
        wish = store.wishes[first, rank]
        if _outlasts(wish, limits, limits):
            continue
        unmatched += 1
        for twin in range(other.wishes):
            rival = store.wishes[second, twin]
            slack = rival.ride, rival.arrive_by, rival.company
            if not store.paired[twin] and _outlasts(wish, slack, limits):
                store.paired[twin] = True
                unmatched -= 1
                break
    return unmatched


@inlined
def _outlasts(wish: Any, slack: tuple[float, float, int], limits: tuple[float, float, int]) -> bool:
    """No ending within the `limits` breaks the wish and leaves one with this `slack` whole."""
    return bool(
        wish.ride >= min(slack[0], limits[0])
        and wish.arrive_by >= min(slack[1], limits[1])
        and wish.company >= min(slack[2], limits[2])
    )
