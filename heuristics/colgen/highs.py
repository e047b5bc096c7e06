"""A wrapper for the HiGHS solver, with a linear or mixed-integer model built row by row."""

import math
from collections.abc import Iterable

import highspy
import numpy as np
from numpy.typing import NDArray

from flexride.heuristics.search.budget import Budget


class SolverError(RuntimeError):
    """HiGHS failed on a program that has a solution."""


def make_highs() -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    highs.setOptionValue("threads", 1)
    return highs


class MipModel:
    """A minimisation model, passed to HiGHS in one piece because a call for each row is slow."""

    def __init__(self) -> None:
        self.bound = -math.inf  # the lower bound that `solve` has proven
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._costs: list[float] = []
        self._integers: list[int] = []
        self._rows: list[tuple[float, float, int]] = []
        self._entries: list[tuple[int, float]] = []

    def variable(self, lower: float, upper: float, cost: float = 0.0, integer: bool = False) -> int:
        """Add a variable, continuous unless `integer`, and return its index."""
        if integer:
            self._integers.append(len(self._costs))
        self.lower.append(lower)
        self.upper.append(upper)
        self._costs.append(cost)
        return len(self._costs) - 1

    def row(self, lower: float, upper: float, terms: Iterable[tuple[int, float]]) -> None:
        """Add a constraint that bounds a sum of (variable, coefficient) terms."""
        self._rows.append((lower, upper, len(self._entries)))
        self._entries += terms

    def solve(self, budget: Budget) -> tuple[NDArray[np.float64] | None, bool]:
        """Return the best values found, if any, and whether they are proven optimal."""
        highs, integers = make_highs(), np.array(self._integers, np.int32)
        costs, lower, upper = map(np.array, (self._costs, self.lower, self.upper))
        highs.addCols(len(costs), costs, lower, upper, 0, [], [], [])
        (low, high, starts), (columns, factors) = np.array(self._rows).T, np.array(self._entries).T
        where = starts.astype(np.int32), columns.astype(np.int32)
        highs.addRows(len(low), low, high, len(factors), *where, factors)
        highs.setOptionValue("time_limit", budget.remaining)
        if len(integers):
            highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
            highs.setOptionValue("mip_rel_gap", 0.0)
            # The callback runs Python code, which lets Ctrl-C through.
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(budget.interrupted))
        highs.run()
        self.bound = highs.getInfo().mip_dual_bound if len(integers) else -math.inf
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None, False
        values = np.array(highs.getSolution().col_value)
        proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if len(integers):
            values = _solve_with_integers_fixed(highs, integers, values)
        return values, proven


def _solve_with_integers_fixed(
    highs: highspy.Highs, integers: NDArray[np.int32], values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Solve again with the integers rounded and fixed, because a big M magnifies their errors."""
    fixed = values[integers].round()
    highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), np.uint8))
    highs.changeColsBounds(len(integers), integers, fixed, fixed)
    highs.setOptionValue("time_limit", math.inf)
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value) if solved else values
