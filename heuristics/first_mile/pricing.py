"""The first mile's pricing step: runs the labeling for every kind of car, in parallel threads."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, kernel
from flexride.core.network import Matrix
from flexride.heuristics.arrays import Numbers
from flexride.heuristics.colgen.master import PADDING, Rows
from flexride.heuristics.first_mile.completion_bound import (
    make_completion_bound,
    update_completion_bound,
)
from flexride.heuristics.first_mile.cuts import cut_penalty
from flexride.heuristics.first_mile.labeling import (
    FirstMilePricingTask,
    FirstMileWorkspace,
    bound_first_stops,
    label_kind,
    record_trip,
)
from flexride.heuristics.first_mile.labels import EXACT, NONE, make_store
from flexride.heuristics.first_mile.model import FirstMileDuals, FirstMileModel
from flexride.heuristics.first_mile.schedule import trip_cost
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads

_WISHES_STORED = 2_000_000  # on a thread: at most 200 MB with their labels
_HEURISTIC_LABELS = 20_000
_MIN_KINDS_FOR_BOUNDS = 4  # kinds
_MAX_TRIPS_PER_KIND = 1000  # of one kind
_KINDS_PER_THREAD = 16  # With fewer, starting a thread takes longer than it saves.


class PricedTrips(NamedTuple):
    """The trips found by pricing. Kind k's slots start at `firsts[k]`; empty ones have no stops."""

    firsts: Numbers
    costs: Matrix
    orders: Rows
    stops: Numbers
    lower_bounds: Matrix  # by kind: under the exact rule, no trip has a lower reduced cost

    def found(self) -> tuple[Matrix, Numbers, Rows]:
        """Return the costs, kinds and pickup orders of the trips."""
        slots = np.flatnonzero(self.stops)
        return (
            self.costs[slots],
            np.searchsorted(self.firsts, slots, "right") - 1,
            self.orders[slots],
        )


