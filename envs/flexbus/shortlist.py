"""The `shortlist` observation: the features of a bus's nearest choices, in a fixed size.

docs/problems/flexbus.md lists the columns.
"""

import math

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.flexbus.actions import WAIT, depot_action, dropoff_action, pickup_action, slot_of
from flexride.core.flexbus.state import (
    NOBODY,
    WAITING,
    Record,
    is_parked,
    lateness_cost,
)
from flexride.envs.flexbus.cost_estimates import (
    MISSING_VALUE,
    mean_wait,
    min_rider_slack,
    pickup_cost_after_dropoff,
    pickup_cost_from,
    pickup_cost_now,
    sharing_gain,
    tour_minutes,
)
from flexride.envs.flexbus.observations import BIG_M
from flexride.envs.flexbus.types import EpisodeBatch, EpisodeState, Observations, episode_of

CHOICES, COLUMNS = 16, 27
(
    ACTION,
    IS_WAIT,
    IS_DEPOT,
    IS_PICKUP,
    IS_DROPOFF,
    _RESERVED,
    _PASSENGERS,
    DRIVE,
    HOLD,
    _LATE,
    _SLACK,
    _DIRECT,
    _TO_DEPOT,
    _DESTINATION_TO_DEPOT,
    _DETOUR,
    _RIDERS_SLACK,
    _OVER_MEAN,
    _PRICE_LATER,
    _RIVAL_PRICE,
    _RIVAL_LATE,
    RIVALS_AHEAD,
    _NEXT_PRICE,
    _ONWARD_PRICE,
    _BEST_SHARING,
    _ALL_SHARING,
    _SHARING_SECOND,
    _LATENESS_CAUSED,
) = range(COLUMNS)
WAIT_PLACE, DEPOT_PLACE = 0, 1  # among the choices
PARKED, OVERDUE, EMPTY_SHARE, GAINS = 3, 13, 14, 17  # in the row of the bus
_FIRST_VISIT = 3  # after the rows of the bus, of waiting and of the depot
_SOON = 30.0  # minutes


@kernel
def observe_shortlists(batch: EpisodeBatch, chosen: NDArray[np.bool_], out: Observations) -> None:
    """Write the chosen episodes' shortlists. As a separate kernel, it compiles only if used."""
    for index in range(len(chosen)):
        if chosen[index]:
            _observe(episode_of(batch, index), out[index])


@inlined
def _observe(episode: EpisodeState, out: Observations) -> None:
    out[:] = 0
    for number in range(len(episode.buses)):
        rows = out[number]
        _describe_bus(episode, number, rows)
        rows[COLUMNS + IS_WAIT] = episode.masks[number, WAIT]
        if episode.buses[number].free_at <= episode.clock.now:
            _describe_choices(episode, number, rows)
            for cell in range(len(rows)):
                if cell % COLUMNS != ACTION:
                    rows[cell] = min(max(rows[cell], -BIG_M), BIG_M)
    _describe_fleet(episode, out[: len(episode.buses)])
    for number in range(len(episode.buses), len(out)):  # Those off duty can only wait.
        out[number, COLUMNS + IS_WAIT] = 1


@inlined
def _describe_bus(episode: EpisodeState, number: int, out: Observations) -> None:
    bus, clock, rules = episode.buses[number], episode.clock, episode.rules
    out[0], out[1], out[2] = bus.load, rules.capacity - bus.load, episode.legs[number].riders
    out[PARKED] = is_parked(rules, bus.stop, bus.load)
    out[4] = min(max(bus.free_at - clock.now, 0.0), BIG_M)
    out[5] = min(episode.stops[bus.stop].homeward, BIG_M)
    out[6] = min(max(clock.closes - clock.now, 0.0), BIG_M)
    out[7] = min(rules.period - clock.now % rules.period, BIG_M)
    out[8] = min(tour_minutes(episode, number, bus.stop, NOBODY, NOBODY), BIG_M)
    out[9] = min_rider_slack(episode, number, bus.stop, bus.free_at, NOBODY)
    cheapest, best, total = MISSING_VALUE, 0.0, 0.0
    for index in episode.slots:
        if index != NOBODY and episode.requests[index].status == WAITING:
            request = episode.requests[index]
            price = pickup_cost_now(episode, number, request)
            cheapest = min(cheapest, price)
            if request.earliest <= clock.now + _SOON:
                gain = max(min(request.penalty, MISSING_VALUE) / 2 - price, 0.0)
                best, total = max(best, gain), total + gain
    out[15], out[16], out[GAINS] = cheapest, best, min(total, BIG_M)


