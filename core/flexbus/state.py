"""The state of the flexible-bus problem as record arrays, for Numba kernels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.network import Matrix
from flexride.core.requests import Request

# Inside a kernel a record's fields are attributes, which no type checker can follow.
Record = Any
Records = Record
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

EPSILON = 1e-9  # minutes; absorbs rounding in sums of travel times
NOBODY = -1
HIDDEN, WAITING, ABOARD, DELIVERED, REJECTED = range(5)

REQUEST = np.dtype(
    [
        ("earliest", "f8"),
        ("latest", "f8"),
        ("revealed_at", "f8"),
        ("expires_at", "f8"),  # the last moment for a pickup
        ("max_ride", "f8"),
        ("penalty", "f8"),  # for not serving it
        ("picked_at", "f8"),
        ("origin", "u4"),
        ("destination", "u4"),
        ("passengers", "i4"),
        ("period", "i4"),
        ("number", "i4"),  # its index in the instance
        ("bus", "i4"),
        ("slot", "i4"),
        ("seat", "i4"),  # its index among its bus's riders
        ("status", "i1"),
        ("reserved", "?"),
        ("forecast", "?"),  # only in a planner's state: expected at `revealed_at`
    ],
    align=True,
)
# A bus that is under way has the place, time and load with which its leg will end.
BUS = np.dtype([("free_at", "f8"), ("stop", "u4"), ("load", "i4")], align=True)
STOP = np.dtype([("homeward", "f8"), ("nearest_depot", "u4"), ("node", "i4")], align=True)


class FlexBusKernelRules(NamedTuple):
    """The rules in the form that kernels use. Stops 0 to `depots` − 1 are the depots."""

    depots: int
    capacity: int
    period: float
    drive_cost: float
    hold_cost: float
    late_cost: float
    cost_weight: float
    fairness_weight: float


class FlexBusState(NamedTuple):
    """The state of buses and requests at time `now`, from which a solver plans."""

    travel: Matrix
    stops: Records
    rules: FlexBusKernelRules
    requests: Records  # in order of earliest time
    buses: Records
    now: float
    closes: float


def initial_state(instance: FlexBusInstance) -> FlexBusState:
    rules, stop_of = instance.rules, instance.stop_index
    to_depots = instance.travel[:, : len(instance.depots)]
    stops = np.zeros(len(instance.stops), STOP)
    stops["homeward"], stops["nearest_depot"] = to_depots.min(axis=1), to_depots.argmin(axis=1)
    stops["node"] = [instance.network.index[stop] for stop in instance.stops]

    buses = np.zeros(instance.vehicles, BUS)
    buses["free_at"] = instance.opens
    buses["stop"] = [stop_of[instance.home(bus)] for bus in range(instance.vehicles)]

    kernel_rules = FlexBusKernelRules(
        depots=len(instance.depots),
        capacity=rules.capacity,
        period=rules.period,
        drive_cost=rules.km_cost * rules.speed / 60,
        hold_cost=rules.hold_cost,
        late_cost=rules.late_cost,
        cost_weight=rules.cost_weight,
        fairness_weight=(1 - rules.cost_weight) * rules.fairness_scale,
    )
    requests = request_records(instance, instance.requests)
    return FlexBusState(
        instance.travel, stops, kernel_rules, requests, buses, instance.opens, instance.closes
    )


def request_records(instance: FlexBusInstance, table: Sequence[Request]) -> Records:
    rules = instance.rules
    records = np.zeros(len(table), REQUEST)
    for column in ("earliest", "latest", "passengers", "reserved"):
        records[column] = [getattr(request, column) for request in table]
    records["origin"] = [instance.stop_index[request.origin] for request in table]
    records["destination"] = [instance.stop_index[request.destination] for request in table]
    records["period"] = [instance.period_of(request) for request in table]
    records["revealed_at"] = [instance.revealed_at(request, instance.reveal) for request in table]
    reserved = records["reserved"]
    direct = instance.travel[records["origin"], records["destination"]]
    records["expires_at"] = np.where(reserved, np.inf, records["latest"] + rules.patience)
    records["max_ride"] = rules.ride_factor * direct
    records["penalty"] = (
        np.where(reserved, rules.miss_cost, rules.reject_cost) * records["passengers"]
    )
    records["status"] = np.where(records["revealed_at"] <= instance.opens, WAITING, HIDDEN)
    records["number"] = np.arange(len(table))
    records["bus"] = records["slot"] = NOBODY
    return records


@inlined
def is_parked(kernel_rules: FlexBusKernelRules, stop: int, load: int) -> bool:
    """Return whether a bus stands empty at a depot, where it pays no holding cost."""
    return load == 0 and stop < kernel_rules.depots


@inlined
def ready_at(request: Record) -> float:
    """Return the earliest time at which a request can be picked up."""
    ready: float = max(request.earliest, request.revealed_at)
    return ready


@inlined
def lateness_cost(kernel_rules: FlexBusKernelRules, request: Record, picked_at: float) -> float:
    late: float = request.passengers * max(picked_at - request.latest, 0.0)
    return kernel_rules.late_cost * late


@helper
def unfairness(requests: Records, waited_until: Floats) -> float:
    """Sum over periods the mean absolute deviation of immediate requests' waits (Σ ζ, Eq. 5)."""
    total, first = 0.0, 0
    while first < len(requests):
        last, count, waits = first, 0, 0.0
        while last < len(requests) and requests[last].period == requests[first].period:
            if counts_for_fairness(requests[last]):
                count += 1
                waits += wait_of(requests[last], waited_until[last])
            last += 1
        if count > 1:
            mean, deviation = waits / count, 0.0
            for index in range(first, last):
                if counts_for_fairness(requests[index]):
                    deviation += abs(wait_of(requests[index], waited_until[index]) - mean)
            total += deviation / count
        first = last
    return total


@inlined
def counts_for_fairness(request: Record) -> bool:
    return not request.reserved and not request.forecast and request.status != HIDDEN


@inlined
def wait_of(request: Record, waited_until: float) -> float:
    wait: float = waited_until - request.earliest
    return max(wait, 0.0)
