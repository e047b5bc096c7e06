"""Describes what a planned route leaves for the calls to come, with a row for each of its legs.

Times are in typical rides, and calls are counted per bus, so that the rows suit any service.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.itinerary import PICKUP
from flexride.core.flexbus.state import (
    ABOARD,
    NOBODY,
    WAITING,
    FlexBusState,
    Integers,
    Record,
    is_parked,
)
from flexride.heuristics.flexbus.anticipation.past_calls import DemandSummary, calls_before
from flexride.heuristics.flexbus.routes import BusRoutes, empty_leg_cost, progress_at

Rows = NDArray[np.float32]

FEATURES = 33
(
    STARTS_IN,  # when the leg is driven, and how many calls come before, during and after it
    _CALLS_BEFORE,
    _CALLS_DURING,
    _CALLS_AFTER,
    _IS_FIRST,
    _START_CLOSENESS,  # where it is driven
    _END_CLOSENESS,
    _PASSES_ORIGINS,
    _PASSES_DESTINATIONS,
    _PASSES_TRIPS,
    _DRIVE,
    _WAIT,
    _WAITS_AT_DEPOT,
    _LOAD,  # what room it has
    _HAS_RIDERS,
    _SLACK,
    _RIDE_SLACK,
    _RIDERS_SLACK,
    _IS_PICKUP,  # what it is for
    _IS_CALL,
    _PASSENGERS,
    _DIRECT,
    _PAST_LATEST,
    _LATENESS,
    _RIDERS_WAIT,
    _IS_RETURN,
    _CALLS_SOON_AFTER,
    IS_MOVE,
    _IS_UNSERVED,
    _CALL_RATE,  # the service, which is the same in all rows
    KNOWN_WORK,
    _FLEET,
    _PENALTY,
) = range(FEATURES)
_AMPLE = 10.0  # rides of slack

# An empty bus drives to `stop` before the visit at `position`, or stays there for `minutes` before
# it returns to a depot. `cost` is what that adds to the objective.
REST = np.dtype([("minutes", "f8"), ("cost", "f8"), ("position", "i8"), ("stop", "i8")], align=True)


class Outlook(NamedTuple):
    """What the rows of one decision have in common."""

    demand: DemandSummary
    zones: Integers  # [stops]
    service: Rows  # the last features
    calls_so_far: float
    rows: Rows  # [legs, features] those of the route that was last described


def cost_unit(situation: FlexBusState, demand: DemandSummary) -> float:
    """Return the unit of values, which is what driving a typical ride adds to the objective."""
    return situation.rules.cost_weight * situation.rules.drive_cost * demand.ride or 1.0


def make_outlook(situation: FlexBusState, demand: DemandSummary, zones: Integers) -> Outlook:
    now, buses, requests = situation.now, len(situation.buses), situation.requests
    is_open = (requests["status"] == WAITING) | (requests["status"] == ABOARD)
    starts_in = np.maximum(requests["earliest"][is_open] - now, 0) / demand.ride
    so_far = calls_before(demand, now)
    service = [
        (calls_before(demand, now + demand.ride) - so_far) / buses,
        np.exp(-starts_in / 2).sum() / buses / 3,
        2 / math.sqrt(buses),
        situation.rules.cost_weight * demand.penalty / cost_unit(situation, demand) / 4,
    ]
    rows = np.empty((2 * len(requests) + 2, FEATURES), np.float32)
    return Outlook(demand, zones, np.minimum(service, 3).astype(np.float32), so_far, rows)


@helper
def describe_route(routes: BusRoutes, bus: int, rest: Record, outlook: Outlook) -> int:
    """Write the rows of a bus's legs, its return to a depot included, and return their number."""
    situation, length, ride = routes.situation, routes.lengths[bus], outlook.demand.ride
    slack = ride_slack = _AMPLE * ride  # the delay that the rest of the route can take
    count = 0
    for position in range(length, -1, -1):
        start, time, load, _ = progress_at(routes, bus, position)
        rests = rest.stop != NOBODY and rest.position == position
        if rests:
            arrival = time + situation.travel[start, rest.stop]
            move = outlook.rows[count]
            _describe_leg(situation, outlook, move, start, rest.stop, time, arrival)
            move[IS_MOVE], move[_IS_FIRST], move[_SLACK], move[_RIDE_SLACK] = 1, position == 0, 1, 1
            start, time, count = rest.stop, arrival, count + 1

        row = outlook.rows[count]
        if position == length:
            stop, wait = situation.stops[start], rest.minutes if rests else 0.0
            home = time + wait + stop.homeward
            _describe_leg(situation, outlook, row, start, stop.nearest_depot, time, home)
            row[_IS_RETURN], row[_WAITS_AT_DEPOT] = 1, is_parked(situation.rules, start, load)
            row[_CALLS_SOON_AFTER] = row[_CALLS_AFTER] * (1 - row[_CALLS_BEFORE])
        else:
            visit = routes.visits[bus, position]
            request = situation.requests[visit.request]
            _describe_leg(situation, outlook, row, start, visit.stop, time, visit.time)
            wait = max(visit.time - time - situation.travel[start, visit.stop], 0.0)
            if visit.kind == PICKUP:
                _describe_pickup(situation, outlook, row, request, visit.time)
                slack = min(slack, max(request.latest - visit.time, 0.0)) + wait
                ride_slack = (ride_slack if load else _AMPLE * ride) + wait
                if load == 0 and wait > 0 and not rests:
                    _, depot = empty_leg_cost(situation, start, time, visit.stop, visit.time)
                    row[_WAITS_AT_DEPOT] = depot != NOBODY or is_parked(situation.rules, start, 0)
            else:
                due = routes.waited_until[visit.request] + request.max_ride
                spare = max(due - visit.time, 0.0)
                slack, ride_slack = min(slack, spare), min(ride_slack, spare)
                row[_RIDERS_SLACK] = _squash(spare / ride)
        row[_IS_FIRST], row[_WAIT] = position == 0 and not rests, 2 * _squash(wait / ride)
        row[_LOAD], row[_HAS_RIDERS] = 2 * load / situation.rules.capacity, load > 0
        row[_SLACK], row[_RIDE_SLACK] = _squash(2 * slack / ride), _squash(ride_slack / ride)
        count += 1
    return count


