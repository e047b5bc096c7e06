"""Finding an order in which a bus can drop off all its riders in time."""

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.state import Record, Records
from flexride.core.network import Matrix

# The problem is NP-hard. Beyond this many requests, trying every order could take hours.
EXACT_UP_TO = 10


@inlined
def find_dropoff_order(travel: Matrix, drops: Records, stop: int, time: float) -> bool:
    """Return whether all drop-offs can be on time. If so, leave `drops` in such an order."""
    if not _all_reachable(travel, drops, stop, time):
        return False
    if len(drops) > EXACT_UP_TO:
        return _repair_order(travel, drops, stop, time)
    return len(drops) <= 1 or _search_orders(travel, drops, stop, time)


@inlined
def _all_reachable(travel: Matrix, drops: Records, stop: int, time: float) -> bool:
    for index in range(len(drops)):
        if time + travel[stop, drops[index].stop] > drops[index].due:
            return False
    return True


@helper
def _search_orders(travel: Matrix, drops: Records, start: int, time: float) -> bool:
    """Search depth first. `drops[:depth]` is the order so far, each swapped in from `choice`."""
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
            if _all_reachable(travel, drops[depth + 1 :], drop.stop, drop.time):
                depth += 1
                choice = depth
                continue
        elif depth == 0:
            return False
        else:
            depth -= 1
            choice = drops[depth].choice
        # Postponing a drop-off at the current stop never helps.
        on_the_spot = drops[depth].stop == (drops[depth - 1].stop if depth else start)
        _swap(drops[depth], drops[choice])
        choice = last + 1 if on_the_spot else choice + 1
    return True


@helper
def _repair_order(travel: Matrix, drops: Records, stop: int, time: float) -> bool:
    """Repair the given order by moving one drop-off at a time to its best position."""
    score, improved = _score(travel, drops, stop, time), True
    while score[0] > 0 and improved:
        before = score
        for index in range(len(drops) - 1, -1, -1):
            score = _move_to_best_place(travel, drops, index, stop, time)
        improved = score < before
    # The exact search, which takes over as the bus empties, must accept this order too.
    for index in range(len(drops)):
        if not _all_reachable(travel, drops[index:], stop, time):
            return False
        time, stop = time + travel[stop, drops[index].stop], drops[index].stop
    return True


@inlined
def _move_to_best_place(
    travel: Matrix, drops: Records, index: int, stop: int, time: float
) -> tuple[float, float]:
    best, best_place = _score(travel, drops, stop, time), index
    _move(drops, index, 0)
    for place in range(len(drops)):
        _move(drops, max(place - 1, 0), place)
        score = _score(travel, drops, stop, time)
        if score < best:
            best, best_place = score, place
    _move(drops, len(drops) - 1, best_place)
    return best


@helper
def _score(travel: Matrix, drops: Records, stop: int, time: float) -> tuple[float, float]:
    """Return the total minutes overdue in this order, and the time at which it ends."""
    overdue = 0.0
    for drop in drops:
        time, stop = time + travel[stop, drop.stop], drop.stop
        overdue += max(time - drop.due, 0.0)
    return overdue, time


@helper
def _move(drops: Records, source: int, goal: int) -> None:
    step = 1 if goal > source else -1
    for index in range(source, goal, step):
        _swap(drops[index], drops[index + step])


@inlined
def _swap(first: Record, second: Record) -> None:
    first.request, second.request = second.request, first.request
    first.stop, second.stop = second.stop, first.stop
    first.due, second.due = second.due, first.due
