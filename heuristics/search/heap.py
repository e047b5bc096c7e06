"""A binary min-heap of labels for compiled code. The caller keeps its size in `tally.queued`."""

import numpy as np

from flexride.core.compiled import helper
from flexride.heuristics.arrays import Record, Records

HEAP_ENTRY = np.dtype([("key", "f8"), ("label", "i8")])


@helper
def push(queue: Records, tally: Record, label: int, key: float) -> None:
    at = tally.queued
    tally.queued += 1
    while at > 0 and queue[(at - 1) // 2].key > key:
        queue[at] = queue[(at - 1) // 2]
        at = (at - 1) // 2
    queue[at].key, queue[at].label = key, label


@helper
def pop(queue: Records, tally: Record) -> int:
    """Remove and return the label with the least key."""
    tally.queued -= 1
    at = 0
    least: int = queue[0].label
    while 2 * at + 1 < tally.queued:
        left, right = 2 * at + 1, 2 * at + 2
        child = right if right < tally.queued and queue[right].key < queue[left].key else left
        if queue[child].key >= queue[tally.queued].key:
            break
        queue[at] = queue[child]
        at = child
    queue[at] = queue[tally.queued]
    return least
