"""The matheuristic: column generation at the root, then a MIP over its columns (§4.5)."""

import math
import time

import numpy as np

from flexride.core.threads import alarm
from flexride.heuristics.budget import Budget
from flexride.heuristics.columns import WORTHWHILE
from flexride.heuristics.first_mile.outcome import Outcome
from flexride.heuristics.first_mile.paths import Arc, Clock, Decisions, Paths
from flexride.heuristics.first_mile.rounding import reconciled, rounded, support
from flexride.heuristics.master import PADDING, Master, Relaxed
from flexride.heuristics.packing import BRISK

_ROOT_SHARE, _DIVE_SHARE = 0.5, 0.75  # shares of the time limit by which each phase ends
_DIVE_ROUNDS = 3  # of pricing, after each step
_MOST_CHOICES, _NODES = 3000, 500


def generate(paths: Paths, best: Outcome, budget: Budget, incremental: bool) -> None:
    """Improve `best` by column generation, a dive and a MIP, and set its bound from the root."""
    paths.add(best.trips)
    with alarm(deadline := budget.moment(_ROOT_SHARE), budget.stop) as halted:
        for stops in range(1, paths.model.longest if incremental else 1):
            paths.generate_columns(Clock(deadline, halted), stops)
        paths.generate_columns(Clock(deadline, halted))
    best.bound = paths.bound
    with alarm(deadline := budget.moment(_DIVE_SHARE), budget.stop) as halted:
        if (root := paths.generate_columns(Clock(deadline, halted), rounds=0)) is None:
            return
        _dive(paths, root, best, Clock(deadline, halted))
    if not best.proven and not budget.stop.is_set():
        _choose(paths, root, best, budget)


def _dive(paths: Paths, relaxed: Relaxed | None, best: Outcome, clock: Clock) -> None:
    """Find a start for the MIP by repeatedly fixing the trips at one and the largest fraction."""
    arcs: dict[Arc, bool] = {}
    while relaxed is not None:
        best.offer(rounded(paths, relaxed))
        numbers, values = support(paths, relaxed)
        tails, heads = paths.arcs_of(numbers[: np.count_nonzero(values > 1 - WORTHWHILE) + 1])
        legs = zip(tails[tails != PADDING].tolist(), heads[tails != PADDING].tolist(), strict=True)
        new = {Arc(*leg): True for leg in legs if leg not in arcs}
        if not new or values[-1] > 1 - WORTHWHILE or best.proven or clock.halted[0]:
            break
        paths.decide(Decisions(arcs := arcs | new))
        relaxed = paths.generate_columns(clock, rounds=_DIVE_ROUNDS)
    paths.decide(Decisions())


def _choose(paths: Paths, root: Relaxed, best: Outcome, budget: Budget) -> None:
    """Solve the final MIP as set covering (Eq. 31), which lets more columns fit together."""
    rows, model = paths.pool.columns.rows, paths.model
    reduced_costs = paths.pool.reduced_costs(root.duals)
    # A column whose reduced cost exceeds the gap is in no better partition.
    candidates = np.flatnonzero(
        (reduced_costs < best.cost - root.objective) & (rows[:, 0] <= paths.dummy)
    )
    candidates = candidates[np.argsort(reduced_costs[candidates], kind="stable")[:_MOST_CHOICES]]
    first = paths.numbers_of(best.trips)
    shortlist, upper = np.union1d(first, candidates), paths.upper.copy()
    upper[paths.request_rows] = math.inf
    master = Master(paths.lower, upper, **BRISK)
    master.add(paths.pool.columns.costs[shortlist], paths.pool.columns.rows[shortlist])
    start, left = np.searchsorted(shortlist, first).tolist(), budget.moment(1.0) - time.monotonic()
    chosen = shortlist[master.choose(start, _NODES, left, budget.stop.is_set)]
    best.offer(reconciled(model, paths.trips_of(chosen), overlap=True))
