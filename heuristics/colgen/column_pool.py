"""The pool of all generated columns, from which the restricted master problem takes its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.heuristics.arrays import Numbers
from flexride.heuristics.colgen.master import (
    PADDING,
    Floats,
    LpSolution,
    MasterProblem,
    Rows,
    stack_rows,
)
from flexride.heuristics.search.budget import Budget

# A column improves the LP if its reduced cost is below minus this, which exceeds HiGHS's tolerance.
LP_TOLERANCE = 1e-6


class Columns(NamedTuple):
    costs: Floats
    rows: Rows  # A column's first row is that of its vehicle, or vehicle type.
    routes: Rows  # Each column's route, in the problem's own encoding.


class ColumnPool:
    """Stores every column under a permanent number, and moves columns in and out of the master.

    `entered` lists those in the master, in its order. An `ordered` pool distinguishes columns whose
    rows differ only in order, which branching on arcs needs.
    """

    def __init__(self, master: MasterProblem, rows: int, ordered: bool = False) -> None:
        self._master, self._ordered = master, ordered
        self._forbidden: Numbers = np.empty(0, np.int64)
        self.columns = Columns(np.empty(0), *np.empty((2, 0, 1), np.int32))
        self.entered: Numbers = np.empty(0, np.int64)
        # A column's hash is the sum of its rows' random keys. The last key is for the padding.
        self._row_keys = np.random.default_rng(0).integers(2**64, size=rows + 1, dtype=np.uint64)
        self._row_keys[PADDING] = 0
        self._cheapest: dict[int, float] = {}

    def add(self, columns: Columns) -> Numbers:
        """Store the columns that are cheaper than any with the same rows; return their numbers."""
        row_keys = self._row_keys[columns.rows]
        if self._ordered:
            row_keys *= 2 * np.arange(row_keys.shape[1], dtype=np.uint64) + np.uint64(1)
        hashes, new = row_keys.sum(1).tolist(), []
        for at, (key, cost) in enumerate(zip(hashes, columns.costs.tolist(), strict=True)):
            if cost < self._cheapest.get(key, np.inf) - LP_TOLERANCE:
                self._cheapest[key] = cost
                new.append(at)
        old = self.columns
        self.columns = Columns(
            np.concatenate([old.costs, columns.costs[new]]),
            stack_rows(old.rows, columns.rows[new]),
            stack_rows(old.routes, columns.routes[new]),
        )
        return np.arange(len(old.costs), len(self.columns.costs))

    def enter(self, numbers: Numbers) -> None:
        self._master.add(self.columns.costs[numbers], self.columns.rows[numbers])
        self.entered = np.concatenate([self.entered, numbers])

    def retire(self, positions: Numbers) -> None:
        """Remove the columns at these positions from the master. They may enter again."""
        self._master.drop(positions)
        self.entered = np.delete(self.entered, positions)

    def allow(self, allowed: NDArray[np.bool_]) -> None:
        """Restrict the master to the `allowed` columns and those that are added later."""
        self._forbidden = np.flatnonzero(~allowed)
        self._master.allow(allowed[self.entered])

    def reduced_costs(self, duals: Floats) -> Floats:
        covered: Floats = np.append(duals, 0.0)[self.columns.rows].sum(1)
        return self.columns.costs - covered

    def solve_lp(
        self, duals: Floats, per_vehicle: int | Numbers, budget: Budget
    ) -> LpSolution | None:
        """Solve the LP over the whole pool, or return None if the time runs out.

        Improving columns enter the master, `per_vehicle` at a time, until none is left.
        """
        relaxed = None
        while len(numbers := self.improving(duals, per_vehicle)) or relaxed is None:
            self.enter(numbers)
            if (relaxed := self._master.relax(budget)) is None:
                break
            duals = relaxed.duals
        return relaxed

    def improving(self, duals: Floats, per_vehicle: int | Numbers) -> Numbers:
        """Return the best columns of negative reduced cost that are not yet in the master."""
        reduced_costs = self.reduced_costs(duals)
        reduced_costs[self.entered] = reduced_costs[self._forbidden] = 0
        numbers = np.flatnonzero(reduced_costs < -LP_TOLERANCE)
        vehicles = self.columns.rows[numbers, 0]
        order = np.lexsort((reduced_costs[numbers], vehicles))
        ranks = np.arange(len(order)) - np.searchsorted(vehicles[order], vehicles[order])
        quotas = per_vehicle if isinstance(per_vehicle, int) else per_vehicle[vehicles[order]]
        best: Numbers = numbers[order[ranks < quotas]]
        return best
