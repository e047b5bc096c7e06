"""The matheuristic: column generation at the root, then a MIP over its columns (§4.5)."""

import math

import numpy as np

from flexride.heuristics.colgen.column_pool import LP_TOLERANCE
from flexride.heuristics.colgen.master import PADDING, LpSolution, MasterProblem
from flexride.heuristics.colgen.set_packing import FAST_MIP_OPTIONS
from flexride.heuristics.first_mile.incumbent import Incumbent
from flexride.heuristics.first_mile.master import BranchingArc, BranchingDecisions, FirstMileMaster
from flexride.heuristics.first_mile.rounding import lp_support, make_feasible, round_solution
from flexride.heuristics.search.budget import Budget

_ROOT_SHARE, _DIVE_SHARE = 0.5, 0.75  # shares of the time limit by which each phase ends
_DIVE_ROUNDS = 3  # of pricing, after each step
_MIP_COLUMNS, _MIP_NODES = 3000, 500


def run_matheuristic(
    paths: FirstMileMaster, best: Incumbent, budget: Budget, incremental: bool
) -> None:
    """Improve `best` by column generation, a dive and a MIP, and set its bound from the root."""
    paths.add(best.trips)
    with budget.until_share(_ROOT_SHARE).watched() as phase:
        for stops in range(1, paths.model.longest if incremental else 1):
            paths.generate_columns(phase, stops)
        paths.generate_columns(phase)
    best.bound = paths.bound
    with budget.until_share(_DIVE_SHARE).watched() as phase:
        if (root := paths.generate_columns(phase, rounds=0)) is None:
            return
        _dive(paths, root, best, phase)
    if not best.proven and not budget.interrupted:
        _solve_final_mip(paths, root, best, budget)


def _dive(
    paths: FirstMileMaster, relaxed: LpSolution | None, best: Incumbent, budget: Budget
) -> None:
    """Find a start for the MIP by repeatedly fixing the trips at one and the largest fraction."""
    arcs: dict[BranchingArc, bool] = {}
    while relaxed is not None:
        best.offer(round_solution(paths, relaxed))
        numbers, values = lp_support(paths, relaxed)
        tails, heads = paths.arcs_of(numbers[: np.count_nonzero(values > 1 - LP_TOLERANCE) + 1])
        legs = zip(tails[tails != PADDING].tolist(), heads[tails != PADDING].tolist(), strict=True)
        new = {BranchingArc(*leg): True for leg in legs if leg not in arcs}
        if not new or values[-1] > 1 - LP_TOLERANCE or best.proven or budget.exhausted:
            break
        paths.decide(BranchingDecisions(arcs := arcs | new))
        relaxed = paths.generate_columns(budget, rounds=_DIVE_ROUNDS)
    paths.decide(BranchingDecisions())


def _solve_final_mip(
    paths: FirstMileMaster, root: LpSolution, best: Incumbent, budget: Budget
) -> None:
    """Solve the final MIP as set covering (Eq. 31), which lets more columns fit together."""
    rows, model = paths.pool.columns.rows, paths.model
    reduced_costs = paths.pool.reduced_costs(root.duals)
    # A column whose reduced cost exceeds the gap is in no better partition.
    candidates = np.flatnonzero(
        (reduced_costs < best.cost - root.objective) & (rows[:, 0] <= paths.dummy)
    )
    candidates = candidates[np.argsort(reduced_costs[candidates], kind="stable")[:_MIP_COLUMNS]]
    first = paths.numbers_of(best.trips)
    shortlist, upper = np.union1d(first, candidates), paths.upper.copy()
    upper[paths.request_rows] = math.inf
    master = MasterProblem(paths.lower, upper, **FAST_MIP_OPTIONS)
    master.add(paths.pool.columns.costs[shortlist], paths.pool.columns.rows[shortlist])
    start = np.searchsorted(shortlist, first).tolist()
    chosen = shortlist[master.choose(start, _MIP_NODES, budget)]
    best.offer(make_feasible(model, paths.trips_of(chosen), overlap=True))
