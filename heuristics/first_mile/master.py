"""The first mile's set-partitioning master problem (Eq. 26–29), and its column generation loop."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flexride.heuristics.arrays import Numbers
from flexride.heuristics.colgen.column_pool import LP_TOLERANCE, ColumnPool, Columns
from flexride.heuristics.colgen.master import (
    PADDING,
    Floats,
    LpSolution,
    MasterProblem,
    Rows,
    pad_rows,
)
from flexride.heuristics.first_mile.completion_bound import possible_arcs
from flexride.heuristics.first_mile.cuts import Triple, cut_masks, cuts_of_columns
from flexride.heuristics.first_mile.labeling import FirstMilePricingTask
from flexride.heuristics.first_mile.labels import EXACT, FIRST_HEURISTIC, SECOND_HEURISTIC
from flexride.heuristics.first_mile.model import CarTrip, FirstMileDuals, FirstMileModel
from flexride.heuristics.first_mile.pricing import FirstMilePricer
from flexride.heuristics.first_mile.schedule import schedule
from flexride.heuristics.first_mile.settings import FirstMileCgSettings
from flexride.heuristics.search.budget import Budget

_ARTIFICIAL = 10.0  # an artificial column's cost, as a multiple of the largest penalty
_PRUNE_ABOVE, _PRUNE_TO = 6, 3  # columns in the master, for each row


class BranchingArc(NamedTuple):
    tail: int
    head: int


class BranchingDecisions(NamedTuple):
    """The arcs and row bounds that branching or diving has fixed."""

    arcs: Mapping[BranchingArc, bool] = {}
    rows: Mapping[int, tuple[float, float]] = {}


class FirstMileMaster:
    """The restricted master problem over the trips found so far.

    Its rows are the kinds of car, a `dummy` kind, the counts of hired cars and of trips, the
    requests, the artificial columns, and the cuts. An unserved request is a trip of `dummy`, so
    that branching on arcs covers it too. Artificial columns keep the LP always feasible.
    """

    def __init__(self, model: FirstMileModel, settings: FirstMileCgSettings, threads: int) -> None:
        self.model, self.settings = model, settings
        self.dummy, self.hired, self.trips, first = range(len(model.kinds), len(model.kinds) + 4)
        self.request_rows = first + np.arange(len(model.requests))
        self._artificial = first + len(model.requests)
        self._for_hire = np.append(model.kinds["hire"] > 0, False)
        self._pricer = FirstMilePricer(model, settings.columns, threads)
        self._quotas = np.append(self._pricer.quotas, 0)  # The trips of `dummy` never leave.
        self._arcs = self._possible = possible_arcs(model)
        self.bound = -math.inf  # under the present decisions
        self._build(())

    def _build(self, cuts: Sequence[Triple]) -> None:
        model, count, last = self.model, len(self.model.requests), self._artificial
        self.cuts, self._masks, self._decided = (
            [*cuts],
            cut_masks(model, cuts),
            BranchingDecisions(),
        )
        self.lower, self.upper = np.zeros(last + 1 + len(cuts)), np.ones(last + 1 + len(cuts))
        self.lower[self.request_rows], self.upper[last] = 1, math.inf
        self.upper[: self.trips + 1] = [*model.kinds["cars"], count, count, count]
        self._master = MasterProblem(self.lower, self.upper, presolve="off", simplex_strategy=0)
        self.pool = ColumnPool(self._master, len(self.lower), ordered=True)
        self._duals = np.full(len(self.lower), -1.0)  # at which no column enters

        alone = np.arange(count, dtype=np.int32)[:, None]
        self._add(model.requests["penalty"].copy(), np.full(count, self.dummy), alone)
        costs = np.full(last, _ARTIFICIAL * model.requests["penalty"].max())
        rows = pad_rows([[last, row] for row in range(last)])
        self.pool.add(Columns(costs, rows, np.full((last, 1), PADDING, np.int32)))
        self._permanent = count + last
        self.pool.enter(np.arange(self._permanent))

    def cut(self, cuts: Sequence[Triple]) -> None:
        """Replace the present cuts with these. It is for the root node only."""
        (costs, rows, orders), first = self.pool.columns, self._permanent
        entered = np.isin(np.arange(first, len(costs)), self.pool.entered)
        self._build(cuts)
        for part in (entered, ~entered):
            numbers = self._add(costs[first:][part], rows[first:, 0][part], orders[first:][part])
            if part is entered:
                self.pool.enter(numbers)

    def add(self, trips: Iterable[CarTrip]) -> None:
        if trips := list(trips):
            costs = np.array([schedule(self.model, trip)[0] for trip in trips])
            kinds, orders = zip(*trips, strict=True)
            self.pool.enter(self._add(costs, np.array(kinds), pad_rows(orders)))

    def numbers_of(self, trips: list[CarTrip]) -> Numbers:
        """Return the columns of a plan, including those of its unserved requests."""
        self.add(trips)
        _, rows, orders = self.pool.columns
        unserved, numbers = set(range(len(self.model.requests))), []
        for trip in trips:
            unserved -= {*trip.order}
            alike = np.flatnonzero((rows[:, 0] == trip.kind) & (orders[:, 0] == trip.order[0]))
            numbers.append(alike[self.trips_of(alike).index(trip)])
        return np.array([*unserved, *numbers], np.int64)

    def trips_of(self, numbers: Numbers) -> list[CarTrip]:
        """Return the trips of these columns, skipping the dummy and artificial ones."""
        _, rows, orders = self.pool.columns
        return [
            CarTrip(kind, tuple(request for request in order if request != PADDING))
            for kind, order in zip(rows[numbers, 0].tolist(), orders[numbers].tolist(), strict=True)
            if kind < self.dummy
        ]

    def arcs_of(self, numbers: Numbers | slice) -> tuple[Rows, Rows]:
        """Return tails and heads by [column, leg]. After the last leg, the tail is PADDING."""
        _, rows, orders = self.pool.columns
        tails = self._tails(rows[numbers, 0], orders[numbers])
        heads = np.hstack([orders[numbers], np.full_like(tails[:, :1], PADDING)])
        return tails, np.where(heads == PADDING, len(self.model.requests), heads)

    def decide(self, decisions: BranchingDecisions) -> None:
        for row in {*self._decided.rows, *decisions.rows}:
            self._master.bound_row(
                row, *decisions.rows.get(row, (self.lower[row], self.upper[row]))
            )
        station = len(self.model.requests)
        allowed = np.ones((len(self._possible) + 2, station + 1), bool)  # then `dummy` and PADDING
        for (tail, head), taken in decisions.arcs.items():
            if taken and tail < station:
                allowed[tail] = False
            if taken and head < station:
                allowed[:, head] = False
            allowed[tail, head] = taken
        self._arcs, self._decided, self.bound = self._possible & allowed[:-2], decisions, -math.inf
        self.pool.allow(np.all(allowed[self.arcs_of(slice(None))], axis=1))

    def generate_columns(
        self,
        budget: Budget,
        stops: int = 0,
        cutoff: float = math.inf,
        rounds: float = math.inf,
    ) -> LpSolution | None:
        """Add trips of up to `stops` stops, until none improves or `bound` reaches the cutoff.

        Returns the last LP solution, or None if the time runs out during an LP. The budget must
        be `watched`, so that it can end the labeling.
        """
        self._had_columns = np.ones(self.dummy, bool)
        while relaxed := self.pool.solve_lp(self._duals, self._quotas, budget):
            self._duals, rounds = relaxed.duals, rounds - 1
            # With a cutoff, most rounds find nothing, which only the exact rule can prove.
            if rounds < 0 or not self._price(relaxed, budget, stops, exact=cutoff < math.inf):
                break
            if self.bound >= cutoff or budget.exhausted:
                break
            self._prune_columns(relaxed)
        return relaxed

    def _price(self, relaxed: LpSolution, budget: Budget, stops: int, exact: bool) -> bool:
        """Price with ever stricter dominance rules, and return whether one found a new trip.

        The heuristic rules skip the kinds that had no trip in the last round.
        """
        model, duals, settings = self.model, relaxed.duals, self.settings
        kinds = duals[: self.dummy] + duals[self.trips] + duals[self.hired] * self._for_hire[:-1]
        cut_penalties = (-duals[self._artificial + 1 :]).clip(0)
        prices = FirstMileDuals(
            duals[self.request_rows], kinds, self._arcs, self._masks, cut_penalties
        )
        quick = (
            [FIRST_HEURISTIC, SECOND_HEURISTIC] if settings.heuristic_rules and not exact else []
        )
        for rule in (*quick, EXACT):
            reuse = settings.reuse and not exact
            task = FirstMilePricingTask(
                rule, stops or model.longest, -LP_TOLERANCE, reuse, budget.flag
            )
            offers = self._pricer.price(prices, task, self._had_columns | (rule == EXACT), budget)
            if rule == EXACT and not stops:
                gains = np.where(offers.lower_bounds < task.threshold, offers.lower_bounds, 0.0)
                self.bound = max(self.bound, relaxed.objective + gains @ model.kinds["cars"])
            if offers.stops.any() and len(self._add(*offers.found())):
                self._had_columns = offers.stops[offers.firsts[:-1]] > 0
                return True
        return False

    def _tails(self, owners: Numbers | Rows, orders: Rows) -> Rows:
        starts = np.where(owners <= self.dummy, len(self.model.requests) + owners, PADDING)
        return np.column_stack([starts, orders]).astype(np.int32)

    def _add(self, costs: Floats, owners: Numbers | Rows, orders: Rows) -> Numbers:
        driven = np.where(owners < self.dummy, self.trips, PADDING)
        hired = np.where(self._for_hire[owners], self.hired, PADDING)
        requests = np.full((len(costs), self.model.longest), PADDING)
        requests[:, : orders.shape[1]] = np.append(self.request_rows, PADDING)[orders]
        cuts = cuts_of_columns(self._masks, self._tails(owners, orders))
        cuts[cuts != PADDING] += self._artificial + 1
        rows = np.column_stack([owners, driven, hired, requests, cuts]).astype(np.int32)
        return self.pool.add(Columns(costs, rows, orders))

    def _prune_columns(self, relaxed: LpSolution) -> None:
        """Move poor columns from the master back to the pool, to keep the simplex method fast."""
        reduced_costs = relaxed.reduced_costs[self._permanent :].copy()
        if len(reduced_costs) > _PRUNE_ABOVE * len(self.lower):
            reduced_costs[reduced_costs < -LP_TOLERANCE] = math.inf  # Decisions hold them at zero.
            costliest = np.argsort(reduced_costs)[_PRUNE_TO * len(self.lower) :]
            self.pool.retire(self._permanent + costliest[reduced_costs[costliest] > LP_TOLERANCE])
