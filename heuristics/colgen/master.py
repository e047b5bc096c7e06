"""The master problem of column generation: set partitioning, packing or covering on HiGHS."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flexride.core.errors import warn
from flexride.heuristics.colgen.highs import HighsSolver, Option, SolverError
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

    def __init__(self, lower: ArrayLike, upper: ArrayLike, **options: Option) -> None:
        self._highs = HighsSolver(**options)
        self._highs.add_rows(lower, upper)

    def add(self, costs: Floats, rows: Rows) -> None:
        count, present = len(costs), rows != PADDING
        sizes, entries = present.sum(1), rows[present]
        starts, bounds = sizes.cumsum() - sizes, (np.zeros(count), np.full(count, math.inf))
        self._highs.add_columns(costs, *bounds, starts, entries, np.ones(len(entries)))

    def drop(self, columns: NDArray[np.int64]) -> None:
        self._highs.delete_columns(columns)

    def require(self, columns: NDArray[np.int64]) -> None:
        """Fix these columns at one."""
        ones = np.ones(len(columns))
        self._highs.bound_columns(columns, ones, ones)

    def allow(self, allowed: NDArray[np.bool_]) -> None:
        """Fix the columns that are not `allowed` at zero, and free the others."""
        count, upper = len(allowed), np.where(allowed, math.inf, 0.0)
        self._highs.bound_columns(np.arange(count), np.zeros(count), upper)

    def bound_row(self, row: int, lower: float, upper: float) -> None:
        self._highs.bound_row(row, lower, upper)

    def set(self, **options: Option) -> None:
        self._highs.set(**options)

    def relax(self, budget: Budget) -> LpSolution | None:
        """Solve the LP relaxation from the last basis. Returns None if the time runs out."""
        highs, (rows, columns) = self._highs, self._highs.shape
        if not columns:
            return LpSolution(0.0, np.empty(0), np.empty(0), np.zeros(rows))
        return LpSolution(highs.objective, *highs.values_and_duals()) if highs.run(budget) else None

    def choose(self, start: Sequence[int], nodes: int, budget: Budget) -> list[int]:
        """Solve the MIP within the limits, and return the chosen columns, or at worst `start`."""
        highs, columns = self._highs, np.arange(self._highs.shape[1])
        if not len(columns):
            return []
        highs.set_integer(columns)
        highs.start_from(np.isin(columns, start).astype(float))
        highs.set(mip_max_nodes=nodes)
        try:
            highs.run(budget)
        except SolverError as error:
            warn(f"a MIP over the routes failed, so the plan may be worse than usual ({error})")
            return list(start)
        return np.flatnonzero(highs.values() > 0.5).tolist() if highs.feasible else list(start)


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
