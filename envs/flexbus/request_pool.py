"""The pool of waiting requests: revealing them, assigning slots, rejection and fairness."""

from flexride.core.compiled import helper, inlined
from flexride.core.flexbus.state import (
    ABOARD,
    DELIVERED,
    EPSILON,
    HIDDEN,
    NOBODY,
    REJECTED,
    WAITING,
    unfairness,
)
from flexride.envs.flexbus.types import EpisodeState


@helper
def reveal(episode: EpisodeState) -> bool:
    """Reveal the requests that are due by now, and return whether there were any."""
    clock, before = episode.clock, episode.clock.backlog
    while clock.next_hidden < clock.size:
        request = episode.requests[clock.next_hidden]
        if request.status == HIDDEN:
            if request.revealed_at > clock.now:
                break
            request.status = WAITING
            clock.backlog += 1
        clock.next_hidden += 1
    return bool(clock.backlog > before)


@helper
def update_waits(episode: EpisodeState) -> None:
    """Bring the waits up to now (Eq. 27), and reject those who have waited too long."""
    clock = episode.clock
    for index in range(clock.first_open, clock.size):
        request = episode.requests[index]
        if request.earliest > clock.now:
            break
        if request.status == WAITING:
            episode.waited_until[index] = clock.now
            if clock.now > request.expires_at + EPSILON:
                reject(episode, index)


@helper
def reject(episode: EpisodeState, index: int) -> None:
    request = episode.requests[index]
    if request.status == WAITING and request.slot == NOBODY:
        episode.clock.backlog -= 1
    episode.clock.cost += request.penalty
    episode.waited_until[index] = request.revealed_at
    settle(episode, index, REJECTED)


@inlined
def settle(episode: EpisodeState, index: int, status: int) -> None:
    """Give a request its final status, and free its slot."""
    request = episode.requests[index]
    request.status = status
    episode.clock.unsettled -= 1
    if request.slot != NOBODY:
        episode.slots[request.slot] = NOBODY
        request.slot = NOBODY


@helper
def assign_slots(episode: EpisodeState) -> None:
    """Give the slots to riders on board and, after them, to the earliest waiting requests."""
    clock = episode.clock
    for index in range(clock.first_open, clock.size):
        if clock.backlog == 0:
            return
        request = episode.requests[index]
        if request.status == WAITING and request.slot == NOBODY:
            slot = _slot_for(episode, index)
            if slot == NOBODY:
                return
            if episode.slots[slot] == NOBODY:
                clock.backlog -= 1
            else:
                episode.requests[episode.slots[slot]].slot = NOBODY
            episode.slots[slot], request.slot = index, slot


@inlined
def _slot_for(episode: EpisodeState, index: int) -> int:
    """The first free slot, or else that of the last waiting request, if it is a later one."""
    best, latest = NOBODY, index
    for slot in range(len(episode.slots)):
        holder = episode.slots[slot]
        if holder == NOBODY:
            return slot
        if holder > latest and episode.requests[holder].status != ABOARD:
            best, latest = slot, holder
    return best


@helper
def measure_unfairness(episode: EpisodeState) -> float:
    """Return Σ ζ so far. A period's sum is cached once all its requests are settled."""
    clock, requests = episode.clock, episode.requests
    first = clock.first_open
    for index in range(first, clock.size):
        if requests[index].status != DELIVERED and requests[index].status != REJECTED:
            break
        if index + 1 == clock.size or requests[index + 1].period != requests[index].period:
            period = slice(first, index + 1)
            clock.settled_unfairness += unfairness(requests[period], episode.waited_until[period])
            first = clock.first_open = index + 1
    known = slice(first, clock.next_hidden)
    return float(
        clock.settled_unfairness + unfairness(requests[known], episode.waited_until[known])
    )
