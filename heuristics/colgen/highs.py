"""A checked interface to HiGHS, which reports a failure by a status and not by raising."""

import math

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus
from numpy.typing import ArrayLike, NDArray

from flexride.heuristics.colgen.highs_threads import run_on_new_thread, run_on_this_thread
from flexride.heuristics.search.budget import Budget

Floats = NDArray[np.float64]
Indices = NDArray[np.int32] | NDArray[np.int64]
Option = bool | int | float | str

_SOLVED = HighsModelStatus.kOptimal, HighsModelStatus.kModelEmpty
_STOPPED = HighsModelStatus.kTimeLimit, HighsModelStatus.kSolutionLimit, HighsModelStatus.kInterrupt


class SolverError(RuntimeError):
    """HiGHS refused a model or an option, or ended with neither an optimum nor a limit."""


class HighsSolver:
    """A minimisation model in HiGHS. Each method raises `SolverError` if HiGHS reports an error."""

    def __init__(self, **options: Option) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._is_mip = False
        self.set(output_flag=False, threads=1, mip_rel_gap=0.0, **options)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._highs.getNumRow(), self._highs.getNumCol()

    def set(self, **options: Option) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"set {name} to {value!r}")

    def clear(self) -> None:
        """Remove the model and keep the options."""
        _check(self._highs.clearModel(), "clear its model")
        self._is_mip = False

    def add_columns(
        self, costs: ArrayLike, lower: ArrayLike, upper: ArrayLike, *matrix: ArrayLike
    ) -> None:
        """Add variables. `matrix` is where each column starts, and the entries' rows and values."""
        cost, low, high = map(_floats, (costs, lower, upper))
        _check(self._highs.addCols(len(cost), cost, low, high, *_sparse(*matrix)), "add columns")

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *matrix: ArrayLike) -> None:
        """Add constraints. `matrix` is as in `add_columns`, but by row."""
        low, high = _floats(lower), _floats(upper)
        _check(self._highs.addRows(len(low), low, high, *_sparse(*matrix)), "add rows")

    def delete_columns(self, columns: NDArray[np.int64]) -> None:
        _check(self._highs.deleteCols(len(columns), np.sort(columns)), "delete columns")

    def bound_columns(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, lower, upper), "bound columns")

    def bound_row(self, row: int, lower: float, upper: float) -> None:
        _check(self._highs.changeRowBounds(row, lower, upper), "bound a row")

    def set_integer(self, columns: Indices, integer: bool = True) -> None:
        """Make these columns integer, or make all the integer ones continuous again."""
        kinds = np.full(len(columns), integer, np.uint8)
        _check(self._highs.changeColsIntegrality(len(columns), columns, kinds), "set integrality")
        self._is_mip = integer and len(columns) > 0

    def start_from(self, values: Floats) -> None:
        _check(self._highs.setSolution(len(values), np.arange(len(values)), values), "take a start")

    def run(self, budget: Budget) -> bool:
        """Solve the model. Returns True at the optimum, and False if a limit or Ctrl-C ends it."""
        highs = self._highs
        if not self._is_mip:
            self.set(time_limit=highs.getRunTime() + budget.remaining)  # It counts all LPs so far.
            return self._solved(run_on_this_thread(highs))
        self.set(time_limit=budget.remaining)
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(budget.interrupted))
        return self._solved(run_on_new_thread(highs, budget.stop))

    def solve(self) -> None:
        """Solve the model to optimality, however long that takes."""
        self.set(time_limit=math.inf)
        if not self._solved(run_on_this_thread(self._highs)):
            raise SolverError("HiGHS stopped before the optimum")

    @property
    def feasible(self) -> bool:
        """Whether the last run has found values that meet the constraints."""
        return bool(self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    @property
    def bound(self) -> float:
        """The lower bound that the last run has proven, if it solved a MIP."""
        info = self._highs.getInfo()
        return info.mip_dual_bound if self._is_mip and info.valid else -math.inf

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def values_and_duals(self) -> tuple[Floats, Floats, Floats]:
        """Return an LP's values, reduced costs and row duals."""
        solution = self._highs.getSolution()
        values, reduced_costs = np.array(solution.col_value), np.array(solution.col_dual)
        return values, reduced_costs, np.array(solution.row_dual)

    def _solved(self, returned: HighsStatus) -> bool:
        status = self._highs.getModelStatus()
        if returned == HighsStatus.kError or status not in (*_SOLVED, *_STOPPED):
            raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        return status in _SOLVED


def _check(status: HighsStatus, action: str) -> None:
    # A warning only says that tiny coefficients were dropped, or that bounds cross, as `run` finds.
    if status == HighsStatus.kError:
        raise SolverError(f"HiGHS refused to {action}")


def _floats(vector: ArrayLike) -> Floats:
    array = np.asarray(vector, np.float64)
    if np.isnan(array).any():  # HiGHS would call such a model solved.
        raise SolverError("a model for HiGHS holds NaN")
    return array


def _sparse(
    starts: ArrayLike = (), indices: ArrayLike = (), values: ArrayLike = ()
) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Floats]:
    entries = _floats(values)
    return len(entries), np.asarray(starts, np.int32), np.asarray(indices, np.int32), entries
