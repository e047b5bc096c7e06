"""The routing engine's ruin and recreate, with prices that make riders whole.

A route has no shift of its own during the search: it must only fit one. A trip whose rider lacks
another earns a share of its prize, and the last one earns the rest. So a rider can be exchanged
for another one trip at a time, and only whole riders count towards the best plan.
"""

import math
from typing import NamedTuple

from flexride.core.compiled import helper, inlined, kernel
from flexride.heuristics.chance import below, uniform
from flexride.heuristics.routing.annealing import commit, remember, undo
from flexride.heuristics.routing.guide import Guide
from flexride.heuristics.routing.model import Model
from flexride.heuristics.routing.recreate import recreate
from flexride.heuristics.routing.routes import UNSERVED
from flexride.heuristics.routing.ruin import ruin_at
from flexride.heuristics.routing.state import Chain, Numbers, items

_GAIN = 1e-6  # less is rounding
_SEED_UNSERVED = 0.2  # the chance of ruining around a trip that is left out


class Stretch(NamedTuple):
    """Terms for some milliseconds of search."""

    iterations: int
    temperature: float
    prize: float  # for a trip, in minutes of driving
    share: float  # of the prize, while its rider lacks another trip


@kernel
def anneal(model: Model, guide: Guide, chain: Chain, following: Numbers, stretch: Stretch) -> None:
    """`following` has the next trip of each trip's rider, in a ring."""
    tally, chance = chain.tallies[0], chain.chance
    _reprice(chain, following, stretch)
    _remember_if_best(chain)
    for _ in range(stretch.iterations):
        tally.iterations += 1
        chain.pool[0] = chain.touched[0] = 0
        seed = below(chance, 2 * len(chain.prices))
        if chain.absent[0] and uniform(chance) < _SEED_UNSERVED:
            seed = 2 * items(chain.absent)[below(chance, chain.absent[0])] + seed % 2
        allowance = -stretch.temperature * math.log(1 - uniform(chance))
        allowance -= ruin_at(model, guide, chain, guide.neighbours[seed], 0.0)
        if allowance >= 0 and recreate(model, guide, chain, allowance, len(model.vehicles)):
            if not commit(model, chain):
                _reprice(chain, following, stretch)
            _remember_if_best(chain)
        else:
            undo(chain)


@helper
def _reprice(chain: Chain, following: Numbers, stretch: Stretch) -> None:
    """What each trip earns, with the others as they are. Each of a rider left out is `missing`."""
    vehicles, tally = chain.routes.vehicle_of, chain.tallies[0]
    tally.missing = 0
    for trip in range(len(vehicles)):
        others_served, trips, other = True, 1, following[trip]
        while other != trip:
            others_served &= vehicles[other] != UNSERVED
            trips, other = trips + 1, following[other]
        rest = (1 - stretch.share) * trips * others_served
        chain.prices[trip] = stretch.prize * (stretch.share + rest)
        tally.missing += not others_served or vehicles[trip] == UNSERVED


@inlined
def _remember_if_best(chain: Chain) -> None:
    tally = chain.tallies[0]
    if (tally.missing, tally.cost) < (tally.best_missing, tally.best_cost - _GAIN):
        tally.best_missing, tally.best_cost = tally.missing, tally.cost
        remember(chain)
