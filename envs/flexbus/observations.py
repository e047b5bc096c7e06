"""The `urgency` and `features` observations of a bus. Times are in minutes, within ±10,000."""

import math

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.state import NOBODY, WAITING, Record, is_parked
from flexride.envs.flexbus.types import EpisodeState, Observations

BIG_M = 10_000.0  # the paper's M: no urgency at all
URGENCY_HEAD = 3  # node, load and time come before the urgencies
FEATURES = 12


@helper
def observe_urgency(episode: EpisodeState, out: Observations) -> None:
    """Write each bus's node, load, time, and pickup and drop-off slack by slot (Eq. 12)."""
    buses, travel = episode.buses, episode.travel
    out[:] = BIG_M
    for number in range(len(buses)):
        bus = buses[number]
        out[number, 0] = episode.stops[bus.stop].node
        out[number, 1] = bus.load
        out[number, 2] = _clip_signed(bus.free_at - episode.clock.opens)
    for slot in range(len(episode.slots)):
        if episode.slots[slot] == NOBODY:
            continue
        request, column = episode.requests[episode.slots[slot]], URGENCY_HEAD + 2 * slot
        if request.status == WAITING:
            for number in range(len(buses)):
                arrival = buses[number].free_at + travel[buses[number].stop, request.origin]
                out[number, column] = _clip_signed(request.latest - arrival)
        else:
            out[request.bus, column + 1] = _clip_signed(_ride_slack(episode, request))


@helper
def observe_features(episode: EpisodeState, out: Observations) -> None:
    """Write for each bus a row about itself and one per slot; see docs/problems/flexbus.md."""
    out[:] = 0
    waiting = 0
    for slot in range(len(episode.slots)):
        if episode.slots[slot] == NOBODY:
            continue
        request, row = episode.requests[episode.slots[slot]], FEATURES * (1 + slot)
        if request.status == WAITING:
            waiting += 1
            _describe_waiting(episode, request, out, row)
        else:
            _describe_rider(episode, request, out[request.bus], row)
    for number in range(len(episode.buses)):
        _describe_bus(episode, number, waiting, out[number])


@inlined
def _describe_bus(episode: EpisodeState, number: int, waiting: int, out: Observations) -> None:
    bus, clock, rules = episode.buses[number], episode.clock, episode.rules
    out[0] = bus.load
    out[1] = rules.capacity - bus.load
    out[2] = episode.legs[number].riders
    out[3] = is_parked(rules, bus.stop, bus.load)
    out[4] = _clip_nonnegative(bus.free_at - clock.now)
    out[5] = _clip_nonnegative(episode.stops[bus.stop].homeward)
    out[6] = _clip_nonnegative(clock.now - clock.opens)
    out[7] = _clip_nonnegative(clock.closes - clock.now)
    out[8] = _clip_nonnegative(rules.period - clock.now % rules.period)
    out[9] = min(waiting, BIG_M)
    out[10] = min(clock.backlog, BIG_M)
    out[11] = min(len(episode.buses), BIG_M)


@inlined
def _describe_waiting(episode: EpisodeState, request: Record, out: Observations, row: int) -> None:
    buses, travel = episode.buses, episode.travel
    first = math.inf
    for number in range(len(buses)):
        arrival = buses[number].free_at + travel[buses[number].stop, request.origin]
        first = min(first, arrival)
    direct, homeward, waited = _trip_minutes(episode, request, episode.clock.now)
    for number in range(len(buses)):
        drive = travel[buses[number].stop, request.origin]
        arrival = buses[number].free_at + drive
        cells = out[number, row:]
        cells[0], cells[2], cells[3] = 1, request.reserved, request.passengers
        cells[4], cells[5], cells[6] = direct, homeward, waited
        cells[7] = _clip_nonnegative(drive)
        cells[8] = _clip_nonnegative(request.latest - arrival)
        cells[9] = _clip_nonnegative(arrival - request.latest)
        cells[10] = _clip_nonnegative(request.earliest - arrival)
        cells[11] = _clip_nonnegative(arrival - first)


@inlined
def _describe_rider(episode: EpisodeState, request: Record, out: Observations, row: int) -> None:
    cells = out[row:]
    cells[1], cells[2], cells[3] = 1, request.reserved, request.passengers
    cells[4], cells[5], cells[6] = _trip_minutes(episode, request, request.picked_at)
    cells[7] = _clip_nonnegative(
        episode.travel[episode.buses[request.bus].stop, request.destination]
    )
    cells[8] = _clip_nonnegative(_ride_slack(episode, request))


@inlined
def _trip_minutes(
    episode: EpisodeState, request: Record, until: float
) -> tuple[float, float, float]:
    """Return the minutes of the direct ride, from its end to a depot, and of the wait."""
    return (
        _clip_nonnegative(episode.travel[request.origin, request.destination]),
        _clip_nonnegative(episode.stops[request.destination].homeward),
        _clip_nonnegative(until - request.earliest),
    )


@inlined
def _ride_slack(episode: EpisodeState, request: Record) -> float:
    """Return the minutes to spare before the ride would be too long (ξᵈ, Eq. 14)."""
    bus = episode.buses[request.bus]
    arrival = bus.free_at + episode.travel[bus.stop, request.destination]
    return float(request.picked_at + request.max_ride - arrival)


@inlined
def _clip_signed(minutes: float) -> float:
    return min(max(minutes, -BIG_M), BIG_M)


@inlined
def _clip_nonnegative(minutes: float) -> float:
    return min(max(minutes, 0.0), BIG_M)
