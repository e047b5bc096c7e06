"""The pricing step for shifts: runs the labeling for each candidate shift, in parallel threads."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from flexride.core.network import Matrix
from flexride.core.shifts.terms import Shift
from flexride.core.threads import Pulse, side_by_side
from flexride.heuristics.master import PADDING, Rows, stacked
from flexride.heuristics.shifts.graph import Graph
from flexride.heuristics.shifts.labeling import ARC, Roads, Task, advance, begin, trace
from flexride.heuristics.shifts.labels import Store, make_store
from flexride.heuristics.shifts.settings import CgSettings

_LABELS_AT_ONCE = 5000  # between checks of the budget
_MOST_ABOARD = 16  # parties


class Pricer:
    """Finds improving routes, which are the same for any number of threads."""

    def __init__(
        self, graph: Graph, shifts: Sequence[Shift], settings: CgSettings, threads: int = 1
    ) -> None:
        self._graph, self._shifts, self._settings = _roads_of(graph), shifts, settings
        sizes = len(graph.nodes), settings.labels, min(graph.capacity, _MOST_ABOARD)
        self._stores = [make_store(*sizes) for _ in range(min(threads, len(shifts)))]

    def price(self, duals: Matrix, driver_cost: float, stopped: Callable[[], bool]) -> Rows:
        """Return routes whose trips' duals sum to more than `driver_cost`."""
        settings, threads = self._settings, len(self._stores)
        by_time = settings.order == "time"
        enough = settings.routes or len(self._stores[0].labels)

        def work(shift: Shift, pulse: Pulse) -> Rows:
            store, task = self._stores.pop(), Task(*shift, duals, driver_cost, by_time, enough)
            try:
                begin(self._graph, task, store)
                while not (advance(self._graph, task, store, _LABELS_AT_ONCE) or stopped()):
                    pulse()
                return _best_routes(store, settings.columns)
            finally:
                self._stores.append(store)

        return stacked(*side_by_side([partial(work, shift) for shift in self._shifts], threads))


def _best_routes(store: Store, count: int) -> Rows:
    ends = store.ends[: store.tallies["found"][0]]
    ends = ends[np.argsort(store.labels["cost"][ends], kind="stable")[:count]]
    width = 2 * store.labels["served"][ends].max(initial=0)
    routes = np.full((len(ends), width), PADDING, np.int32)
    trace(store, ends, routes)
    return routes


def _roads_of(graph: Graph) -> Roads:
    to_dropoff = np.zeros((len(graph.nodes), len(graph.nodes) // 2), np.bool_)
    alighting = graph.heads % 2 == 1
    to_dropoff[graph.tails[alighting], graph.heads[alighting] // 2] = True
    boarding = graph.only(~alighting)
    arcs = np.empty(len(boarding.heads), ARC)
    arcs["head"], arcs["minutes"] = boarding.heads, boarding.minutes
    arcs["leave_by"] = graph.nodes["latest"][boarding.heads] - arcs["minutes"]
    starts = np.searchsorted(boarding.tails, np.arange(len(graph.nodes) + 1))
    arcs = arcs[np.lexsort((-arcs["leave_by"], boarding.tails))]
    return Roads(graph.nodes, graph.travel, graph.capacity, starts, arcs, to_dropoff)
