"""One round of pricing: every vehicle's labeling, on threads."""

import time
from collections import Counter
from functools import partial

import numpy as np

from flexride.core.network import Matrix
from flexride.core.threads import Pulse, alarm, side_by_side
from flexride.heuristics.dispatch.batch import Batch, Routes
from flexride.heuristics.dispatch.board import MOST_STOPS, Board, Stops
from flexride.heuristics.dispatch.completion import make_descent
from flexride.heuristics.dispatch.graph import OFFER, Techniques, make_graph
from flexride.heuristics.dispatch.labeling import FIND, Found, Market, Workspace, label_vehicles
from flexride.heuristics.dispatch.labels import LABEL, ORDERS, RIDER, TALLY, Store
from flexride.heuristics.dispatch.settings import RtcgSettings

_MOST_LABELS = 500_000
_SHARES = 16  # runs of vehicles for each thread, lest one thread get all of a busy district
_FEW = 20_000  # pairs of a vehicle and a request, below which threads cost more than they save


class Pricer:
    """Its results do not depend on the number of threads. `tally` adds up their work."""

    def __init__(self, board: Board, settings: RtcgSettings, threads: int = 1) -> None:
        self._board, self._settings = board, settings
        self.tally = Counter[str]()
        self._tallies = np.zeros(len(board.vehicles), TALLY)
        labels = min(settings.steps + settings.candidates + MOST_STOPS, _MOST_LABELS)
        riders = min(board.vehicles["capacity"].max(), MOST_STOPS)
        self._spaces = [
            Workspace(
                make_graph(settings.candidates),
                Store(np.empty(labels, LABEL), np.empty((labels, riders), RIDER), self._tallies),
                make_descent(),
            )
            for _ in range(threads)
        ]

    def price(self, batch: Batch, duals: Matrix, pickups: int, deadline: float) -> Routes:
        """Routes of negative reduced cost. `duals` are the waiting trips', then the fleet's."""
        board, settings, (waiting, vehicles, *_) = self._board, self._settings, batch
        offers, trips = np.empty(len(waiting), OFFER), board.trips[waiting]
        for name in ("origin", "seats", "earliest"):
            offers[name] = trips[name]
        offers["trip"], offers["dual"] = waiting, duals[: len(waiting)]
        # A pickup that waits longer than its dual only makes a route dearer.
        patience = np.minimum(
            batch.penalties, offers["dual"] if settings.prune_by_duals else np.inf
        )
        offers["latest"] = trips["earliest"] + patience
        by_origin = offers[np.argsort(offers["origin"], kind="stable")]  # for the memory's sake
        shape = len(board.vehicles), settings.columns
        width = min(board.vehicles["load"].max() + 2 * pickups, MOST_STOPS)
        found = Found(np.zeros(shape, FIND), np.empty((*shape, width), np.int32))
        techniques = self._techniques(pickups)

        def work(market: Market, space: Workspace, numbers: Stops, pulse: Pulse) -> None:
            while len(numbers) and time.monotonic() < deadline:
                pulse()
                numbers = numbers[
                    label_vehicles(board, numbers, market, techniques, space, found) :
                ]

        self._tallies.fill(0)
        threads = 1 if len(vehicles) * len(waiting) < _FEW else len(self._spaces)
        shares = np.array_split(vehicles, threads * _SHARES)
        with alarm(deadline) as closed:
            market = Market(by_origin, duals[len(waiting) :], batch.stakes, batch.outlook, closed)
            jobs = [
                partial(work, market, space, np.concatenate(shares[at::threads]))
                for at, space in enumerate(self._spaces[:threads])
            ]
            list(side_by_side(jobs, threads))
        for name in ("generated", "dominated"):
            self.tally[name] += int(self._tallies[name].sum())
        owners, ranks = np.nonzero(found.finds["reduced_cost"])
        costs = found.finds["cost"][owners, ranks]
        return Routes(owners.astype(np.int32), costs, found.routes[owners, ranks])

    def _techniques(self, pickups: int) -> Techniques:
        chosen = {name: getattr(self._settings, name) for name in Techniques._fields}
        return Techniques(**chosen)._replace(pickups=pickups, order=ORDERS.index(chosen["order"]))
