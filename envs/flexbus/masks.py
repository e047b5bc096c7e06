"""Computes which flexible-bus actions are legal (Wu et al., Appendix A)."""

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.actions import WAIT, depot_action, dropoff_action, pickup_action
from flexride.core.flexbus.state import EPSILON, NOBODY, WAITING, Record, is_parked
from flexride.envs.flexbus.dropoff_order import EXACT_UP_TO, find_dropoff_order
from flexride.envs.flexbus.types import EpisodeState


@helper
def fill_masks(episode: EpisodeState) -> bool:
    """Compute all action masks, and return whether any bus can do something other than wait."""
    episode.masks[:] = 0
    choices = 0
    for number in range(len(episode.buses)):
        bus = episode.buses[number]
        if bus.free_at > episode.clock.now:
            episode.masks[number, WAIT] = 1
            continue
        choices += _allow_pickups(episode, number)
        if bus.load > 0:
            choices += _allow_dropoffs(episode, number)
        else:
            choices += _allow_wait_and_depots(episode, number)
    return choices > 0


@inlined
def _allow_pickups(episode: EpisodeState, number: int) -> int:
    bus, allowed = episode.buses[number], 0
    for slot in range(len(episode.slots)):
        index = episode.slots[slot]
        if index == NOBODY:
            continue
        request = episode.requests[index]
        if request.status != WAITING or bus.load + request.passengers > episode.rules.capacity:
            continue
        time = max(bus.free_at + episode.travel[bus.stop, request.origin], request.earliest)
        if may_pick_up(episode, number, index, time):
            episode.masks[number, pickup_action(slot)] = 1
            allowed += 1
    return allowed


@inlined
def may_pick_up(episode: EpisodeState, number: int, index: int, time: float) -> bool:
    request = episode.requests[index]
    if time > request.expires_at + EPSILON:
        return False
    drops = _list_riders(episode, number, NOBODY)
    _record_dropoff_deadline(episode, episode.drops[drops], index, time)
    return find_dropoff_order(episode.travel, episode.drops[: drops + 1], request.origin, time)


@inlined
def may_move(episode: EpisodeState, number: int, stop: int, time: float) -> bool:
    """Return whether a move is legal. It must take time, or the clock could stand still."""
    clock = episode.clock
    if not clock.now + EPSILON < time <= clock.closes - episode.stops[stop].homeward + EPSILON:
        return False
    drops = episode.drops[: _list_riders(episode, number, NOBODY)]
    return find_dropoff_order(episode.travel, drops, stop, time)


@inlined
def _allow_dropoffs(episode: EpisodeState, number: int) -> int:
    bus, allowed = episode.buses[number], 0
    for index in episode.riders[number, : episode.legs[number].riders]:
        request = episode.requests[index]
        time = bus.free_at + episode.travel[bus.stop, request.destination]
        if time > dropoff_deadline(episode, request, request.picked_at):
            continue
        drops = _list_riders(episode, number, index)
        if find_dropoff_order(episode.travel, episode.drops[:drops], request.destination, time):
            episode.masks[number, dropoff_action(request.slot)] = 1
            allowed += 1
    return allowed


@inlined
def _allow_wait_and_depots(episode: EpisodeState, number: int) -> int:
    """Mark waiting and the depots as legal for an empty bus, where time allows."""
    bus, closes, allowed = episode.buses[number], episode.clock.closes, 0
    parked = is_parked(episode.rules, bus.stop, bus.load)
    if parked or bus.free_at < closes - episode.stops[bus.stop].homeward - EPSILON:
        episode.masks[number, WAIT] = 1
    for depot in range(episode.rules.depots):
        drive = episode.travel[bus.stop, depot]
        if parked:  # A move between depots must take time, or the clock could stand still.
            legal = drive > EPSILON and bus.free_at + drive <= closes + EPSILON
        else:
            nearest = depot == episode.stops[bus.stop].nearest_depot
            legal = nearest or bus.free_at + drive <= closes + EPSILON
        if legal:
            episode.masks[number, depot_action(len(episode.slots), depot)] = 1
            allowed += 1
    return allowed


@inlined
def dropoff_deadline(episode: EpisodeState, request: Record, picked_at: float) -> float:
    """Return the latest drop-off that keeps the ride limit and reaches a depot by closing."""
    home_in_time = episode.clock.closes - episode.stops[request.destination].homeward
    due: float = min(picked_at + request.max_ride, home_in_time)
    return due + EPSILON


@helper
def store_dropoff_order(episode: EpisodeState, number: int) -> None:
    """Store the drop-off order that made the last visit legal, so that one is always known."""
    bus, drops = episode.buses[number], episode.drops[: _list_riders(episode, number, NOBODY)]
    if len(drops) > EXACT_UP_TO:
        find_dropoff_order(episode.travel, drops, bus.stop, bus.free_at)
    for seat in range(len(drops)):
        episode.riders[number, seat] = drops[seat].request
        episode.requests[drops[seat].request].seat = seat


@helper
def order_riders(episode: EpisodeState, number: int) -> int:
    """Put the bus's riders in `drops` in an order that keeps the rules, and return their number."""
    bus, count = episode.buses[number], _list_riders(episode, number, NOBODY)
    find_dropoff_order(episode.travel, episode.drops[:count], bus.stop, bus.free_at)
    return count


@inlined
def _list_riders(episode: EpisodeState, number: int, but: int) -> int:
    """Put the bus's riders in `drops`, and return how many they are."""
    count = 0
    for index in episode.riders[number, : episode.legs[number].riders]:
        if index != but:
            _record_dropoff_deadline(
                episode, episode.drops[count], index, episode.requests[index].picked_at
            )
            count += 1
    return count


@inlined
def _record_dropoff_deadline(
    episode: EpisodeState, drop: Record, index: int, picked_at: float
) -> None:
    request = episode.requests[index]
    drop.request, drop.stop = index, request.destination
    drop.due = dropoff_deadline(episode, request, picked_at)