@helper
def describe_unserved(situation: FlexBusState, index: int, outlook: Outlook) -> int:
    """Write the one row of a request that is on no route, and may yet be served."""
    request, now, row = situation.requests[index], situation.now, outlook.rows[0]
    until = min(request.expires_at, now + _AMPLE * outlook.demand.ride)
    _describe_leg(situation, outlook, row, request.origin, request.destination, now, until)
    _describe_pickup(situation, outlook, row, request, now)
    row[_IS_UNSERVED] = 1
    return 1


@inlined
def _describe_leg(
    situation: FlexBusState,
    outlook: Outlook,
    row: Rows,
    start: int,
    end: int,
    leaves: float,
    arrives: float,
) -> None:
    """Begin a row with where and when a leg is driven."""
    demand, buses = outlook.demand, len(situation.buses)
    for feature in range(_CALL_RATE):
        row[feature] = 0
    for feature in range(_CALL_RATE, FEATURES):
        row[feature] = outlook.service[feature - _CALL_RATE]
    until_start, until_end = calls_before(demand, leaves), calls_before(demand, arrives)
    before = (until_start - outlook.calls_so_far) / buses
    row[STARTS_IN] = _squash((leaves - situation.now) / demand.ride / 2)
    row[_CALLS_BEFORE] = _squash(before)
    row[_CALLS_DURING] = 2 * min((until_end - until_start) / buses, 3.0) / (1 + before)
    row[_CALLS_AFTER] = _squash((demand.expected[len(demand.expected) - 1] - until_end) / buses)
    first, second = outlook.zones[start], outlook.zones[end]
    row[_START_CLOSENESS], row[_END_CLOSENESS] = demand.closeness[first], demand.closeness[second]
    for kind in range(3):
        row[_PASSES_ORIGINS + kind] = demand.on_the_way[first, second, kind]
    row[_DRIVE] = situation.travel[start, end] / demand.ride


@inlined
def _describe_pickup(
    situation: FlexBusState, outlook: Outlook, row: Rows, request: Record, time: float
) -> None:
    ride, period = outlook.demand.ride, situation.rules.period
    late = (time - request.latest) / ride
    row[_IS_PICKUP], row[_IS_CALL] = 1, not request.reserved
    row[_PASSENGERS] = request.passengers / 2
    row[_DIRECT] = situation.travel[request.origin, request.destination] / ride
    row[_PAST_LATEST] = _squash(2 * late)
    row[_LATENESS] = min(max(late, 0.0) * request.passengers / 2, _AMPLE)
    if not request.reserved:  # The period's later calls will be compared with this wait.
        period_left = max(request.period + 1 - situation.now / period, 0.0)
        row[_RIDERS_WAIT] = period_left * min((time - request.earliest) / ride, 2.0)


@inlined
def _squash(value: float) -> float:
    return value / (1 + abs(value))
