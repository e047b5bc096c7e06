"""The flexible bus's transition: carry out the actions, then advance to the next decision."""

import math

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.actions import WAIT, depot_action, dropoff_action, pickup_action, slot_of
from flexride.core.flexbus.itinerary import DEPOT, DROPOFF, MOVE, PICKUP
from flexride.core.flexbus.state import (
    ABOARD,
    DELIVERED,
    EPSILON,
    HIDDEN,
    NOBODY,
    WAITING,
    Integers,
    is_parked,
    lateness_cost,
)
from flexride.envs.flexbus.masks import (
    dropoff_deadline,
    fill_masks,
    may_move,
    may_pick_up,
    store_dropoff_order,
)
from flexride.envs.flexbus.request_pool import assign_slots, reject, reveal, settle, update_waits
from flexride.envs.flexbus.types import EpisodeState


@helper
def step(episode: EpisodeState, actions: Integers) -> None:
    clock, legs = episode.clock, episode.legs
    for number in range(len(legs)):
        leg, action = legs[number], actions[number]
        leg.illegal, leg.action = not _is_legal(episode, number, action), action
        if leg.illegal:
            leg.action, leg.not_before, leg.moves = _safe_action(episode, number), 0.0, False
    contested = _resolve_conflicts(episode)
    for number in range(len(legs)):
        leg = legs[number]
        stays = (leg.action == WAIT and not leg.moves) or leg.lost != NOBODY
        leg.standing = stays and episode.buses[number].free_at <= clock.now
        if not stays:
            _start_leg(episode, number)
            store_dropoff_order(episode, number)
            leg.ends_at = episode.buses[number].free_at
        leg.not_before, leg.moves = 0.0, False
    # The loser of a race chooses again before any time passes.
    if not contested:
        _advance(episode)
    while True:
        assign_slots(episode)
        if _is_over(episode):
            _end_episode(episode)
            return
        if fill_masks(episode):
            return
        for number in range(len(legs)):
            legs[number].standing = episode.buses[number].free_at <= clock.now
        _advance(episode)


@inlined
def _is_legal(episode: EpisodeState, number: int, action: int) -> bool:
    bus, leg = episode.buses[number], episode.legs[number]
    if leg.moves:
        if leg.goal >= len(episode.stops):
            return False
        arrival = max(bus.free_at + episode.travel[bus.stop, leg.goal], leg.not_before)
        return bus.free_at <= episode.clock.now and may_move(episode, number, leg.goal, arrival)
    if not (0 <= action < episode.masks.shape[1] and episode.masks[number, action]):
        return False
    if leg.not_before <= episode.clock.now or not _is_pickup(episode, action):
        return True
    index = episode.slots[slot_of(action)]
    request = episode.requests[index]
    arrival = max(bus.free_at + episode.travel[bus.stop, request.origin], request.earliest)
    return may_pick_up(episode, number, index, max(arrival, leg.not_before))


@helper
def _safe_action(episode: EpisodeState, number: int) -> int:
    """Return the replacement for an illegal action: wait, the most urgent drop-off or a depot."""
    if episode.masks[number, WAIT]:
        return WAIT
    depot = episode.stops[episode.buses[number].stop].nearest_depot
    action, first_due = depot_action(len(episode.slots), depot), math.inf
    for seat in range(episode.legs[number].riders):
        request = episode.requests[episode.riders[number, seat]]
        due = dropoff_deadline(episode, request, request.picked_at)
        if episode.masks[number, dropoff_action(request.slot)] and due < first_due:
            action, first_due = dropoff_action(request.slot), due
    return action


@inlined
def _resolve_conflicts(episode: EpisodeState) -> bool:
    """Give each contested request to the nearest bus, or on a tie to the lower number."""
    legs, contested = episode.legs, False
    for number in range(len(legs)):
        action = legs[number].action
        legs[number].lost = NOBODY
        if not _is_pickup(episode, action):
            continue
        request = episode.requests[episode.slots[slot_of(action)]]
        drive = episode.travel[episode.buses[number].stop, request.origin]
        for rival in range(len(legs)):
            if legs[rival].action == action:
                rival_drive = episode.travel[episode.buses[rival].stop, request.origin]
                if rival_drive < drive or (rival_drive == drive and rival < number):
                    legs[number].lost, contested = request.number, True
    return contested


@inlined
def _is_pickup(episode: EpisodeState, action: int) -> bool:
    slot = slot_of(action)
    return slot < len(episode.slots) and action != WAIT and action == pickup_action(slot)


