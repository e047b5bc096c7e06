"""The annealing itself, in slices that are short enough for the clock and for Ctrl-C."""

import math
from typing import NamedTuple

from flexride.core.compiled import helper, kernel
from flexride.core.flexbus.situation import NOBODY
from flexride.heuristics.chance import uniform
from flexride.heuristics.flexbus.annealing.fairness import find_fair_times
from flexride.heuristics.flexbus.annealing.holding import hasten, hasten_all, hold_back
from flexride.heuristics.flexbus.annealing.moves import (
    pool_a_missed_reservation,
    recreate,
    ruin,
    shift_pickup,
    shuffle_pool,
    swap_tails,
)
from flexride.heuristics.flexbus.annealing.state import MISSED, Workshop, copy_routes, worth
from flexride.heuristics.flexbus.routes import Routes

MOST_HOPE = 2.4
_SHIFTS, _SWAPS = 0.3, 0.2  # shares of the iterations
_SWAPS_ALONE = 0.6  # The other swaps are followed by a ruin.


class Walk(NamedTuple):
    """Between slices, the workshop's routes are the `accepted` ones."""

    shop: Workshop
    accepted: Routes
    best: Routes


@kernel
def set_out(walk: Walk) -> None:
    """Offer a place to each request that has none, and choose the times afresh."""
    shop, count = walk.shop, 0
    find_fair_times(shop.routes, shop.fair)
    hasten_all(shop.routes)
    for index in shop.waiting:
        if shop.routes.bus_of[index] == NOBODY:
            shop.pool[count], count = index, count + 1
    recreate(shop, count, MOST_HOPE)
    find_fair_times(shop.routes, shop.fair)
    choose_times(shop)
    if worth(shop.routes) < worth(walk.best):
        copy_routes(shop.routes, walk.accepted)
        copy_routes(shop.routes, walk.best)
    copy_routes(walk.accepted, shop.routes)


@kernel
def wander(walk: Walk, iterations: int, temperature: float) -> None:
    shop = walk.shop
    accepted, best = worth(walk.accepted), worth(walk.best)
    for _ in range(iterations):
        _propose(shop, accepted >= MISSED)
        value = worth(shop.routes)
        if not value <= accepted - temperature * math.log(1 - uniform(shop.chance)):
            copy_routes(walk.accepted, shop.routes)
        elif value != accepted:
            accepted = value
            copy_routes(shop.routes, walk.accepted)
            if value < best:
                best = value
                copy_routes(shop.routes, walk.best)
    copy_routes(walk.accepted, shop.routes)


@helper
def _propose(shop: Workshop, missed: bool) -> None:
    shop.touched[:] = False
    draw = uniform(shop.chance)
    if shop.style.holding and draw < _SHIFTS:
        shift_pickup(shop)
        return
    find_fair_times(
        shop.routes, shop.fair, shop.style.surprise * (2 * uniform(shop.chance) - 1) ** 3
    )
    if draw > 1 - _SWAPS:
        swap_tails(shop)
        if uniform(shop.chance) < _SWAPS_ALONE:
            choose_times(shop)
            return
    count = pool_a_missed_reservation(shop) if missed else 0
    count = ruin(shop, count)
    shuffle_pool(shop, count)
    recreate(shop, count, 1 + (MOST_HOPE - 1) * uniform(shop.chance))
    choose_times(shop)


@helper
def choose_times(shop: Workshop) -> None:
    for bus in range(len(shop.touched)):
        if shop.style.holding and shop.touched[bus]:
            hasten(shop.routes, bus)
            hold_back(shop, bus)
