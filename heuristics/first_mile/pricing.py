"""One round of pricing, over every kind of car."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.compiled import helper, kernel
from flexride.core.network import Matrix
from flexride.core.threads import Pulse, side_by_side
from flexride.heuristics.first_mile.cuts import toll
from flexride.heuristics.first_mile.labeling import Desk, Task, label, rank
from flexride.heuristics.first_mile.labels import EXACT, NONE, make_store
from flexride.heuristics.first_mile.model import Model, Prices
from flexride.heuristics.first_mile.outlook import look_ahead, make_outlook
from flexride.heuristics.first_mile.schedule import trip_cost
from flexride.heuristics.master import PADDING, Rows

_WISHES_STORED = 2_000_000  # on a thread: at most 200 MB with their labels
_HEURISTIC_LABELS = 20_000
_KINDS_PER_THREAD = 16  # With fewer, starting a thread takes longer than it saves.


class Offers(NamedTuple):
    """By [kind, rank]. A rank without a trip has an infinite cost."""

    costs: Matrix
    orders: Rows
    stops: NDArray[np.int64]
    fresh: NDArray[np.bool_]  # by kind: its trips are from its own labeling
    floors: Matrix  # by kind: under the exact rule, no trip has a lower reduced cost


class Pricer:
    def __init__(self, model: Model, columns: int, threads: int) -> None:
        self._model, self._columns = model, columns
        threads = max(min(threads, len(model.kinds) // _KINDS_PER_THREAD), 1)
        self._shares = [np.arange(n, len(model.kinds), threads) for n in range(threads)]
        self._desks = [self._desk() for _ in self._shares]

    def price(self, prices: Prices, task: Task) -> Offers:
        model, shape = self._model, (len(self._model.kinds), self._columns)
        orders = np.full((*shape, model.longest), PADDING, np.int32)
        by_kind = np.zeros(shape[0], bool), np.full(shape[0], -math.inf)
        offers = Offers(np.full(shape, math.inf), orders, np.zeros(shape, np.int64), *by_kind)

        def job(kinds: NDArray[np.int64], desk: Desk, pulse: Pulse) -> None:
            if task.rule != EXACT:
                labels = desk.store.labels[: _HEURISTIC_LABELS + len(model.requests)]
                desk = desk._replace(store=desk.store._replace(labels=labels))
            _price(model, prices, task, desk, kinds, offers)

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
            np.empty(self._columns),
            np.empty(self._columns, np.int64),
            np.empty(model.longest + 1),
        )


@kernel
def _price(
    model: Model, prices: Prices, task: Task, desk: Desk, kinds: NDArray[np.int64], offers: Offers
) -> None:
    km_cost = -1.0
    for done, kind in enumerate(kinds):
        if task.halted[0]:
            return
        desk.best[:], desk.ends[:] = task.bar, NONE
        if task.reuse and _reuse(model, prices, desk, kind, kinds[:done], offers):
            continue
        if model.kinds[kind].km_cost != km_cost:
            km_cost = model.kinds[kind].km_cost
            look_ahead(model, prices, km_cost, desk.by_seats)
            look_ahead(model, prices, km_cost, desk.by_stops)
        unseen = label(model, prices, task, desk, kind)
        offers.floors[kind], offers.fresh[kind] = min(unseen, desk.best[0]), True
        for place, end in enumerate(desk.ends):
            if end != NONE:
                offers.stops[kind, place] = desk.store.labels[end].stops
                order, at = offers.orders[kind, place, : offers.stops[kind, place]], end
                for stop in range(len(order) - 1, -1, -1):
                    order[stop], at = desk.store.labels[at].node, desk.store.labels[at].parent
                offers.costs[kind, place] = trip_cost(model, kind, order, desk.times)


@helper
def _reuse(
    model: Model, prices: Prices, desk: Desk, kind: int, earlier: NDArray[np.int64], offers: Offers
) -> bool:
    """Technique 1 of §4.5: whether trips that this round has found for others suit this kind."""
    ranks = len(desk.ends)
    for other in earlier:
        for place in range(ranks if offers.fresh[other] else 0):
            order = offers.orders[other, place, : offers.stops[other, place]]
            if len(order) and prices.arcs[len(model.requests) + kind, order[0]]:
                reduced_cost = trip_cost(model, kind, order, desk.times) - prices.kinds[kind]
                odd = prices.cuts[len(model.requests) + kind]
                for request in order:
                    reduced_cost += toll(prices.tolls, odd & prices.cuts[request])
                    reduced_cost -= prices.requests[request]
                    odd ^= prices.cuts[request]
                rank(desk, reduced_cost, other * ranks + place)
    for place, end in enumerate(desk.ends):
        if end != NONE:
            source = divmod(end, ranks)
            order = offers.orders[source][: offers.stops[source]]
            for stop, request in enumerate(order):
                offers.orders[kind, place, stop] = request
            offers.costs[kind, place] = trip_cost(model, kind, order, desk.times)
    return bool(desk.ends[0] != NONE)
