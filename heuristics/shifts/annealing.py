"""Simulated annealing with ruin and recreate that serves all of a rider's trips or none.

A route has no assigned shift during the search; it must only fit one. A trip earns part of its
prize while its rider has another trip unserved, and the last trip earns the rest. So one rider can
replace another a trip at a time. Only fully served riders count towards the best plan.
"""

import math
from typing import NamedTuple

from flexride.core.compiled import helper, inlined, kernel
from flexride.heuristics.arrays import Numbers
from flexride.heuristics.routing.annealing import commit, store_best, undo
from flexride.heuristics.routing.guide import SearchGuide
from flexride.heuristics.routing.model import RoutingModel
from flexride.heuristics.routing.recreate import recreate
from flexride.heuristics.routing.routes import UNSERVED
from flexride.heuristics.routing.ruin import ruin_at
from flexride.heuristics.routing.state import ChainState, items
from flexride.heuristics.search.rng import random_index, uniform

_MIN_GAIN = 1e-6  # A smaller gain is rounding error.
_SEED_UNSERVED = 0.2  # the probability of ruining around an unserved trip


class ShiftAnnealingStep(NamedTuple):
    """The parameters of one annealing call, which lasts a few milliseconds."""

    iterations: int
    temperature: float
    prize: float  # for a trip, in minutes of driving
    share: float  # of the prize, while the trip's rider has another trip unserved


@kernel
def anneal_riders(
    model: RoutingModel,
    guide: SearchGuide,
    chain: ChainState,
    next_trip: Numbers,
    step: ShiftAnnealingStep,
) -> None:
    """Run annealing iterations. `next_trip` links the trips of each rider in a cycle."""
    tally, rng = chain.tallies[0], chain.rng
    _reprice(chain, next_trip, step)
    _remember_if_best(chain)
    for _ in range(step.iterations):
        tally.iterations += 1
        chain.pool[0] = chain.touched[0] = 0
        seed = random_index(rng, 2 * len(chain.prices))
        if chain.absent[0] and uniform(rng) < _SEED_UNSERVED:
            seed = 2 * items(chain.absent)[random_index(rng, chain.absent[0])] + seed % 2
        allowance = -step.temperature * math.log(1 - uniform(rng))
        allowance -= ruin_at(model, guide, chain, guide.neighbours[seed], 0.0)
        if allowance >= 0 and recreate(model, guide, chain, allowance, len(model.vehicles)):
            if not commit(model, chain):
                _reprice(chain, next_trip, step)
            _remember_if_best(chain)
        else:
            undo(chain)


@helper
def _reprice(chain: ChainState, next_trip: Numbers, step: ShiftAnnealingStep) -> None:
    """Update each trip's prize, and count the trips of incomplete riders as `missing`."""
    vehicles, tally = chain.routes.vehicle_of, chain.tallies[0]
    tally.missing = 0
    for trip in range(len(vehicles)):
        others_served, trips, other = True, 1, next_trip[trip]
        while other != trip:
            others_served &= vehicles[other] != UNSERVED
            trips, other = trips + 1, next_trip[other]
        rest = (1 - step.share) * trips * others_served
        chain.prices[trip] = step.prize * (step.share + rest)
        tally.missing += not others_served or vehicles[trip] == UNSERVED


@inlined
def _remember_if_best(chain: ChainState) -> None:
    tally = chain.tallies[0]
    if (tally.missing, tally.cost) < (tally.best_missing, tally.best_cost - _MIN_GAIN):
        tally.best_missing, tally.best_cost = tally.missing, tally.cost
        store_best(chain)
