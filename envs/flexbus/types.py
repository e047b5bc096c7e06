"""The arrays that hold a running flexible-bus episode, and a batch of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import macro
from flexride.core.flexbus.state import FlexBusKernelRules, Floats, Integers, Record, Records
from flexride.core.network import Matrix

Masks = NDArray[np.int8]
Observations = NDArray[np.float32]

CLOCK = np.dtype(
    [
        ("now", "f8"),
        ("opens", "f8"),
        ("closes", "f8"),
        ("cost", "f8"),  # so far, with the legs under way paid in full
        ("rewarded_cost", "f8"),  # `cost` as of the last reward
        ("unfairness", "f8"),  # as of the last reward
        ("settled_unfairness", "f8"),  # of the periods before `first_open`
        ("size", "i4"),  # requests in the day; a batch pads beyond them
        ("fleet", "i4"),  # buses on duty, likewise
        ("stops", "i4"),  # and the day's stops
        ("network", "i4"),  # the index of the day's travel times and stops in the batch
        ("first_open", "i4"),  # starts the first period that has a request left to settle
        ("next_hidden", "i4"),
        ("unsettled", "i4"),  # requests neither delivered nor rejected
        ("backlog", "i4"),  # known requests without a slot
        ("done", "?"),
    ],
    align=True,
)
# What a bus last set out to do, and what became of its action in the last step.
LEG = np.dtype(
    [
        ("departs_at", "f8"),
        ("ends_at", "f8"),
        ("not_before", "f8"),  # given with a timed action, as are `goal` and `moves`
        ("goal", "u4"),
        ("start", "u4"),
        ("count", "i4"),  # of the bus's legs so far
        ("kind", "i4"),
        ("target", "i4"),
        ("riders", "i4"),
        ("lost", "i4"),  # the request that another bus won
        ("action", "i8"),
        ("moves", "?"),
        ("illegal", "?"),
        ("standing", "?"),
    ],
    align=True,
)
# One level of the search for an order of drop-offs.
DROP = np.dtype(
    [("due", "f8"), ("time", "f8"), ("stop", "u4"), ("request", "i4"), ("choice", "i4")], align=True
)
REWARD = np.dtype(
    [("cost", "f8"), ("fairness", "f8"), ("objective", "f8"), ("done", "?")], align=True
)


class EpisodeState(NamedTuple):
    travel: Matrix
    stops: Records
    rules: FlexBusKernelRules
    clock: Record
    requests: Records
    waited_until: Floats  # [requests]
    slots: Integers  # [slots] the request in each, or NOBODY
    buses: Records
    legs: Records
    riders: Integers  # [buses, capacity] requests on board, by seat
    masks: Masks  # [buses, actions]
    drops: Records  # scratch


class InitialStates(NamedTuple):
    """The situations from which episodes start, stacked."""

    clocks: Records
    requests: Records
    buses: Records


class EpisodeBatch(NamedTuple):
    """The fields of `EpisodeState`, with a leading axis on those that differ between episodes.

    That of `travel` and `stops` counts the networks, which episodes may share.
    """

    travel: Matrix
    stops: Records
    rules: FlexBusKernelRules
    clocks: Records
    requests: Records
    waited_until: Floats
    slots: Integers
    buses: Records
    legs: Records
    riders: Integers
    masks: Masks
    drops: Records


@macro
def episode_of(batch: EpisodeBatch, index: int) -> EpisodeState:
    clock = batch.clocks[index]
    return EpisodeState(
        batch.travel[clock.network],
        batch.stops[clock.network][: clock.stops],
        batch.rules,
        clock,
        batch.requests[index, : clock.size],
        batch.waited_until[index],
        batch.slots[index],
        batch.buses[index][: clock.fleet],
        batch.legs[index][: clock.fleet],
        batch.riders[index],
        batch.masks[index][: clock.fleet],
        batch.drops,
    )
