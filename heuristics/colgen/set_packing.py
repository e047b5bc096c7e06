"""Set packing: turns the LP solution over a column pool into routes that share no row."""

import numpy as np

from flexride.heuristics.arrays import Numbers
from flexride.heuristics.colgen.column_pool import LP_TOLERANCE, ColumnPool
from flexride.heuristics.colgen.master import PADDING, LpSolution, MasterProblem, Rows
from flexride.heuristics.search.budget import Budget

# A small problem with a good initial solution is solved faster without these features.
FAST_MIP_OPTIONS: dict[str, bool | int] = {
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
    **{"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0},
}


def solve_set_packing(
    pool: ColumnPool,
    relaxed: LpSolution,
    start: Numbers,
    max_columns: int,
    nodes: int,
    budget: Budget,
) -> Numbers:
    """Return the numbers of the best columns that a MIP finds in its limits, or at worst `start`.

    If more than `max_columns` columns could improve on the rounded LP solution, those at one in the
    LP are fixed, and the MIP gets the compatible columns of least reduced cost.
    """
    costs, rows, _ = pool.columns
    used = np.flatnonzero(relaxed.values > LP_TOLERANCE)
    rounded = _first_fit(pool.entered[used[np.argsort(-relaxed.values[used], kind="stable")]], rows)
    gap = costs[rounded].sum() - relaxed.objective
    if gap > LP_TOLERANCE and not budget.exhausted:
        reduced_costs, kept = pool.reduced_costs(relaxed.duals), rounded[:0]
        candidates = np.flatnonzero(reduced_costs < gap)
        if len(candidates) > max_columns:
            kept = pool.entered[relaxed.values > 1 - LP_TOLERANCE]
            taken = np.setdiff1d(rows[kept], PADDING)
            candidates = candidates[~np.isin(rows[candidates], taken).any(1)]
            candidates = candidates[
                np.argsort(reduced_costs[candidates], kind="stable")[:max_columns]
            ]
        first = np.setdiff1d(rounded, kept)
        shortlist, size = np.union1d(first, candidates), len(relaxed.duals)
        master = MasterProblem(np.zeros(size), np.ones(size), **FAST_MIP_OPTIONS)
        master.add(costs[shortlist], rows[shortlist])
        chosen = master.choose(np.searchsorted(shortlist, first).tolist(), nodes, budget)
        rounded = np.append(kept, shortlist[chosen])
    return min(rounded, start, key=lambda numbers: costs[numbers].sum())


def _first_fit(numbers: Numbers, rows: Rows) -> Numbers:
    taken, fitted = set[int](), []
    for number, own in zip(numbers.tolist(), rows[numbers].tolist(), strict=True):
        if taken.isdisjoint(own):
            taken.update(row for row in own if row != PADDING)
            fitted.append(number)
    return np.array(fitted, np.int64)
