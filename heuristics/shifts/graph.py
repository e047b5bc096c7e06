"""A day's graph of stops, and its reduction to the best-scoring edges (§4.7 of Lu et al.).

Trip r has the pickup node 2r and the drop-off node 2r + 1. The source and the sink come last.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.network import Matrix
from flexride.core.shifts.instance import ShiftInstance
from flexride.heuristics.arrays import Records
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.schedule import EPSILON

Nodes = NDArray[np.int32]
Mask = NDArray[np.bool_]

_WAITING_WEIGHT = 0.3  # weight of waiting against driving, in the distance along an edge
_EDGES_PER_STOP = 30
_TAILS_PER_CHUNK = 256


class DayGraph(NamedTuple):
    """The stops of a day and the edges between them, sorted by tail and then by head."""

    nodes: Records
    travel: Matrix  # between places
    capacity: int
    tails: Nodes
    heads: Nodes

    @property
    def source(self) -> int:
        return len(self.nodes) - 2

    @property
    def minutes(self) -> Matrix:
        places = self.nodes["place"]
        driven: Matrix = self.travel[places[self.tails], places[self.heads]]
        return driven

    @property
    def slack(self) -> Matrix:
        """The most time to spare at each edge's head."""
        leaves = self.nodes["earliest"] + self.nodes["dwell"]
        spare: Matrix = self.nodes["latest"][self.heads] - leaves[self.tails] - self.minutes
        return spare

    @property
    def waiting(self) -> Matrix:
        """The least wait at each edge's head; negative if the vehicle can arrive after it opens."""
        leaves = self.nodes["latest"] + self.nodes["dwell"]
        wait: Matrix = self.nodes["earliest"][self.heads] - leaves[self.tails] - self.minutes
        return wait

    @property
    def direct(self) -> Mask:
        """The edges from a pickup to its own drop-off."""
        own: Mask = (self.tails % 2 == 0) & (self.heads == self.tails + 1)
        return own

    @property
    def essential(self) -> Mask:
        """The edges with which each trip can be served alone."""
        needed: Mask = self.direct | (self.tails == self.source) | (self.heads > self.source)
        return needed

    def numbers_of(self, tails: Nodes, heads: Nodes) -> NDArray[np.int64]:
        size = np.int64(len(self.nodes))
        return np.searchsorted(self.tails * size + self.heads, tails * size + heads)

    def only(self, edges: Mask) -> "DayGraph":
        return self._replace(tails=self.tails[edges], heads=self.heads[edges])


EdgeScores = Callable[
    [ShiftInstance, DayGraph], Matrix
]  # higher for an edge that is more worth keeping


def make_day_graph(day: ShiftInstance) -> DayGraph:
    """Build the graph of all edges that time windows and seats allow for their one or two trips."""
    model, source = make_model(day.routing), 2 * len(day.trips)
    nodes, capacity = model.nodes[: source + 2], day.routing.vehicles[0].capacity
    graph = DayGraph(nodes, model.travel, capacity, *np.empty((2, 0), np.int32))
    stops = np.arange(source, dtype=np.int32)
    tails, heads = [], []
    for first in range(0, source, _TAILS_PER_CHUNK):
        some = stops[first : first + _TAILS_PER_CHUNK]
        to_depots = np.column_stack([np.zeros(len(some), np.bool_), some % 2 == 1])
        rows, columns = np.nonzero(np.hstack([_possible(graph, some[:, None], stops), to_depots]))
        tails.append(some[rows])
        heads.append(columns.astype(np.int32))
    return graph._replace(
        tails=np.concatenate([*tails, np.full(source // 2, source, np.int32)]),
        heads=np.concatenate([*heads, stops[::2]]),
    )


def reduce_graph(graph: DayGraph, scores: Matrix, percent: float | None) -> DayGraph:
    """Keep the essential edges and the `percent` of all edges that score highest (Eq. 14).

    By default a fixed number is kept for each stop, since no percentage suits days of every size.
    """
    count = _EDGES_PER_STOP * graph.source if percent is None else len(scores) * percent / 100
    kept = graph.essential
    kept[np.argsort(-scores, kind="stable")[: round(count)]] = True
    return graph.only(kept)


def proximity_scores(graph: DayGraph) -> Matrix:
    """Score edges without training: the closer the ends in space and time, the higher the score.

    Scores come from ranks among one stop's edges, so a remote stop keeps as many as any other.
    """
    gaps = graph.minutes + _WAITING_WEIGHT * graph.waiting.clip(0)
    ranks = []
    for own in (graph.tails, graph.heads):
        order, rank = np.lexsort((gaps, own)), np.empty(len(gaps))
        rank[order] = np.arange(len(gaps)) - np.searchsorted(own[order], own[order])
        ranks.append(rank)
    scores: Matrix = 1 / (1 + np.minimum(*ranks))
    return scores


def _possible(graph: DayGraph, tails: Nodes, heads: Nodes) -> Mask:
    """Whether the two trips have a feasible order of stops with the head right after the tail."""
    tail_boards, tail_alights, head_boards, head_alights = (
        tails & ~1,
        tails | 1,
        heads & ~1,
        heads | 1,
    )
    seats = graph.nodes["seats"]
    together = seats[tail_boards] + seats[head_boards] <= graph.capacity
    orders = {
        (1, 0): [(tail_boards, tails, heads, head_alights)],
        (0, 0): [
            (tails, heads, tail_alights, head_alights),
            (tails, heads, head_alights, tail_alights),
        ],
        (0, 1): [(head_boards, tails, heads, tail_alights)],
        (1, 1): [
            (tail_boards, head_boards, tails, heads),
            (head_boards, tail_boards, tails, heads),
        ],
    }
    possible = np.zeros((len(tails), len(heads)), np.bool_)
    for (tail_kind, head_kind), choices in orders.items():
        alike = (tails % 2 == tail_kind) & (heads % 2 == head_kind)
        fits = together | ((tail_kind, head_kind) == (1, 0))
        for order in choices:
            possible |= alike & fits & _on_time(graph, order)
    same_trip = tail_boards == head_boards
    return np.where(same_trip, heads > tails, possible)


def _on_time(graph: DayGraph, order: tuple[Nodes, ...]) -> Mask:
    last, *others = (graph.nodes[stops] for stops in order)
    time, on_time = last["earliest"], np.ones(1, np.bool_)
    for stop in others:
        arrival = time + last["dwell"] + graph.travel[last["place"], stop["place"]]
        time, last = np.maximum(arrival, stop["earliest"]), stop
        on_time = on_time & (time <= stop["latest"] + EPSILON)
    return on_time
