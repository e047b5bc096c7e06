"""Quick estimates of the cost of a bus's choices, for the shortlist observation.

A price is what a bus pays to get to a pickup: driving, holding and lateness.
"""

import math

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.state import (
    NOBODY,
    Record,
    counts_for_fairness,
    is_parked,
    lateness_cost,
    wait_of,
)
from flexride.envs.flexbus.types import EpisodeState

MISSING_VALUE = 60.0  # stands for minutes or a price where there is nothing to measure
_MAX_TOUR_RIDERS = 32


@inlined
def sharing_gain(episode: EpisodeState, first: Record, time: float, second: Record) -> float:
    """Return the saving from picking up `second` during the ride of `first`, not after it."""
    travel = episode.travel
    ends = min(
        travel[second.origin, first.destination] + travel[first.destination, second.destination],
        travel[second.origin, second.destination] + travel[second.destination, first.destination],
    )
    boards = max(time + travel[first.origin, second.origin], second.earliest)
    if boards + travel[second.origin, first.destination] > time + first.max_ride:
        return 0.0
    apart = travel[first.origin, first.destination] + travel[second.origin, second.destination]
    saved = apart + travel[first.destination, second.origin] - ends
    price = pickup_cost_from(episode, first.origin, time, second, False)
    return max(float(episode.rules.drive_cost * saved - price), 0.0)


@inlined
def pickup_cost_from(
    episode: EpisodeState, stop: int, time: float, request: Record, parked: bool
) -> float:
    rules, drive = episode.rules, episode.travel[stop, request.origin]
    held = 0.0 if parked else max(request.earliest - time - drive, 0.0)
    late = lateness_cost(rules, request, time + drive)
    return float(rules.drive_cost * drive + rules.hold_cost * held + late)


@inlined
def pickup_cost_now(episode: EpisodeState, number: int, request: Record) -> float:
    bus = episode.buses[number]
    parked = is_parked(episode.rules, bus.stop, bus.load)
    return pickup_cost_from(episode, bus.stop, bus.free_at, request, parked)


@helper
def pickup_cost_after_dropoff(episode: EpisodeState, number: int, request: Record) -> float:
    bus, cheapest = episode.buses[number], MISSING_VALUE
    for index in episode.riders[number, : episode.legs[number].riders]:
        stop = episode.requests[index].destination
        time = bus.free_at + episode.travel[bus.stop, stop]
        cheapest = min(cheapest, pickup_cost_from(episode, stop, time, request, False))
    return cheapest


@helper
def tour_minutes(episode: EpisodeState, number: int, start: int, without: int, also: int) -> float:
    """Return the minutes needed to drop off the riders in nearest-neighbour order."""
    count, seen, minutes, stop = min(episode.legs[number].riders, _MAX_TOUR_RIDERS), 0, 0.0, start
    while True:
        nearest, there, drive = NOBODY, stop, math.inf
        for seat in range(count + 1):
            index = episode.riders[number, seat] if seat < count else also
            if index != NOBODY and index != without and not seen >> seat & 1:
                goal = episode.requests[index].destination
                if episode.travel[stop, goal] < drive:
                    nearest, there, drive = seat, goal, episode.travel[stop, goal]
        if nearest == NOBODY:
            return minutes
        seen, minutes, stop = seen | 1 << nearest, minutes + drive, there


@inlined
def min_rider_slack(
    episode: EpisodeState, number: int, stop: int, time: float, without: int
) -> float:
    least = MISSING_VALUE
    for index in episode.riders[number, : episode.legs[number].riders]:
        rider = episode.requests[index]
        if index != without:
            arrival = time + episode.travel[stop, rider.destination]
            least = min(least, rider.picked_at + rider.max_ride - arrival)
    return least


@inlined
def mean_wait(episode: EpisodeState, period: int) -> float:
    total, count = 0.0, 0
    for index in range(episode.clock.first_open, episode.clock.next_hidden):
        request = episode.requests[index]
        if request.period == period and counts_for_fairness(request):
            total, count = total + wait_of(request, episode.waited_until[index]), count + 1
    return total / max(count, 1)