class FirstMilePricer:
    """Finds improving trips, up to `columns` for each car of a kind."""

    def __init__(self, model: FirstMileModel, columns: int, threads: int) -> None:
        self._model = model
        cars = model.kinds["cars"].clip(max=len(model.requests))
        self.quotas: Numbers = (columns * cars).clip(max=_MAX_TRIPS_PER_KIND)
        threads = max(min(threads, len(model.kinds) // _KINDS_PER_THREAD), 1)
        self._shares = [np.arange(n, len(model.kinds), threads) for n in range(threads)]
        self._spaces = [self._make_workspace() for _ in self._shares]

    def price(
        self,
        prices: FirstMileDuals,
        task: FirstMilePricingTask,
        wanted: NDArray[np.bool_],
        budget: Budget,
    ) -> PricedTrips:
        model, firsts = self._model, np.append(0, self.quotas.cumsum())
        offers = PricedTrips(
            firsts,
            np.empty(firsts[-1]),
            np.full((firsts[-1], model.longest), PADDING, np.int32),
            np.zeros(firsts[-1], np.int64),
            np.full(len(model.kinds), -math.inf),
        )

        def job(kinds: Numbers, space: FirstMileWorkspace) -> None:
            if task.rule != EXACT:
                labels = space.store.labels[: _HEURISTIC_LABELS + len(model.requests)]
                space = space._replace(store=space.store._replace(labels=labels))
            _price(model, prices, task, space, kinds[wanted[kinds]], offers)

        jobs = [partial(job, *each) for each in zip(self._shares, self._spaces, strict=True)]
        run_in_threads(jobs, len(jobs), budget)
        return offers

    def _make_workspace(self) -> FirstMileWorkspace:
        model, loads = self._model, self._model.requests["load"]
        seats = min((model.kinds["seats"] - model.kinds["load"]).max(), loads.sum())
        width = model.longest + int(model.kinds["riders"].max())
        return FirstMileWorkspace(
            make_store(model, _WISHES_STORED // width + len(loads)),
            make_completion_bound(loads, max(int(seats) - 1, 0)),
            make_completion_bound(np.ones_like(loads), model.longest - 1),
            np.empty(len(loads)),
            np.empty(self.quotas.max()),
            np.empty(self.quotas.max(), np.int64),
            np.empty(model.longest + 1),
        )


@kernel
def _price(
    model: FirstMileModel,
    prices: FirstMileDuals,
    task: FirstMilePricingTask,
    full_space: FirstMileWorkspace,
    kinds: Numbers,
    offers: PricedTrips,
) -> None:
    km_cost, (store, by_seats, by_stops, first_stop_bounds, _, _, times) = -1.0, full_space
    for done, kind in enumerate(kinds):
        if task.halted[0]:
            return
        quota = offers.firsts[kind + 1] - offers.firsts[kind]
        best, ends = full_space.best[:quota], full_space.ends[:quota]
        space = FirstMileWorkspace(store, by_seats, by_stops, first_stop_bounds, best, ends, times)
        best[:], ends[:] = task.threshold, NONE
        if task.reuse and _reuse(model, prices, space, kind, kinds[:done], offers):
            continue
        if model.kinds[kind].km_cost != km_cost:
            km_cost = model.kinds[kind].km_cost
            one_rank = FirstMileWorkspace(
                store, by_seats, by_stops, first_stop_bounds, best[:1], ends[:1], times
            )
            _compute_bounds(model, prices, task, one_rank, kinds[done:])
            best[:], ends[:] = task.threshold, NONE
        unseen = label_kind(model, prices, task, space, kind)
        offers.lower_bounds[kind] = min(unseen, best[0])
        for slot, at in enumerate(ends, offers.firsts[kind]):
            if at != NONE:
                offers.stops[slot] = space.store.labels[at].stops
                order = offers.orders[slot, : offers.stops[slot]]
                for stop in range(len(order) - 1, -1, -1):
                    order[stop], at = space.store.labels[at].node, space.store.labels[at].parent
                offers.costs[slot] = trip_cost(model, kind, order, space.times)


@helper
def _compute_bounds(
    model: FirstMileModel,
    prices: FirstMileDuals,
    task: FirstMilePricingTask,
    space: FirstMileWorkspace,
    kinds: Numbers,
) -> None:
    """Compute the bounds for the first kind and those after it with the same cost per km."""
    km_cost, alike = model.kinds[kinds[0]].km_cost, 0
    for kind in kinds:
        alike += model.kinds[kind].km_cost == km_cost
    update_completion_bound(model, prices, km_cost, space.by_seats)
    update_completion_bound(model, prices, km_cost, space.by_stops)
    space.first_stop_bounds[:] = -math.inf
    if alike >= _MIN_KINDS_FOR_BOUNDS:
        bound_first_stops(model, prices, task, space, kinds[:alike])


@helper
def _reuse(
    model: FirstMileModel,
    prices: FirstMileDuals,
    space: FirstMileWorkspace,
    kind: int,
    earlier: Numbers,
    offers: PricedTrips,
) -> bool:
    """Try this round's trips of other kinds on this kind (§4.5, technique 1); True if one helps."""
    start = len(model.requests) + kind
    for other in earlier:
        labeled = offers.lower_bounds[other] > -math.inf
        for slot in range(offers.firsts[other], offers.firsts[other + labeled]):
            order = offers.orders[slot, : offers.stops[slot]]
            if len(order) and prices.arcs[start, order[0]]:
                reduced_cost = trip_cost(model, kind, order, space.times) - prices.kinds[kind]
                odd_cuts = prices.cuts[start]
                for request in order:
                    reduced_cost += cut_penalty(
                        prices.cut_penalties, odd_cuts & prices.cuts[request]
                    )
                    reduced_cost -= prices.requests[request]
                    odd_cuts ^= prices.cuts[request]
                record_trip(space, reduced_cost, slot)
    for slot, source in enumerate(space.ends, offers.firsts[kind]):
        if source != NONE:
            order = offers.orders[source, : offers.stops[source]]
            for stop, request in enumerate(order):
                offers.orders[slot, stop] = request
            offers.stops[slot] = len(order)
            offers.costs[slot] = trip_cost(model, kind, order, space.times)
    return bool(space.ends[0] != NONE)