@inlined
def _describe_fleet(episode: EpisodeState, out: Observations) -> None:
    """Write the fleet's totals divided by its size, so that they mean the same in any fleet."""
    now, called, booked, later, overdue, empty = episode.clock.now, 0.0, 0.0, 0.0, 0.0, 0.0
    for index in episode.slots:
        if index != NOBODY and episode.requests[index].status == WAITING:
            request = episode.requests[index]
            if request.earliest > now + _SOON:
                later += request.earliest <= now + 2 * _SOON
            elif request.reserved:
                booked += request.passengers
            else:
                called += request.passengers
            overdue += lateness_cost(episode.rules, request, now)
    for bus in episode.buses:
        empty += bus.load == 0
    for number in range(len(out)):
        for column, total in enumerate((called, booked, later, overdue, empty)):
            out[number, 10 + column] = min(total / len(out), BIG_M)


@helper
def _describe_choices(episode: EpisodeState, number: int, rows: Observations) -> None:
    bus = episode.buses[number]
    home = depot_action(len(episode.slots), episode.stops[bus.stop].nearest_depot)
    if episode.masks[number, home]:
        row = rows[2 * COLUMNS :]
        row[ACTION], row[IS_DEPOT], row[DRIVE] = home, 1, episode.stops[bus.stop].homeward
    last = _choose_visits(episode, number, rows)
    for at in range(_FIRST_VISIT, last):
        row = rows[at * COLUMNS :]
        index = episode.slots[slot_of(int(row[ACTION]))]
        row[_RESERVED] = episode.requests[index].reserved
        row[_PASSENGERS] = episode.requests[index].passengers
        row[_DESTINATION_TO_DEPOT] = episode.stops[episode.requests[index].destination].homeward
        if episode.requests[index].status == WAITING:
            _describe_pickup(episode, number, index, row)
            _describe_rivals(episode, number, episode.requests[index], row)
        else:
            _describe_dropoff(episode, number, index, row)
    for at in range(1, last):
        _describe_consequences(episode, number, rows, at, last)


@inlined
def _choose_visits(episode: EpisodeState, number: int, rows: Observations) -> int:
    """List the soonest and nearest legal visits, and return the first row that is left empty.

    A bus at a depot skips pickups that it need not leave for until the next period.
    """
    bus, clock, last = episode.buses[number], episode.clock, _FIRST_VISIT
    next_period = (math.floor(clock.now / episode.rules.period + 1e-9) + 1) * episode.rules.period
    parked = is_parked(episode.rules, bus.stop, bus.load)
    for slot in range(len(episode.slots)):
        if episode.masks[number, pickup_action(slot)]:
            request, action = episode.requests[episode.slots[slot]], pickup_action(slot)
            drive = episode.travel[bus.stop, request.origin]
            if parked and request.earliest - drive >= next_period:
                continue
            distance = drive + max(drive, request.earliest - clock.now)
            if request.reserved:  # A reservation never expires, so an overdue one must be listed.
                distance -= max(clock.now - request.latest, 0.0)
        elif episode.masks[number, dropoff_action(slot)]:
            request, action = episode.requests[episode.slots[slot]], dropoff_action(slot)
            distance = episode.travel[bus.stop, request.destination] / 2
        else:
            continue
        at, last = last, min(last + 1, CHOICES + 1)
        while at > _FIRST_VISIT and rows[(at - 1) * COLUMNS + DRIVE] > distance:
            if at <= CHOICES:
                rows[at * COLUMNS + ACTION] = rows[(at - 1) * COLUMNS + ACTION]
                rows[at * COLUMNS + DRIVE] = rows[(at - 1) * COLUMNS + DRIVE]
            at -= 1
        if at <= CHOICES:
            rows[at * COLUMNS + ACTION], rows[at * COLUMNS + DRIVE] = action, distance
    return last


