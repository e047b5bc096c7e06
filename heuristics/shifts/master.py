"""The master problem for trips and shifts: the path model of Lu et al., Figure 4.

Each rider has a column for being unserved (1 − y), which covers all of their trips at a cost of one
each. There is a row for each trip, and a last row for the number of drivers.
"""

import math

import numpy as np

from flexride.core.network import Matrix
from flexride.core.shifts.instance import ShiftInstance
from flexride.heuristics.arrays import Numbers
from flexride.heuristics.colgen.column_pool import LP_TOLERANCE, ColumnPool, Columns
from flexride.heuristics.colgen.master import PADDING, LpSolution, MasterProblem, Rows, pad_rows
from flexride.heuristics.routing.routes import Orders
from flexride.heuristics.search.budget import Budget

_PRUNE_ABOVE, _PRUNE_TO = 2.5, 1.2  # routes in the master, for each trip
_MIP_COLUMNS, _MIP_NODES = 300, 100  # columns and nodes of the MIP
_DUAL, _PRIMAL = 1, 4  # HiGHS's simplex strategies: after fixing routes, and after adding some


class ShiftMaster:
    """The restricted master. `fixed` has the columns that diving fixed, `used` those in the LP."""

    def __init__(self, day: ShiftInstance) -> None:
        self._trips, self._drivers = len(day.trips), day.drivers
        self._bounds = [*[1] * self._trips, 0], [*[math.inf] * self._trips, day.drivers]
        self._master = MasterProblem(*self._bounds, presolve="off")
        self.pool = ColumnPool(self._master, self._trips + 1)
        self._riders = len(day.riders)
        sizes, none = (
            np.array([len(trips) for trips in day.riders], float),
            pad_rows([[]] * self._riders),
        )
        self.pool.enter(self.pool.add(Columns(sizes, pad_rows(day.riders), none)))
        self._covered = np.zeros(self._trips + 1, np.bool_)
        self.fixed: list[int] = []
        self.used: Numbers = np.empty(0, np.int64)
        self.values: Matrix = np.empty(0)
        self.served = 0.0
        self._duals = self._smoothed = np.append(np.ones(self._trips), 0.0)

    def prices(self, smoothing: float) -> tuple[Matrix, float]:
        """Return the smoothed duals: π, with minus infinity for trips of fixed routes, and −σ."""
        self._smoothed = duals = smoothing * self._smoothed + (1 - smoothing) * self._duals
        return np.where(self._covered, -math.inf, duals)[:-1], -float(duals[-1])

    @property
    def integral(self) -> int:
        """The number of routes whose LP value is one."""
        return int((self.values > 1 - LP_TOLERANCE).sum())

    def add(self, routes: Rows) -> bool:
        """Add routes to the pool, and return whether the pool has an improving column."""
        trips = -np.sort(-np.where(routes & 1, PADDING, routes >> 1))[:, : routes.shape[1] // 2]
        rows = np.column_stack([np.full(len(routes), self._trips), trips]).astype(np.int32)
        self.pool.add(Columns(np.zeros(len(routes)), rows, routes))
        return len(self.pool.improving(self._duals, 1)) > 0

    def solve(self, max_columns: int, budget: Budget) -> bool:
        """Solve the LP with up to `max_columns` more routes. Returns False if time runs out."""
        self.pool.enter(self.pool.improving(self._duals, max_columns))
        self._master.set(simplex_strategy=_PRIMAL if max_columns else _DUAL)
        if (relaxed := self._master.relax(budget)) is None:
            return False
        self.served, self._duals = self._trips - relaxed.objective, relaxed.duals
        used = np.flatnonzero(relaxed.values > LP_TOLERANCE)
        used = used[used >= self._riders]
        used = used[np.argsort(-relaxed.values[used], kind="stable")]
        self.used, self.values = self.pool.entered[used], relaxed.values[used]
        self._prune_columns(relaxed)
        return True

    def dive(self) -> bool:
        """Fix the routes at one and the largest fractional one. Returns False if there is none."""
        if self.integral == len(self.used):
            return False
        self.fixed = self.used[: self.integral + 1].tolist()
        self._master.require(np.flatnonzero(np.isin(self.pool.entered, self.fixed)))
        self._covered[self.pool.columns.rows[self.fixed]] = True
        return True

    def orders(self) -> Orders:
        """Round the last LP solution, greedily taking the route with most weight on new trips."""
        trips, chosen = self.pool.columns.rows[self.used, 1:], []
        open_trips = np.append(np.ones(self._trips), 0.0)
        for _ in range(min(self._drivers, len(self.used))):
            best = int(np.argmax(self.values * open_trips[trips].sum(1)))
            open_trips[trips[best]] = 0
            chosen.append(self.used[best])
        return self._orders_of(chosen)

    def solve_small_mip(self, budget: Budget) -> Orders:
        """Solve a MIP over the whole pool if it is small, as diving is worst with few drivers."""
        costs, rows, _ = self.pool.columns
        if len(costs) > _MIP_COLUMNS:
            return []
        master = MasterProblem(*self._bounds)
        master.add(costs, rows)
        chosen = master.choose(range(self._riders), _MIP_NODES, budget)
        return self._orders_of([number for number in chosen if number >= self._riders])

    def _orders_of(self, numbers: list[int]) -> Orders:
        return [route[route != PADDING].tolist() for route in self.pool.columns.routes[numbers]]

    def _prune_columns(self, relaxed: LpSolution) -> None:
        if len(relaxed.values) - self._riders > _PRUNE_ABOVE * self._trips:
            costs = np.where(relaxed.values > 0, 0, relaxed.reduced_costs)
            costs[: self._riders] = 0
            costliest = np.argsort(costs, kind="stable")[
                self._riders + int(_PRUNE_TO * self._trips) :
            ]
            self.pool.retire(costliest[costs[costliest] > LP_TOLERANCE])
