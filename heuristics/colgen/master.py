"""The master problem of column generation: set partitioning, packing or covering on HiGHS."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from flexride.heuristics.colgen.highs import SolverError, make_highs
from flexride.heuristics.search.budget import Budget

Floats = NDArray[np.float64]
Rows = NDArray[np.int32]  # [column, entry], padded with PADDING

PADDING = -1


class LpSolution(NamedTuple):
    """An optimal solution of the LP relaxation."""

    objective: float
    values: Floats
    reduced_costs: Floats
    duals: Floats


class MasterProblem:
    """Chooses columns at least cost so that each row is covered `lower` to `upper` times."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike, **options: bool | int | str) -> None:
        self._highs = make_highs()
        self.set(**options)
        low, high = np.asarray(lower, np.float64), np.asarray(upper, np.float64)
        self._highs.addRows(len(low), low, high, 0, [], [], [])

    def add(self, costs: Floats, rows: Rows) -> None:
        count, present = len(costs), rows != PADDING
        sizes, entries = present.sum(1), rows[present]
        starts, bounds = sizes.cumsum() - sizes, (np.zeros(count), np.full(count, math.inf))
        ones = np.ones(len(entries))
        self._highs.addCols(count, costs, *bounds, len(entries), starts, entries, ones)

    def drop(self, columns: NDArray[np.int64]) -> None:
        self._highs.deleteCols(len(columns), np.sort(columns))

    def require(self, columns: NDArray[np.int64]) -> None:
        """Fix these columns at one."""
        ones = np.ones(len(columns))
        self._highs.changeColsBounds(len(columns), columns, ones, ones)

    def allow(self, allowed: NDArray[np.bool_]) -> None:
        """Fix the columns that are not `allowed` at zero, and free the others."""
        count, upper = len(allowed), np.where(allowed, math.inf, 0.0)
        self._highs.changeColsBounds(count, np.arange(count), np.zeros(count), upper)

    def bound_row(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def set(self, **options: bool | int | str) -> None:
        for option, value in options.items():
            self._highs.setOptionValue(option, value)

    def relax(self, budget: Budget) -> LpSolution | None:
        """Solve the LP relaxation from the last basis. Returns None if the time runs out."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + budget.remaining)
        highs.run()
        if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kTimeLimit:
            return None
        if status == highspy.HighsModelStatus.kModelEmpty:
            return LpSolution(0.0, np.empty(0), np.empty(0), np.zeros(highs.getNumRow()))
        if status != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
        solution = highs.getSolution()
        parts = solution.col_value, solution.col_dual, solution.row_dual
        return LpSolution(highs.getObjectiveValue(), *map(np.array, parts))

    def choose(self, start: Sequence[int], nodes: int, budget: Budget) -> list[int]:
        """Solve the MIP within the limits, and return the chosen columns, or at worst `start`."""
        highs, count = self._highs, self._highs.getNumCol()
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        highs.setSolution(count, np.arange(count), np.isin(np.arange(count), start).astype(float))
        for option, value in {
            "mip_max_nodes": nodes,
            "time_limit": budget.remaining,
            "mip_rel_gap": 0.0,
        }.items():
            highs.setOptionValue(option, value)
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(budget.interrupted))
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return list(start)
        return np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5).tolist()


def pad_rows(lists: Sequence[Sequence[int]]) -> Rows:
    rows = np.full((len(lists), max(map(len, lists), default=0)), PADDING, np.int32)
    for row, entries in zip(rows, lists, strict=True):
        row[: len(entries)] = entries
    return rows


def stack_rows(*blocks: Rows) -> Rows:
    width = max(block.shape[1] for block in blocks)
    rows, first = np.full((sum(map(len, blocks)), width), PADDING, np.int32), 0
    for block in blocks:
        rows[first : first + len(block), : block.shape[1]] = block
        first += len(block)
    return rows
