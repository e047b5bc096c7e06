"""The master, the column pool and the final MIP."""

import numpy as np
import pytest

from flexride.heuristics.colgen.column_pool import ColumnPool, Columns
from flexride.heuristics.colgen.highs import SolverError
from flexride.heuristics.colgen.master import MasterProblem, pad_rows
from flexride.heuristics.colgen.set_packing import solve_set_packing
from flexride.heuristics.search.budget import Budget

NOTHING = np.empty(0, np.int64)


def pool_of(rows):
    return ColumnPool(MasterProblem(np.zeros(rows), np.ones(rows)), rows)


def columns(*pairs):
    costs, rows = zip(*pairs, strict=True)
    return Columns(np.array(costs, float), pad_rows(rows), pad_rows(rows))


def test_a_pool_takes_the_same_rows_again_only_if_they_are_cheaper():
    pool = pool_of(4)
    assert pool.add(columns((-1, [0, 1]), (-2, [0, 1, 2]))).tolist() == [0, 1]
    assert pool.add(columns((-2, [0, 2, 1]), (0, [0, 1]), (-3, [0, 1]))).tolist() == [2]
    assert pool.reduced_costs(np.array([-1.0, -1, -5, 0])).tolist() == [1, 5, -1]


def test_only_columns_that_help_enter_the_master():
    pool = pool_of(3)
    pool.add(columns((-1, [0, 1]), (-5, [0, 1, 2]), (-2, [0, 2]), (3, [0])))
    assert pool.solve_lp(np.zeros(3), 1, Budget()).objective == -5
    assert pool.entered[0] == 1
    assert 3 not in pool.entered


@pytest.mark.parametrize("choices", [3, 400])
def test_the_mip_improves_on_rounding(choices):
    """Any two of the pairs clash, so the relaxation takes half of each."""
    pool = pool_of(5)
    pairs = (-2, [0, 1]), (-2, [1, 2]), (-2, [0, 2])
    pool.add(columns(*pairs, (-0.9, [2]), (-0.1, [1]), (-4, [3, 4])))
    relaxed = pool.solve_lp(np.zeros(5), 9, Budget())
    assert relaxed.objective == pytest.approx(-7)
    chosen = solve_set_packing(pool, relaxed, NOTHING, choices + 1, 10, Budget())
    assert sorted(chosen.tolist()) == [0, 3, 5]
    rounded = solve_set_packing(pool, relaxed, NOTHING, choices, 10, Budget(seconds=0))
    assert pool.columns.costs[rounded].sum() == -6


def test_a_master_with_no_solution_raises():
    master = MasterProblem([1, 1], [1, 1])
    master.add(np.ones(1), pad_rows([[0]]))
    with pytest.raises(SolverError, match="Infeasible"):
        master.relax(Budget())
