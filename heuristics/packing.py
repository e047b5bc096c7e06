"""From the relaxation over a pool to whole routes, where each row is covered at most once."""

import numpy as np

from flexride.heuristics.columns import WORTHWHILE, ColumnPool, Numbers
from flexride.heuristics.master import PADDING, Master, Relaxed, Rows

# A small packing with a good start is solved sooner without these.
BRISK: dict[str, bool | int] = {
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
    **{"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0},
}


def best_packing(
    pool: ColumnPool, relaxed: Relaxed, start: Numbers, choices: int, nodes: int, seconds: float
) -> Numbers:
    """The numbers of the best columns that a MIP finds within the limits, and at worst `start`.

    If more than `choices` columns could be in a better packing, those that the relaxation took
    whole are kept, and the MIP chooses among the least reduced costs that fit beside them.
    """
    costs, rows, _ = pool.columns
    used = np.flatnonzero(relaxed.values > WORTHWHILE)
    rounded = _first_fit(pool.entered[used[np.argsort(-relaxed.values[used], kind="stable")]], rows)
    gap = costs[rounded].sum() - relaxed.objective
    if gap > WORTHWHILE and seconds > 0:
        reduced_costs, kept = pool.reduced_costs(relaxed.duals), rounded[:0]
        hopeful = np.flatnonzero(reduced_costs < gap)
        if len(hopeful) > choices:
            kept = pool.entered[relaxed.values > 1 - WORTHWHILE]
            taken = np.setdiff1d(rows[kept], PADDING)
            hopeful = hopeful[~np.isin(rows[hopeful], taken).any(1)]
            hopeful = hopeful[np.argsort(reduced_costs[hopeful], kind="stable")[:choices]]
        first = np.setdiff1d(rounded, kept)
        shortlist, size = np.union1d(first, hopeful), len(relaxed.duals)
        master = Master(np.zeros(size), np.ones(size), **BRISK)
        master.add(costs[shortlist], rows[shortlist])
        chosen = master.choose(np.searchsorted(shortlist, first).tolist(), nodes, seconds)
        rounded = np.append(kept, shortlist[chosen])
    return min(rounded, start, key=lambda numbers: costs[numbers].sum())


def _first_fit(numbers: Numbers, rows: Rows) -> Numbers:
    taken, fitted = set[int](), []
    for number, own in zip(numbers.tolist(), rows[numbers].tolist(), strict=True):
        if taken.isdisjoint(own):
            taken.update(row for row in own if row != PADDING)
            fitted.append(number)
    return np.array(fitted, np.int64)