@inlined
def _start_leg(episode: EpisodeState, number: int) -> None:
    """Commit the bus to its action, and pay for the whole leg."""
    rules, clock = episode.rules, episode.clock
    bus, leg = episode.buses[number], episode.legs[number]
    leg.start, leg.departs_at = bus.stop, clock.now
    leg.count += 1
    if leg.moves:
        leg.kind, leg.target = MOVE, leg.goal
        _drive(episode, number, leg.goal)
        _hold(episode, number, leg.not_before)
        return
    first_depot = depot_action(len(episode.slots), 0)
    if leg.action >= first_depot:
        leg.kind, leg.target = DEPOT, leg.action - first_depot
        _drive(episode, number, leg.target)
        return
    index = episode.slots[slot_of(leg.action)]
    request = episode.requests[index]
    leg.target = request.number
    if request.status == ABOARD:
        leg.kind = DROPOFF
        _drive(episode, number, request.destination)
        _alight(episode, number, index)
        settle(episode, index, DELIVERED)
        return
    leg.kind = PICKUP
    _drive(episode, number, request.origin)
    _hold(episode, number, max(request.earliest, leg.not_before))
    clock.cost += lateness_cost(rules, request, bus.free_at)
    request.status, request.bus = ABOARD, number
    request.picked_at = episode.waited_until[index] = bus.free_at
    episode.riders[number, leg.riders] = index
    leg.riders += 1
    bus.load += request.passengers


@inlined
def _drive(episode: EpisodeState, number: int, stop: int) -> None:
    bus = episode.buses[number]
    minutes = episode.travel[bus.stop, stop]
    episode.clock.cost += episode.rules.drive_cost * minutes
    bus.stop, bus.free_at = stop, bus.free_at + minutes


@inlined
def _hold(episode: EpisodeState, number: int, until: float) -> None:
    """Hold the bus before it leaves, for the minutes by which it would be early (Eq. 16)."""
    bus, leg = episode.buses[number], episode.legs[number]
    minutes = max(until - bus.free_at, 0.0)
    leg.departs_at += minutes
    bus.free_at = max(bus.free_at, until)
    if not is_parked(episode.rules, leg.start, bus.load):
        episode.clock.cost += episode.rules.hold_cost * minutes


@inlined
def _alight(episode: EpisodeState, number: int, index: int) -> None:
    leg, riders = episode.legs[number], episode.riders[number]
    leg.riders -= 1
    for seat in range(episode.requests[index].seat, leg.riders):
        riders[seat] = riders[seat + 1]
    episode.buses[number].load -= episode.requests[index].passengers


@helper
def _advance(episode: EpisodeState) -> None:
    clock, rules = episode.clock, episode.rules
    then = _next_event(episode)
    for number in range(len(episode.buses)):
        bus = episode.buses[number]
        if episode.legs[number].standing:
            bus.free_at = then
            if not is_parked(rules, bus.stop, bus.load):
                clock.cost += rules.hold_cost * (then - clock.now)
    clock.now = then
    if reveal(episode):
        for number in range(len(episode.buses)):
            _release_if_holding(episode, number)
    update_waits(episode)


@inlined
def _next_event(episode: EpisodeState) -> float:
    """Return the time of the next arrival, request, period or last departure for a depot."""
    clock, period = episode.clock, episode.rules.period
    then: float = (math.floor(clock.now / period + EPSILON) + 1) * period
    if clock.closes > clock.now:
        then = min(then, clock.closes)
    if clock.next_hidden < clock.size:
        then = min(then, episode.requests[clock.next_hidden].revealed_at)
    for number in range(len(episode.buses)):
        bus = episode.buses[number]
        if not episode.legs[number].standing:
            then = min(then, bus.free_at)
        elif not is_parked(episode.rules, bus.stop, bus.load):
            then = min(then, clock.closes - episode.stops[bus.stop].homeward)
    return then


@inlined
def _release_if_holding(episode: EpisodeState, number: int) -> None:
    """Let an empty bus that has not yet left choose again, after a new request is revealed."""
    clock, rules = episode.clock, episode.rules
    bus, leg = episode.buses[number], episode.legs[number]
    if leg.departs_at <= clock.now + EPSILON or leg.riders != (leg.kind == PICKUP):
        return
    clock.cost -= rules.drive_cost * episode.travel[leg.start, bus.stop]
    if leg.kind == PICKUP:
        request = episode.requests[episode.riders[number, 0]]
        clock.cost -= lateness_cost(rules, request, request.picked_at)
        episode.waited_until[episode.riders[number, 0]] = request.revealed_at
        _alight(episode, number, episode.riders[number, 0])
        request.status, request.bus = WAITING, NOBODY
    if not is_parked(rules, leg.start, bus.load):
        clock.cost -= rules.hold_cost * (leg.departs_at - clock.now)
    bus.stop, bus.free_at, leg.departs_at = leg.start, clock.now, clock.now
    leg.count -= 1


@inlined
def _is_over(episode: EpisodeState) -> bool:
    clock = episode.clock
    if clock.unsettled > 0 and clock.now < clock.closes:
        return False
    for number in range(len(episode.buses)):
        if not is_parked(episode.rules, episode.buses[number].stop, episode.buses[number].load):
            return False
    return True


@inlined
def _end_episode(episode: EpisodeState) -> None:
    clock = episode.clock
    for index in range(clock.first_open, clock.size):
        if episode.requests[index].status == WAITING or episode.requests[index].status == HIDDEN:
            reject(episode, index)
    for number in range(len(episode.buses)):
        clock.now = max(clock.now, episode.buses[number].free_at)
    clock.next_hidden, clock.done = clock.size, True
    episode.masks[:] = 0
    episode.masks[:, WAIT] = 1
