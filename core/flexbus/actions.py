"""The numbering of a bus's actions: wait, then a pickup and a drop-off per slot, then depots."""

from typing import Self

from flexride.core.compiled import inlined

WAIT = 0


def action_count(slots: int, depots: int) -> int:
    return 1 + 2 * slots + depots


@inlined
def pickup_action(slot: int) -> int:
    return 1 + 2 * slot


@inlined
def dropoff_action(slot: int) -> int:
    return 2 + 2 * slot


@inlined
def depot_action(slots: int, depot: int) -> int:
    return 1 + 2 * slots + depot


@inlined
def slot_of(action: int) -> int:
    return (action - 1) // 2


class TimedAction(int):
    """An action with a holding time (Wu et al., Eq. 15): the bus arrives no sooner than `at`.

    It is either a pickup, or WAIT with a `stop` to which the bus drives without serving anyone.
    """

    at: float
    stop: int | None

    def __new__(cls, action: int, at: float = 0.0, stop: int | None = None) -> Self:
        timed = super().__new__(cls, action)
        timed.at, timed.stop = at, stop
        return timed
