"""A linear or mixed-integer model that is built row by row, and solved by HiGHS."""

import math
from collections.abc import Iterable

import numpy as np

from flexride.heuristics.colgen.highs import Floats, HighsSolver, Indices, SolverError
from flexride.heuristics.search.budget import Budget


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

    def solve(self, budget: Budget) -> tuple[Floats | None, bool]:
        """Return the best values found within the budget, if any, and whether they are optimal.

        Raises:
            SolverError: The model has no solution, or HiGHS has failed.
        """
        highs, integers = self._load(), np.array(self._integers, np.int32)
        highs.set_integer(integers)
        proven, self.bound = highs.run(budget), highs.bound
        if not highs.feasible:
            return None, False
        return _with_integers_fixed(highs, integers) if len(integers) else highs.values(), proven

    def solve_lp(self) -> Floats:
        """Return the optimal values of a model with no integers, or raise `SolverError`."""
        (highs := self._load()).solve()
        return highs.values()

    def _load(self) -> HighsSolver:
        highs = HighsSolver()
        highs.add_columns(self._costs, self.lower, self.upper)
        highs.add_rows(*np.reshape(self._rows, (-1, 3)).T, *np.reshape(self._entries, (-1, 2)).T)
        return highs


def _with_integers_fixed(highs: HighsSolver, integers: Indices) -> Floats:
    """Solve again with the integers rounded and fixed, because a big M magnifies their errors."""
    values = highs.values()
    fixed = values[integers].round()
    highs.set_integer(integers, False)
    highs.bound_columns(integers, fixed, fixed)
    try:
        highs.solve()
    except SolverError:  # The rounding has cost more than the tolerance allows.
        return values
    return highs.values()
