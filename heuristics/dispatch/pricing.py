"""Dispatch's pricing step: runs the labeling for every vehicle, in parallel threads."""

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
_SHARES = 16  # chunks for each thread, so that a busy district is spread over the threads
_FEW = 20_000  # vehicle-request pairs, below which threads cost more than they save


class Pricer:
    """Finds improving routes, the same for any number of threads. `tally` counts the labels."""

    def __init__(self, fleet: Board, settings: RtcgSettings, threads: int = 1) -> None:
        self._fleet, self._settings = fleet, settings
        self.tally = Counter[str]()
        self._tallies = np.zeros(len(fleet.vehicles), TALLY)
        labels = min(settings.steps + settings.candidates + MOST_STOPS, _MOST_LABELS)
        riders = min(fleet.vehicles["capacity"].max(), MOST_STOPS)
        self._spaces = [
            Workspace(
                make_graph(settings.candidates),
                Store(np.empty(labels, LABEL), np.empty((labels, riders), RIDER), self._tallies),
                make_descent(),
            )
            for _ in range(threads)
        ]

    def price(self, batch: Batch, duals: Matrix, pickups: int, deadline: float) -> Routes:
        """Return routes of negative reduced cost. `duals` has the trips, then the vehicles."""
        fleet, settings, (waiting, vehicles, *_) = self._fleet, self._settings, batch
        requests, trips = np.empty(len(waiting), OFFER), fleet.trips[waiting]
        for name in ("origin", "seats", "earliest"):
            requests[name] = trips[name]
        requests["trip"], requests["dual"] = waiting, duals[: len(waiting)]
        # A pickup whose wait exceeds its dual only makes a route costlier.
        max_wait = np.minimum(
            batch.penalties, requests["dual"] if settings.prune_by_duals else np.inf
        )
        requests["latest"] = trips["earliest"] + max_wait
        by_origin = requests[np.argsort(requests["origin"], kind="stable")]  # for cache locality
        shape = len(fleet.vehicles), settings.columns
        width = min(fleet.vehicles["load"].max() + 2 * pickups, MOST_STOPS)
        found = Found(np.zeros(shape, FIND), np.empty((*shape, width), np.int32))
        techniques = self._techniques(pickups)

        def work(inputs: Market, space: Workspace, numbers: Stops, pulse: Pulse) -> None:
            while len(numbers) and time.monotonic() < deadline:
                pulse()
                numbers = numbers[
                    label_vehicles(fleet, numbers, inputs, techniques, space, found) :
                ]

        self._tallies.fill(0)
        threads = 1 if len(vehicles) * len(waiting) < _FEW else len(self._spaces)
        chunks = np.array_split(vehicles, threads * _SHARES)
        with alarm(deadline) as timed_out:
            inputs = Market(
                by_origin, duals[len(waiting) :], batch.base_values, batch.values, timed_out
            )
            jobs = [
                partial(work, inputs, space, np.concatenate(chunks[at::threads]))
                for at, space in enumerate(self._spaces[:threads])
            ]
            list(side_by_side(jobs, threads))
        for name in ("generated", "dominated"):
            self.tally[name] += int(self._tallies[name].sum())
        owners, ranks = np.nonzero(found.entries["reduced_cost"])
        costs = found.entries["cost"][owners, ranks]
        return Routes(owners.astype(np.int32), costs, found.routes[owners, ranks])

    def _techniques(self, pickups: int) -> Techniques:
        chosen = {name: getattr(self._settings, name) for name in Techniques._fields}
        return Techniques(**chosen)._replace(pickups=pickups, order=ORDERS.index(chosen["order"]))
