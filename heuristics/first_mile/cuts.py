"""Subset-row cuts: for three requests, at most one chosen trip serves two or more of them.

A kind of car that has a single car may take the place of a request. The paper has no cuts.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import inlined
from flexride.core.network import Matrix
from flexride.heuristics.colgen.master import PADDING, Rows
from flexride.heuristics.first_mile.model import FirstMileModel

Triple = tuple[int, ...]  # of tails
Masks = NDArray[np.int64]  # with a bit for each cut

_MIN_VIOLATION = 0.05
_MAX_CUTS_PER_TAIL = 2  # new cuts that one tail may be in


def violated_cuts(model: FirstMileModel, tails: Rows, values: Matrix, most: int) -> list[Triple]:
    """Return the cuts that the columns with these tails and LP values violate, worst first."""
    has = np.zeros((len(values), len(model.minutes) + 2))  # then `dummy` and PADDING
    np.put_along_axis(has, tails, 1, 1)
    has = has[:, :-2] * np.append(np.ones(len(model.requests)), model.kinds["cars"] == 1)
    together, found = has.T @ (values[:, None] * has), {}
    for first, second in np.argwhere(np.triu((together > 0) & (together < 1), 1)).tolist():
        both = np.flatnonzero(has[:, first] * has[:, second])
        sums = together[first, second] + together[first] + together[second]
        sums -= 2 * values[both] @ has[both]
        sums[[first, second]] = 0
        for third in np.flatnonzero(sums > 1 + _MIN_VIOLATION).tolist():
            found[tuple(sorted((first, second, third)))] = round(sums[third], 6)
    uses, chosen = np.zeros(len(together), int), list[Triple]()
    for triple in sorted(found, key=lambda triple: -found[triple]):
        if len(chosen) < most and uses[list(triple)].max() < _MAX_CUTS_PER_TAIL:
            uses[list(triple)] += 1
            chosen.append(triple)
    return chosen


def cut_masks(model: FirstMileModel, cuts: Sequence[Triple]) -> Masks:
    """Return a bit mask of its cuts for each tail, then for the dummy kind and PADDING."""
    masks = np.zeros(len(model.minutes) + 2, np.int64)
    for bit, triple in enumerate(cuts):
        masks[list(triple)] |= 1 << bit
    return masks


def cuts_of_columns(masks: Masks, tails: Rows) -> Rows:
    """Return the numbers of the cuts in which each column has a coefficient, padded."""
    seen, twice = np.zeros((2, len(tails)), np.int64)
    for members in masks[tails].T:
        twice |= seen & members
        seen |= members
    entered = np.full((len(tails), int(np.bitwise_count(twice).max(initial=0))), PADDING, np.int32)
    for place in entered.T:
        place[twice != 0] = np.bitwise_count((twice ^ (twice - 1))[twice != 0]) - 1
        twice &= twice - 1
    return entered


@inlined
def cut_penalty(cut_penalties: Matrix, mask: int) -> float:
    """Sum the penalties of the cuts in `mask`."""
    total, bit = 0.0, 0
    while mask:
        total += cut_penalties[bit] * (mask & 1)
        mask, bit = mask >> 1, bit + 1
    return total
