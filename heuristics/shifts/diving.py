"""Column generation for shifts, with a dive to an integer solution (Algorithms 1 and 2)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.shifts.instance import ShiftInstance
from flexride.heuristics.colgen.master import PADDING
from flexride.heuristics.routing.routes import Orders
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.shifts.graph import DayGraph
from flexride.heuristics.shifts.master import ShiftMaster
from flexride.heuristics.shifts.plans import drop_partial_riders
from flexride.heuristics.shifts.pricing import ShiftPricer
from flexride.heuristics.shifts.settings import ShiftCgSettings

UNEXPLORED = -1
_MIN_GAIN = 1e-3  # trips; a smaller gain counts as none
_DIVE_END = 0.97  # the share of the budget by which the dive must end


class DiveResult(NamedTuple):
    orders: Orders
    rounds: int
    relaxation: float  # trips served by the root LP; not a bound, as pricing is heuristic
    uses: NDArray[np.int32]  # by edge, over all LP solutions; `UNEXPLORED` if on no route


class DivingHeuristic:
    """Solves the root LP, then alternately fixes routes and generates more columns."""

    def __init__(
        self,
        day: ShiftInstance,
        graph: DayGraph,
        settings: ShiftCgSettings,
        budget: Budget,
        threads: int = 1,
    ) -> None:
        self._day, self._graph, self._settings, self._budget = day, graph, settings, budget
        self._model, self._pricer = (
            ShiftMaster(day),
            ShiftPricer(graph, day.shifts, settings, threads),
        )
        self._rounds, self._used = 0, [np.empty(0, np.int64)]

    def run(self) -> DiveResult:
        """Solve the day. Each driver gets an equal part of the budget that the root leaves.

        While the dive is behind that schedule, it fixes routes without pricing.
        """
        model, day, begun = self._model, self._day, self._budget.share_spent()
        root = begun + self._settings.root_share * (_DIVE_END - begun)
        self._generate(root)
        relaxation = model.served
        while model.dive() and self._solve(0) and len(model.fixed) < day.drivers:
            self._generate(root)
        # The MIP is brief and may be far better than the dive, so Ctrl-C does not end it.
        plans = [model.orders(), model.solve_small_mip(Budget(seconds=self._budget.remaining))]
        whole = (drop_partial_riders(day, orders) for orders in plans)
        orders = max(whole, key=lambda orders: sum(map(len, orders)))
        return DiveResult(orders, self._rounds, relaxation, self._edge_uses())

    def _pricing_end(self, root: float) -> float:
        """Return the share of the budget at which pricing stops for the next step of the dive.

        It depends on the routes that the step would fix, because an early LP is poor but integral.
        """
        model = self._model
        if model.integral == len(model.used):
            return _DIVE_END
        return root + (_DIVE_END - root) * model.integral / self._day.drivers

    def _may_price(self, root: float) -> bool:
        if self._budget.interrupted:  # One round is needed for there to be any route at all.
            return self._rounds == 0
        return self._budget.share_spent(self._rounds) < self._pricing_end(root)

    def _generate(self, root: float) -> None:
        model, budget, idle = self._model, self._budget, 0
        max_columns, smoothing = (
            self._settings.columns * len(self._day.shifts),
            self._settings.smoothing,
        )
        while idle < self._settings.patience and self._may_price(root):
            before = model.served
            prices = model.prices(smoothing)
            routes = self._pricer.price(*prices, budget.until_share(_DIVE_END))
            self._rounds += 1
            if not model.add(routes):
                if not smoothing:
                    return
                smoothing = 0.0  # Only the true duals can show that no route is left.
                continue
            if not self._solve(max_columns):
                return
            smoothing = self._settings.smoothing
            idle = 0 if model.served > before + _MIN_GAIN else idle + 1

    def _solve(self, max_columns: int) -> bool:
        if solved := self._model.solve(max_columns, self._budget):
            self._used.append(self._model.used)
        return solved

    def _edge_uses(self) -> NDArray[np.int32]:
        graph, routes = self._graph, self._model.pool.columns.routes
        counts = np.bincount(np.concatenate(self._used), minlength=len(routes))
        tails = np.column_stack([np.full(len(routes), graph.source, np.int32), routes])
        heads = np.column_stack([routes, np.full(len(routes), PADDING, np.int32)])
        driven = (tails != PADDING) & (routes[:, :1] != PADDING)
        heads[heads == PADDING] = graph.source + 1
        edges = graph.numbers_of(tails[driven], heads[driven])
        uses = np.bincount(edges, counts[np.nonzero(driven)[0]], len(graph.tails)).astype(np.int32)
        uses[np.bincount(edges, minlength=len(uses)) == 0] = UNEXPLORED
        return uses