@inlined
def _describe_pickup(episode: EpisodeState, number: int, index: int, row: Observations) -> None:
    bus, request, travel = episode.buses[number], episode.requests[index], episode.travel
    drive = travel[bus.stop, request.origin]
    time = max(bus.free_at + drive, request.earliest)
    row[IS_PICKUP], row[DRIVE], row[HOLD] = 1, drive, time - bus.free_at - drive
    row[_LATE], row[_SLACK] = max(time - request.latest, 0.0), max(request.latest - time, 0.0)
    row[_DIRECT] = travel[request.origin, request.destination]
    row[_TO_DEPOT] = episode.stops[request.origin].homeward
    with_it = drive + tour_minutes(episode, number, request.origin, NOBODY, index)
    row[_DETOUR] = with_it - tour_minutes(episode, number, bus.stop, NOBODY, NOBODY)
    row[_RIDERS_SLACK] = min_rider_slack(episode, number, request.origin, time, NOBODY)
    row[_PRICE_LATER] = pickup_cost_after_dropoff(episode, number, request)
    if not request.reserved:
        row[_OVER_MEAN] = time - request.earliest - mean_wait(episode, request.period)


@inlined
def _describe_dropoff(episode: EpisodeState, number: int, index: int, row: Observations) -> None:
    bus, request = episode.buses[number], episode.requests[index]
    drive = episode.travel[bus.stop, request.destination]
    row[IS_DROPOFF], row[DRIVE], row[_TO_DEPOT] = 1, drive, row[_DESTINATION_TO_DEPOT]
    row[_SLACK] = request.picked_at + request.max_ride - bus.free_at - drive
    it_first = drive + tour_minutes(episode, number, request.destination, index, NOBODY)
    row[_DETOUR] = it_first - tour_minutes(episode, number, bus.stop, NOBODY, NOBODY)
    time = bus.free_at + drive
    row[_RIDERS_SLACK] = min_rider_slack(episode, number, request.destination, time, index)


@inlined
def _describe_rivals(
    episode: EpisodeState, number: int, request: Record, row: Observations
) -> None:
    own = pickup_cost_now(episode, number, request)
    cheapest, first = MISSING_VALUE, request.latest + MISSING_VALUE
    for rival in range(len(episode.buses)):
        bus = episode.buses[rival]
        if rival != number:
            price = pickup_cost_after_dropoff(episode, rival, request)
            if bus.load + request.passengers <= episode.rules.capacity:
                price = min(price, pickup_cost_now(episode, rival, request))
            cheapest = min(cheapest, price)
            first = min(first, bus.free_at + episode.travel[bus.stop, request.origin])
            row[RIVALS_AHEAD] += price < own
    row[_RIVAL_PRICE], row[_RIVAL_LATE] = cheapest - own, first - request.latest


@helper
def _describe_consequences(
    episode: EpisodeState, number: int, rows: Observations, at: int, last: int
) -> None:
    """Write how a choice would affect the other pickups on the shortlist."""
    row, bus, rules = rows[at * COLUMNS :], episode.buses[number], episode.rules
    if at < _FIRST_VISIT and not (row[IS_WAIT] or row[IS_DEPOT]):
        return
    request = episode.requests[
        episode.slots[slot_of(int(row[ACTION]))] if at >= _FIRST_VISIT else 0
    ]
    stop = episode.stops[bus.stop].nearest_depot if row[IS_DEPOT] else bus.stop
    if at >= _FIRST_VISIT:
        stop = request.origin if row[IS_PICKUP] else request.destination
    time = bus.free_at + row[DRIVE] + row[HOLD]
    row[_NEXT_PRICE], row[_ONWARD_PRICE] = MISSING_VALUE, MISSING_VALUE * row[IS_PICKUP]
    for other_at in range(_FIRST_VISIT, last):
        other_row = rows[other_at * COLUMNS :]
        if other_at == at or not other_row[IS_PICKUP]:
            continue
        other = episode.requests[episode.slots[slot_of(int(other_row[ACTION]))]]
        row[_NEXT_PRICE] = min(
            row[_NEXT_PRICE], pickup_cost_from(episode, stop, time, other, row[IS_DEPOT] > 0)
        )
        late = max(time + episode.travel[stop, other.origin] - other.latest, 0.0)
        rival_late = max(other_row[_RIVAL_LATE], 0.0)
        later = min(late, rival_late) - min(other_row[_LATE], rival_late)
        row[_LATENESS_CAUSED] += rules.late_cost * other.passengers * later
        if row[IS_PICKUP]:
            onward = pickup_cost_from(
                episode, request.destination, time + row[_DIRECT], other, False
            )
            row[_ONWARD_PRICE] = min(row[_ONWARD_PRICE], onward)
            gain = sharing_gain(episode, request, time, other)
            row[_BEST_SHARING] = max(row[_BEST_SHARING], gain)
            row[_ALL_SHARING] += gain
            other_row[_SHARING_SECOND] = max(other_row[_SHARING_SECOND], gain)
