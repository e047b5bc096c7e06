"""One round of pricing, over every kind of car."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, kernel
from flexride.core.network import Matrix
from flexride.core.threads import Pulse, side_by_side
from flexride.heuristics.columns import Numbers
from flexride.heuristics.first_mile.cuts import toll
from flexride.heuristics.first_mile.labeling import Desk, Task, label, rank, survey
from flexride.heuristics.first_mile.labels import EXACT, NONE, make_store
from flexride.heuristics.first_mile.model import Model, Prices
from flexride.heuristics.first_mile.outlook import look_ahead, make_outlook
from flexride.heuristics.first_mile.schedule import trip_cost
from flexride.heuristics.master import PADDING, Rows

_WISHES_STORED = 2_000_000  # on a thread: at most 200 MB with their labels
_HEURISTIC_LABELS = 20_000
_WORTH_A_SURVEY = 4  # kinds
_MOST_OFFERS = 1000  # of one kind
_KINDS_PER_THREAD = 16  # With fewer, starting a thread takes longer than it saves.


class Offers(NamedTuple):
    """Each kind has the slots from its `firsts` on. An empty one has no stops."""

    firsts: Numbers
    costs: Matrix
    orders: Rows
    stops: Numbers
    floors: Matrix  # by kind: under the exact rule, no trip has a lower reduced cost

    def found(self) -> tuple[Matrix, Numbers, Rows]:
        """Their costs, kinds and orders."""
        slots = np.flatnonzero(self.stops)
        return (
            self.costs[slots],
            np.searchsorted(self.firsts, slots, "right") - 1,
            self.orders[slots],
        )


class Pricer:
    def __init__(self, model: Model, columns: int, threads: int) -> None:
        """A kind offers up to `columns` trips for each of its cars."""
        self._model = model
        cars = model.kinds["cars"].clip(max=len(model.requests))
        self.quotas: Numbers = (columns * cars).clip(max=_MOST_OFFERS)
        threads = max(min(threads, len(model.kinds) // _KINDS_PER_THREAD), 1)
        self._shares = [np.arange(n, len(model.kinds), threads) for n in range(threads)]
        self._desks = [self._desk() for _ in self._shares]

    def price(self, prices: Prices, task: Task, wanted: NDArray[np.bool_]) -> Offers:
        model, firsts = self._model, np.append(0, self.quotas.cumsum())
        offers = Offers(
            firsts,
            np.empty(firsts[-1]),
            np.full((firsts[-1], model.longest), PADDING, np.int32),
            np.zeros(firsts[-1], np.int64),
            np.full(len(model.kinds), -math.inf),
        )

        def job(kinds: Numbers, desk: Desk, pulse: Pulse) -> None:
            if task.rule != EXACT:
                labels = desk.store.labels[: _HEURISTIC_LABELS + len(model.requests)]
                desk = desk._replace(store=desk.store._replace(labels=labels))
            _price(model, prices, task, desk, kinds[wanted[kinds]], offers)

        jobs = [partial(job, *each) for each in zip(self._shares, self._desks, strict=True)]
        list(side_by_side(jobs, len(jobs)))
        return offers

    def _desk(self) -> Desk:
        model, loads = self._model, self._model.requests["load"]
        seats = min((model.kinds["seats"] - model.kinds["load"]).max(), loads.sum())
        width = model.longest + int(model.kinds["riders"].max())
        return Desk(
            make_store(model, _WISHES_STORED // width + len(loads)),
            make_outlook(loads, max(int(seats) - 1, 0)),
            make_outlook(np.ones_like(loads), model.longest - 1),
            np.empty(len(loads)),
            np.empty(self.quotas.max()),
            np.empty(self.quotas.max(), np.int64),
            np.empty(model.longest + 1),
        )


@kernel
def _price(
    model: Model, prices: Prices, task: Task, whole: Desk, kinds: Numbers, offers: Offers
) -> None:
    km_cost, (store, by_seats, by_stops, openings, _, _, times) = -1.0, whole
    for done, kind in enumerate(kinds):
        if task.halted[0]:
            return
        quota = offers.firsts[kind + 1] - offers.firsts[kind]
        best, ends = whole.best[:quota], whole.ends[:quota]
        desk = Desk(store, by_seats, by_stops, openings, best, ends, times)
        best[:], ends[:] = task.bar, NONE
        if task.reuse and _reuse(model, prices, desk, kind, kinds[:done], offers):
            continue
        if model.kinds[kind].km_cost != km_cost:
            km_cost = model.kinds[kind].km_cost
            one_rank = Desk(store, by_seats, by_stops, openings, best[:1], ends[:1], times)
            _prepare(model, prices, task, one_rank, kinds[done:])
            best[:], ends[:] = task.bar, NONE
        unseen = label(model, prices, task, desk, kind)
        offers.floors[kind] = min(unseen, best[0])
        for slot, at in enumerate(ends, offers.firsts[kind]):
            if at != NONE:
                offers.stops[slot] = desk.store.labels[at].stops
                order = offers.orders[slot, : offers.stops[slot]]
                for stop in range(len(order) - 1, -1, -1):
                    order[stop], at = desk.store.labels[at].node, desk.store.labels[at].parent
                offers.costs[slot] = trip_cost(model, kind, order, desk.times)


@helper
def _prepare(model: Model, prices: Prices, task: Task, desk: Desk, kinds: Numbers) -> None:
    """The bounds for the first of these kinds, and those after it with the same cost per km."""
    km_cost, alike = model.kinds[kinds[0]].km_cost, 0
    for kind in kinds:
        alike += model.kinds[kind].km_cost == km_cost
    look_ahead(model, prices, km_cost, desk.by_seats)
    look_ahead(model, prices, km_cost, desk.by_stops)
    desk.openings[:] = -math.inf
    if alike >= _WORTH_A_SURVEY:
        survey(model, prices, task, desk, kinds[:alike])


@helper
def _reuse(
    model: Model, prices: Prices, desk: Desk, kind: int, earlier: Numbers, offers: Offers
) -> bool:
    """Technique 1 of §4.5: whether trips that this round has labeled for others suit this kind."""
    start = len(model.requests) + kind
    for other in earlier:
        labeled = offers.floors[other] > -math.inf
        for slot in range(offers.firsts[other], offers.firsts[other + labeled]):
            order = offers.orders[slot, : offers.stops[slot]]
            if len(order) and prices.arcs[start, order[0]]:
                reduced_cost = trip_cost(model, kind, order, desk.times) - prices.kinds[kind]
                odd = prices.cuts[start]
                for request in order:
                    reduced_cost += toll(prices.tolls, odd & prices.cuts[request])
                    reduced_cost -= prices.requests[request]
                    odd ^= prices.cuts[request]
                rank(desk, reduced_cost, slot)
    for slot, source in enumerate(desk.ends, offers.firsts[kind]):
        if source != NONE:
            order = offers.orders[source, : offers.stops[source]]
            for stop, request in enumerate(order):
                offers.orders[slot, stop] = request
            offers.stops[slot] = len(order)
            offers.costs[slot] = trip_cost(model, kind, order, desk.times)
    return bool(desk.ends[0] != NONE)
