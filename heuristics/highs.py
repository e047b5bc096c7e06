"""The one way in which this project starts HiGHS, and a model to write row by row."""

import math
from collections.abc import Callable, Iterable

import highspy
import numpy as np
from numpy.typing import NDArray


class SolverError(RuntimeError):
    """HiGHS has failed on a program that has a solution."""


def make_highs() -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.silent()
    highs.setOptionValue("threads", 1)
    return highs


class Model:
    """A minimisation that is handed over in one piece, since a call for each row is slow."""

    def __init__(self) -> None:
        self.bound = -math.inf  # No solution is better, as `solve` has shown.
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._costs: list[float] = []
        self._whole: list[int] = []
        self._rows: list[tuple[float, float, int]] = []
        self._entries: list[tuple[int, float]] = []

    def variable(self, lower: float, upper: float, cost: float = 0.0, whole: bool = False) -> int:
        if whole:
            self._whole.append(len(self._costs))
        self.lower.append(lower)
        self.upper.append(upper)
        self._costs.append(cost)
        return len(self._costs) - 1

    def row(self, lower: float, upper: float, terms: Iterable[tuple[int, float]]) -> None:
        """Bounds on a sum of variables, each with its factor."""
        self._rows.append((lower, upper, len(self._entries)))
        self._entries += terms

    def solve(
        self, seconds: float = math.inf, stopped: Callable[[], bool] = lambda: False
    ) -> tuple[NDArray[np.float64] | None, bool]:
        """The best values found, if any, and whether they are proven to be the best."""
        highs, whole = make_highs(), np.array(self._whole, np.int32)
        costs, lower, upper = map(np.array, (self._costs, self.lower, self.upper))
        highs.addCols(len(costs), costs, lower, upper, 0, [], [], [])
        (low, high, starts), (columns, factors) = np.array(self._rows).T, np.array(self._entries).T
        where = starts.astype(np.int32), columns.astype(np.int32)
        highs.addRows(len(low), low, high, len(factors), *where, factors)
        highs.setOptionValue("time_limit", max(seconds, 0.0))
        if len(whole):
            highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
            highs.setOptionValue("mip_rel_gap", 0.0)
            # Python runs in the callback, and so gets to see Ctrl-C.
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stopped()))
        highs.run()
        self.bound = highs.getInfo().mip_dual_bound if len(whole) else -math.inf
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None, False
        values = np.array(highs.getSolution().col_value)
        proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if len(whole):
            values = _without_slips(highs, whole, values)
        return values, proven


def _without_slips(
    highs: highspy.Highs, whole: NDArray[np.int32], values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Solve again with the whole variables fixed: times a large factor, nearly 1 is not 1."""
    fixed = values[whole].round()
    highs.changeColsIntegrality(len(whole), whole, np.zeros(len(whole), np.uint8))
    highs.changeColsBounds(len(whole), whole, fixed, fixed)
    highs.setOptionValue("time_limit", math.inf)
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value) if solved else values
