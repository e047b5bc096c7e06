"""The pricing step for shifts: runs the labeling for each candidate shift, in parallel threads."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from flexride.core.network import Matrix
from flexride.core.shifts.rules import Shift
from flexride.heuristics.colgen.master import PADDING, Rows, stack_rows
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads
from flexride.heuristics.shifts.graph import DayGraph
from flexride.heuristics.shifts.labeling import (
    ARC,
    LabelingGraph,
    ShiftPricingTask,
    extend_labels,
    start_labeling,
    trace_routes,
)
from flexride.heuristics.shifts.labels import ShiftLabelStore, make_store
from flexride.heuristics.shifts.settings import ShiftCgSettings

_LABELS_PER_CALL = 5000  # between checks of the budget
_MAX_ABOARD = 16  # parties


class ShiftPricer:
    """Finds improving routes, which are the same for any number of threads."""

    def __init__(
        self, graph: DayGraph, shifts: Sequence[Shift], settings: ShiftCgSettings, threads: int = 1
    ) -> None:
        self._graph, self._shifts, self._settings = _labeling_graph(graph), shifts, settings
        sizes = len(graph.nodes), settings.labels, min(graph.capacity, _MAX_ABOARD)
        self._stores = [make_store(*sizes) for _ in range(min(threads, len(shifts)))]

    def price(self, duals: Matrix, driver_cost: float, budget: Budget) -> Rows:
        """Return routes whose trips' duals sum to more than `driver_cost`."""
        settings, threads = self._settings, len(self._stores)
        by_time = settings.order == "time"
        enough = settings.routes or len(self._stores[0].labels)

        def work(shift: Shift) -> Rows:
            store, task = (
                self._stores.pop(),
                ShiftPricingTask(*shift, duals, driver_cost, by_time, enough),
            )
            try:
                start_labeling(self._graph, task, store)
                while not extend_labels(self._graph, task, store, _LABELS_PER_CALL):
                    if budget.exhausted:
                        break
                return _best_routes(store, settings.columns)
            finally:
                self._stores.append(store)

        jobs = [partial(work, shift) for shift in self._shifts]
        return stack_rows(*run_in_threads(jobs, threads, budget))


def _best_routes(store: ShiftLabelStore, count: int) -> Rows:
    ends = store.ends[: store.tallies["found"][0]]
    ends = ends[np.argsort(store.labels["cost"][ends], kind="stable")[:count]]
    width = 2 * store.labels["served"][ends].max(initial=0)
    routes = np.full((len(ends), width), PADDING, np.int32)
    trace_routes(store, ends, routes)
    return routes


def _labeling_graph(graph: DayGraph) -> LabelingGraph:
    to_dropoff = np.zeros((len(graph.nodes), len(graph.nodes) // 2), np.bool_)
    alighting = graph.heads % 2 == 1
    to_dropoff[graph.tails[alighting], graph.heads[alighting] // 2] = True
    boarding = graph.only(~alighting)
    arcs = np.empty(len(boarding.heads), ARC)
    arcs["head"], arcs["minutes"] = boarding.heads, boarding.minutes
    arcs["leave_by"] = graph.nodes["latest"][boarding.heads] - arcs["minutes"]
    starts = np.searchsorted(boarding.tails, np.arange(len(graph.nodes) + 1))
    arcs = arcs[np.lexsort((-arcs["leave_by"], boarding.tails))]
    return LabelingGraph(graph.nodes, graph.travel, graph.capacity, starts, arcs, to_dropoff)
