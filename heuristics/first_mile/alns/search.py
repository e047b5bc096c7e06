"""Destroying and repairing under the Metropolis rule, with operators chosen by their success."""

import math
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, kernel
from flexride.core.network import Matrix
from flexride.core.threads import Pulse, alarm, side_by_side
from flexride.heuristics.budget import Budget
from flexride.heuristics.chance import Chance, below, uniform
from flexride.heuristics.first_mile.alns.removal import REMOVALS, destroy
from flexride.heuristics.first_mile.alns.repair import REPAIRS, repair
from flexride.heuristics.first_mile.alns.state import (
    Shop,
    Solution,
    copy_into,
    cost_of,
    make_shop,
    trips_of,
)
from flexride.heuristics.first_mile.model import Model, Trip
from flexride.heuristics.first_mile.schedule import total_cost
from flexride.heuristics.first_mile.settings import AlnsSettings

# The paper gives none, so these are the customary ones of Ropke and Pisinger.
_SEGMENT, _REACTION = 100, 0.1
_NEW_BEST, _BETTER, _ACCEPTED = 33.0, 9.0, 13.0

_LEAST_WEIGHT = 0.05  # so that no operator dies out
_SAME = 1e-7


class Wheel(NamedTuple):
    """By operator; `scores` and `uses` are of one segment."""

    weights: Matrix
    scores: Matrix
    uses: Matrix

    def adapt(self) -> None:
        used = self.uses > 0
        self.weights[used] += _REACTION * (self.scores[used] / self.uses[used] - self.weights[used])
        self.weights[:], self.scores[:], self.uses[:] = self.weights.clip(_LEAST_WEIGHT), 0, 0


class Walk(NamedTuple):
    current: Solution
    best: Solution
    removals: Wheel
    repairs: Wheel
    most_removed: int
    halted: NDArray[np.bool_]


def search(
    model: Model, start: list[Trip], settings: AlnsSettings, budget: Budget, seed: int, threads: int
) -> list[Trip]:
    """The best of one search on each thread."""
    count = len(model.requests)
    most = min(max(round(settings.removed * count), 4), settings.most_removed, count)

    def run(thread: int, pulse: Pulse) -> list[Trip]:
        shop, done = make_shop(model, start, 2 * most + model.longest, seed, thread), 0
        current, best = deepcopy(shop.draft), deepcopy(shop.draft)
        removals, repairs = (
            Wheel(np.ones(len(each)), *np.zeros((2, len(each)))) for each in (REMOVALS, REPAIRS)
        )
        walk, typical = (
            Walk(current, best, removals, repairs, most, halted),
            current.costs.sum() / count,
        )
        while (spent := budget.spent(done)) < 1:
            steps = int(min(_SEGMENT, budget.iterations - done))
            _wander(shop, walk, steps, typical * settings.hot ** (1 - spent) * settings.cold**spent)
            removals.adapt()
            repairs.adapt()
            done += steps
            pulse()
        return trips_of(shop, best)

    with alarm(budget.moment(1.0), budget.stop) as halted:
        found = side_by_side([partial(run, thread) for thread in range(threads)], threads)
        return min(found, key=partial(total_cost, model))


@kernel
def _wander(shop: Shop, walk: Walk, steps: int, temperature: float) -> None:
    current, best = cost_of(shop.model, walk.current), cost_of(shop.model, walk.best)
    for _ in range(steps):
        if walk.halted[0]:
            return
        removal, mending = _spin(walk.removals, shop.chance), _spin(walk.repairs, shop.chance)
        destroy(shop, removal, 1 + below(shop.chance, walk.most_removed))
        repair(shop, mending)
        cost = cost_of(shop.model, shop.draft)
        if cost > current - temperature * math.log(1 - uniform(shop.chance)):
            copy_into(shop.draft, walk.current)
            continue
        score = 0.0 if abs(cost - current) < _SAME else _BETTER if cost < current else _ACCEPTED
        copy_into(walk.current, shop.draft)
        current = cost
        if cost < best - _SAME:
            copy_into(walk.best, shop.draft)
            best, score = cost, _NEW_BEST
        walk.removals.scores[removal] += score
        walk.repairs.scores[mending] += score


@helper
def _spin(wheel: Wheel, chance: Chance) -> int:
    mark, operator = uniform(chance) * wheel.weights.sum(), 0
    while operator < len(wheel.weights) - 1 and mark >= wheel.weights[operator]:
        mark -= wheel.weights[operator]
        operator += 1
    wheel.uses[operator] += 1
    return operator
