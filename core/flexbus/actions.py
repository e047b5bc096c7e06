"""How a bus's choices are numbered: wait, then a pickup and a drop-off per slot, then depots."""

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
