"""The ALNS loop: destroy and repair, with annealing acceptance and adaptive operator weights."""

import math
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, kernel
from flexride.core.network import Matrix
from flexride.heuristics.first_mile.alns.removal import REMOVALS, destroy
from flexride.heuristics.first_mile.alns.repair import REPAIRS, repair
from flexride.heuristics.first_mile.alns.state import (
    AlnsSolution,
    AlnsState,
    copy_into,
    cost_of,
    make_alns_state,
    trips_of,
)
from flexride.heuristics.first_mile.model import CarTrip, FirstMileModel
from flexride.heuristics.first_mile.schedule import total_cost
from flexride.heuristics.first_mile.settings import AlnsSettings
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads
from flexride.heuristics.search.rng import RngState, random_index, uniform

# The paper gives no values, so these are the usual ones of Ropke and Pisinger.
_SEGMENT, _REACTION = 100, 0.1
_NEW_BEST, _BETTER, _ACCEPTED = 33.0, 9.0, 13.0

_MIN_WEIGHT = 0.05  # so that no operator dies out
_COST_TOLERANCE = 1e-7


class RouletteWheel(NamedTuple):
    """A roulette wheel of operator weights. `scores` and `uses` cover the current segment."""

    weights: Matrix
    scores: Matrix
    uses: Matrix

    def adapt(self) -> None:
        used = self.uses > 0
        self.weights[used] += _REACTION * (self.scores[used] / self.uses[used] - self.weights[used])
        self.weights[:], self.scores[:], self.uses[:] = self.weights.clip(_MIN_WEIGHT), 0, 0


class AlnsChain(NamedTuple):
    current: AlnsSolution
    best: AlnsSolution
    removals: RouletteWheel
    repairs: RouletteWheel
    most_removed: int
    halted: NDArray[np.bool_]


def run_alns(
    model: FirstMileModel,
    start: list[CarTrip],
    settings: AlnsSettings,
    budget: Budget,
    seed: int,
    threads: int,
) -> list[CarTrip]:
    """Run an independent ALNS on each thread, and return the best trips."""
    count = len(model.requests)
    most = min(max(round(settings.max_removed_share * count), 4), settings.max_removed, count)

    def run(thread: int) -> list[CarTrip]:
        state, done = make_alns_state(model, start, 2 * most + model.longest, seed, thread), 0
        current, best = deepcopy(state.draft), deepcopy(state.draft)
        removals, repairs = (
            RouletteWheel(np.ones(len(each)), *np.zeros((2, len(each))))
            for each in (REMOVALS, REPAIRS)
        )
        chain, mean_cost = (
            AlnsChain(current, best, removals, repairs, most, budget.flag),
            current.costs.sum() / count,
        )
        while (spent := budget.share_spent(done)) < 1:
            steps = int(min(_SEGMENT, budget.iterations - done))
            _run_segment(
                state,
                chain,
                steps,
                mean_cost
                * settings.start_temperature ** (1 - spent)
                * settings.end_temperature**spent,
            )
            removals.adapt()
            repairs.adapt()
            done += steps
        return trips_of(state, best)

    with budget.watched():
        found = run_in_threads([partial(run, thread) for thread in range(threads)], threads, budget)
        return min(found, key=partial(total_cost, model))


@kernel
def _run_segment(state: AlnsState, chain: AlnsChain, steps: int, temperature: float) -> None:
    current, best = cost_of(state.model, chain.current), cost_of(state.model, chain.best)
    for _ in range(steps):
        if chain.halted[0]:
            return
        removal, insertion = (
            _select_operator(chain.removals, state.rng),
            _select_operator(chain.repairs, state.rng),
        )
        destroy(state, removal, 1 + random_index(state.rng, chain.most_removed))
        repair(state, insertion)
        cost = cost_of(state.model, state.draft)
        if cost > current - temperature * math.log(1 - uniform(state.rng)):
            copy_into(state.draft, chain.current)
            continue
        score = (
            0.0
            if abs(cost - current) < _COST_TOLERANCE
            else _BETTER
            if cost < current
            else _ACCEPTED
        )
        copy_into(chain.current, state.draft)
        current = cost
        if cost < best - _COST_TOLERANCE:
            copy_into(chain.best, state.draft)
            best, score = cost, _NEW_BEST
        chain.removals.scores[removal] += score
        chain.repairs.scores[insertion] += score


@helper
def _select_operator(wheel: RouletteWheel, rng: RngState) -> int:
    mark, operator = uniform(rng) * wheel.weights.sum(), 0
    while operator < len(wheel.weights) - 1 and mark >= wheel.weights[operator]:
        mark -= wheel.weights[operator]
        operator += 1
    wheel.uses[operator] += 1
    return operator
