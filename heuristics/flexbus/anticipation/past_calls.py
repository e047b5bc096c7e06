"""What past days tell of the calls to come: how many, when, and between which zones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import inlined
from flexride.core.flexbus.state import Floats, Records
from flexride.core.network import Matrix

_SAMPLED_TRIPS = 600  # from which the zones' features are averaged
_SHORTEST_RIDE = 0.1  # minutes


class PastCalls(NamedTuple):
    """The immediate requests of some `days`, in order of time, with zones for their stops."""

    calls: Records
    days: int
    travel: Matrix  # between the zones

    @property
    def last_call(self) -> float:
        return float(self.calls["revealed_at"][-1])


class DemandSummary(NamedTuple):
    """The past calls as tables for kernels. Times are measured in rides, to suit any city."""

    ride: float  # the mean direct minutes of a call
    penalty: float  # the mean cost of rejecting one
    expected: Floats  # [minute of the day] the calls before it, on an average day
    closeness: NDArray[np.float32]  # [zones] to the calls' origins, and 0 at a typical one
    on_the_way: NDArray[np.float32]  # [zones, zones, 3] how near a leg passes to the calls'
    # origins, to their destinations, and to both in turn


def summarise(past: PastCalls) -> DemandSummary:
    calls, travel = past.calls, past.travel
    ride = max(float(travel[calls["origin"], calls["destination"]].mean()), _SHORTEST_RIDE)
    by_minute = np.bincount(calls["revealed_at"].astype(np.int64))
    expected = np.concatenate([[0], by_minute.cumsum()]) / past.days

    rides, sample = travel / ride, calls[:: 1 + len(calls) // _SAMPLED_TRIPS]
    origins, ends = sample["origin"], sample["destination"]
    to_origins = rides[:, origins].mean(1)
    closeness = 3 * (to_origins[origins].mean() - to_origins)

    def passing(first: Records, last: Records, steepness: float) -> Matrix:
        """Return each leg's mean of exp(−steepness × the detour by way of two stops)."""
        there = np.exp(-steepness * (rides[:, first] + rides[first, last]))
        mean = there @ np.exp(-steepness * rides[last]) / len(sample)
        near: Matrix = np.minimum(mean * np.exp(np.minimum(steepness * rides, 100)), 1)
        return near

    nearness = [passing(origins, origins, 2), passing(ends, ends, 2), passing(origins, ends, 1)]
    return DemandSummary(
        ride,
        float(calls["penalty"].mean()),
        expected,
        closeness.clip(-3, 3).astype(np.float32),
        (3 * np.stack(nearness, -1) - 0.7).astype(np.float32),
    )


@inlined
def calls_before(demand: DemandSummary, time: float) -> float:
    """Return the expected number of calls up to a time."""
    time = min(time, len(demand.expected) - 1.0)
    minute = min(int(time), len(demand.expected) - 2)
    before, after = demand.expected[minute], demand.expected[minute + 1]
    return float(before + (time - minute) * (after - before))
