"""Which actions are legal (Wu et al., Appendix A)."""

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.actions import WAIT, depot_action, dropoff_action, pickup_action
from flexride.core.flexbus.situation import EPSILON, NOBODY, WAITING, Record, Records, is_parked
from flexride.core.network import Matrix
from flexride.envs.flexbus.types import Episode


@helper
def fill_masks(episode: Episode) -> bool:
    """Returns whether any bus can do something other than wait."""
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
            choices += _allow_rest(episode, number)
    return choices > 0


@inlined
def _allow_pickups(episode: Episode, number: int) -> int:
    bus, riders, allowed = episode.buses[number], episode.legs[number].riders, 0
    spare_until = _list_riders(episode, number)
    for slot in range(len(episode.slots)):
        if episode.slots[slot] == NOBODY:
            continue
        request = episode.requests[episode.slots[slot]]
        if request.status != WAITING or bus.load + request.passengers > episode.terms.capacity:
            continue
        time = max(bus.free_at + episode.travel[bus.stop, request.origin], request.earliest)
        if time > request.leaves_at + EPSILON or time > spare_until:
            continue
        newcomer = episode.drops[riders]
        newcomer.stop, newcomer.due = request.destination, due_at(episode, request, time)
        if _can_deliver(episode.travel, episode.drops[: riders + 1], request.origin, time):
            episode.masks[number, pickup_action(slot)] = 1
            allowed += 1
    return allowed


@inlined
def _allow_dropoffs(episode: Episode, number: int) -> int:
    bus, riders, allowed = episode.buses[number], episode.legs[number].riders, 0
    for seat in range(riders):
        request = episode.requests[episode.riders[number, seat]]
        time = bus.free_at + episode.travel[bus.stop, request.destination]
        if _can_deliver(episode.travel, episode.drops[:riders], request.destination, time):
            episode.masks[number, dropoff_action(request.slot)] = 1
            allowed += 1
    return allowed


@inlined
def _allow_rest(episode: Episode, number: int) -> int:
    """Waiting and the depots, for an empty bus."""
    bus, closes, allowed = episode.buses[number], episode.clock.closes, 0
    parked = is_parked(episode.terms, bus.stop, bus.load)
    if parked or bus.free_at < closes - episode.stops[bus.stop].homeward - EPSILON:
        episode.masks[number, WAIT] = 1
    for depot in range(episode.terms.depots):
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
def due_at(episode: Episode, request: Record, picked_at: float) -> float:
    """The last moment for a drop-off that keeps the ride limit and gets the bus home in time."""
    home_in_time = episode.clock.closes - episode.stops[request.destination].homeward
    due: float = min(picked_at + request.max_ride, home_in_time)
    return due + EPSILON


@inlined
def _list_riders(episode: Episode, number: int) -> float:
    """Put the bus's riders in `drops`, and return when the first is due."""
    first_due: float = episode.clock.closes + EPSILON
    for seat in range(episode.legs[number].riders):
        request, drop = episode.requests[episode.riders[number, seat]], episode.drops[seat]
        drop.stop, drop.due = request.destination, due_at(episode, request, request.picked_at)
        first_due = min(first_due, drop.due)
    return first_due


@inlined
def _can_deliver(travel: Matrix, drops: Records, stop: int, time: float) -> bool:
    """Whether some order makes every drop by its due time. Leaves `drops` in their order."""
    if not _all_in_reach(travel, drops, stop, time):
        return False
    return len(drops) == 1 or _search_orders(travel, drops, stop, time)


@inlined
def _all_in_reach(travel: Matrix, drops: Records, stop: int, time: float) -> bool:
    for index in range(len(drops)):
        if time + travel[stop, drops[index].stop] > drops[index].due:
            return False
    return True


@helper
def _search_orders(travel: Matrix, drops: Records, start: int, time: float) -> bool:
    """Depth first. `drops[:depth]` is the order so far, each swapped in from its `choice`."""
    depth, choice, last = 0, 0, len(drops) - 1
    while depth < last:
        if choice <= last:
            _swap(drops[depth], drops[choice])
            drop = drops[depth]
            drop.choice = choice
            if depth == 0:
                drop.time = time + travel[start, drop.stop]
            else:
                drop.time = drops[depth - 1].time + travel[drops[depth - 1].stop, drop.stop]
            if _all_in_reach(travel, drops[depth + 1 :], drop.stop, drop.time):
                depth += 1
                choice = depth
                continue
        elif depth == 0:
            return False
        else:
            depth -= 1
            choice = drops[depth].choice
        # Nothing is gained by passing over a rider who could have got off on the spot.
        on_the_spot = drops[depth].stop == (drops[depth - 1].stop if depth else start)
        _swap(drops[depth], drops[choice])
        choice = last + 1 if on_the_spot else choice + 1
    for level in range(last - 1, -1, -1):
        _swap(drops[level], drops[drops[level].choice])
    return True


@inlined
def _swap(first: Record, second: Record) -> None:
    first.stop, second.stop = second.stop, first.stop
    first.due, second.due = second.due, first.due
