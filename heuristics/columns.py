"""The column pool, from which a restricted master takes the routes that it can use."""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.heuristics.master import PADDING, Floats, Master, Relaxed, Rows, stacked

Numbers = NDArray[np.int64]

WORTHWHILE = 1e-6  # A reduced cost must be below minus this, which is beyond HiGHS's tolerance.


class Columns(NamedTuple):
    costs: Floats
    rows: Rows  # The first is that of its vehicle, or kind of vehicle.
    routes: Rows  # whatever the problem needs to know of it


class ColumnPool:
    """Columns keep their numbers. `entered` has those in the master, in its order.

    An `ordered` pool tells apart columns whose rows differ only in order, for branching on arcs.
    """

    def __init__(self, master: Master, rows: int, ordered: bool = False) -> None:
        self._master, self._ordered = master, ordered
        self._barred: Numbers = np.empty(0, np.int64)
        self.columns = Columns(np.empty(0), *np.empty((2, 0, 1), np.int32))
        self.entered: Numbers = np.empty(0, np.int64)
        # The sum of its rows' marks stands for a column. The last mark is the padding's.
        self._marks = np.random.default_rng(0).integers(2**64, size=rows + 1, dtype=np.uint64)
        self._marks[PADDING] = 0
        self._cheapest: dict[int, float] = {}

    def add(self, columns: Columns) -> Numbers:
        """Those that are cheaper than any with the same rows. Returns their numbers."""
        marks = self._marks[columns.rows]
        if self._ordered:
            marks *= 2 * np.arange(marks.shape[1], dtype=np.uint64) + np.uint64(1)
        keys, new = marks.sum(1).tolist(), []
        for at, (key, cost) in enumerate(zip(keys, columns.costs.tolist(), strict=True)):
            if cost < self._cheapest.get(key, np.inf) - WORTHWHILE:
                self._cheapest[key] = cost
                new.append(at)
        old = self.columns
        self.columns = Columns(
            np.concatenate([old.costs, columns.costs[new]]),
            stacked(old.rows, columns.rows[new]),
            stacked(old.routes, columns.routes[new]),
        )
        return np.arange(len(old.costs), len(self.columns.costs))

    def enter(self, numbers: Numbers) -> None:
        self._master.add(self.columns.costs[numbers], self.columns.rows[numbers])
        self.entered = np.concatenate([self.entered, numbers])

    def retire(self, positions: Numbers) -> None:
        """Take the columns at these places out of the master. They may enter again."""
        self._master.drop(positions)
        self.entered = np.delete(self.entered, positions)

    def allow(self, allowed: NDArray[np.bool_]) -> None:
        """Of the columns so far, only these may be taken."""
        self._barred = np.flatnonzero(~allowed)
        self._master.allow(allowed[self.entered])

    def reduced_costs(self, duals: Floats) -> Floats:
        covered: Floats = np.append(duals, 0.0)[self.columns.rows].sum(1)
        return self.columns.costs - covered

    def settle(self, duals: Floats, each: int | Numbers, deadline: float) -> Relaxed | None:
        """Solve until no column is left that would help, entering `each` for a vehicle at a time.

        None if the time runs out.
        """
        relaxed = None
        while len(numbers := self.promising(duals, each)) or relaxed is None:
            self.enter(numbers)
            if (relaxed := self._master.relax(deadline - time.monotonic())) is None:
                break
            duals = relaxed.duals
        return relaxed

    def promising(self, duals: Floats, each: int | Numbers) -> Numbers:
        """The best that would help the master and are not in it, up to `each` for a vehicle."""
        reduced_costs = self.reduced_costs(duals)
        reduced_costs[self.entered] = reduced_costs[self._barred] = 0
        numbers = np.flatnonzero(reduced_costs < -WORTHWHILE)
        owners = self.columns.rows[numbers, 0]
        order = np.lexsort((reduced_costs[numbers], owners))
        ranks = np.arange(len(order)) - np.searchsorted(owners[order], owners[order])
        quotas = each if isinstance(each, int) else each[owners[order]]
        best: Numbers = numbers[order[ranks < quotas]]
        return best
