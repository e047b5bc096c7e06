"""Dispatch's pricing step: runs the labeling for every vehicle, in parallel threads."""

from collections import Counter
from functools import partial

import numpy as np

from flexride.core.network import Matrix
from flexride.heuristics.dispatch.batch import CandidateRoutes, DispatchBatch
from flexride.heuristics.dispatch.completion import make_dropoff_search
from flexride.heuristics.dispatch.fleet_state import MAX_STOPS, FleetState, Stops
from flexride.heuristics.dispatch.graph import (
    PRICED_REQUEST,
    AccelerationTechniques,
    make_vehicle_graph,
)
from flexride.heuristics.dispatch.labeling import (
    PRICED_ROUTE,
    DispatchWorkspace,
    PricedRoutes,
    PricingInputs,
    label_vehicles,
)
from flexride.heuristics.dispatch.labels import (
    LABEL,
    LABEL_ORDERS,
    RIDER,
    TALLY,
    DispatchLabelStore,
)
from flexride.heuristics.dispatch.settings import RtcgSettings
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads

_MAX_LABELS = 500_000
_CHUNKS_PER_THREAD = 16  # so that a busy district is spread over the threads
_MIN_PARALLEL_PAIRS = 20_000  # vehicle-request pairs, below which threads cost more than they save


class DispatchPricer:
    """Finds improving routes, the same for any number of threads. `tally` counts the labels."""

    def __init__(self, fleet: FleetState, settings: RtcgSettings, threads: int = 1) -> None:
        self._fleet, self._settings = fleet, settings
        self.tally = Counter[str]()
        self._tallies = np.zeros(len(fleet.vehicles), TALLY)
        labels = min(settings.steps + settings.candidates + MAX_STOPS, _MAX_LABELS)
        riders = min(fleet.vehicles["capacity"].max(), MAX_STOPS)
        self._spaces = [
            DispatchWorkspace(
                make_vehicle_graph(settings.candidates),
                DispatchLabelStore(
                    np.empty(labels, LABEL), np.empty((labels, riders), RIDER), self._tallies
                ),
                make_dropoff_search(),
            )
            for _ in range(threads)
        ]

    def price(
        self, batch: DispatchBatch, duals: Matrix, pickups: int, budget: Budget
    ) -> CandidateRoutes:
        """Return routes of negative reduced cost. `duals` has the trips, then the vehicles."""
        fleet, settings, (waiting, vehicles, *_) = self._fleet, self._settings, batch
        requests, trips = np.empty(len(waiting), PRICED_REQUEST), fleet.trips[waiting]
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
        width = min(fleet.vehicles["load"].max() + 2 * pickups, MAX_STOPS)
        found = PricedRoutes(np.zeros(shape, PRICED_ROUTE), np.empty((*shape, width), np.int32))
        techniques = self._techniques(pickups)
        inputs = PricingInputs(
            by_origin, duals[len(waiting) :], batch.base_values, batch.values, budget.flag
        )

        def work(space: DispatchWorkspace, numbers: Stops) -> None:
            while len(numbers) and not budget.exhausted:
                done = label_vehicles(fleet, numbers, inputs, techniques, space, found)
                numbers = numbers[done:]

        self._tallies.fill(0)
        threads = 1 if len(vehicles) * len(waiting) < _MIN_PARALLEL_PAIRS else len(self._spaces)
        chunks = np.array_split(vehicles, threads * _CHUNKS_PER_THREAD)
        jobs = [
            partial(work, space, np.concatenate(chunks[at::threads]))
            for at, space in enumerate(self._spaces[:threads])
        ]
        with budget.watched():
            run_in_threads(jobs, threads, budget)
        for name in ("generated", "dominated"):
            self.tally[name] += int(self._tallies[name].sum())
        owners, ranks = np.nonzero(found.entries["reduced_cost"])
        costs = found.entries["cost"][owners, ranks]
        return CandidateRoutes(owners.astype(np.int32), costs, found.routes[owners, ranks])

    def _techniques(self, pickups: int) -> AccelerationTechniques:
        chosen = {name: getattr(self._settings, name) for name in AccelerationTechniques._fields}
        return AccelerationTechniques(**chosen)._replace(
            pickups=pickups, order=LABEL_ORDERS.index(chosen["order"])
        )
