"""The node and edge features of a day's graph (§4.3 of Lu et al.), and its labels (§4.6)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.agents.shifts.settings import Labelling
from flexride.core.shifts.instance import ShiftInstance
from flexride.heuristics.shifts.diving import UNEXPLORED
from flexride.heuristics.shifts.graph import DayGraph, Mask, Nodes, proximity_scores

Features = NDArray[np.float32]

NODE_FEATURES = ("longitude", "latitude", "earliest", "latest", "pickup", "dropoff", "depot")
EDGE_FEATURES = ("minutes", "same_trip", "waiting", "slack", "other_ends", "nearness")
PAPER_EDGE_FEATURES = 2  # The paper uses only the first two.

_FAR = 1e4  # minutes, for no path


class GraphFeatures(NamedTuple):
    nodes: Features
    edges: Features
    tails: Nodes
    heads: Nodes
    nearness: Features


class LabelledGraph(NamedTuple):
    graph_features: GraphFeatures
    promising: Mask


def extract_features(day: ShiftInstance, graph: DayGraph, extra: bool) -> GraphFeatures:
    """Compute the features of a day's graph. `extra` adds edge features after the paper's."""
    nodes, numbers, near = graph.nodes, np.arange(len(graph.nodes)), proximity_scores(graph)
    kinds = np.where(numbers < graph.source, numbers % 2, 2)
    own = [day.positions[nodes["place"]], nodes["earliest"], nodes["latest"], np.eye(3)[kinds]]
    columns = [graph.minutes.clip(max=_FAR), graph.direct]
    if extra:
        other_ends = graph._replace(tails=graph.tails ^ 1, heads=graph.heads ^ 1).minutes
        timing = (graph.waiting, graph.slack, other_ends)
        columns += [*(np.arcsinh(each.clip(-_FAR, _FAR) / 10) for each in timing), np.log(near)]
    return GraphFeatures(
        np.column_stack(own).astype(np.float32),
        np.column_stack(columns).astype(np.float32),
        graph.tails,
        graph.heads,
        near.astype(np.float32),
    )


def label_edges(uses: NDArray[np.int32], labelling: Labelling) -> Mask:
    """Label the promising edges, given how often column generation used each."""
    if labelling == "A":
        return np.not_equal(uses, UNEXPLORED)
    # Ties are broken at random, since the edges' order would favour a table's first trips.
    ranking = np.lexsort((np.random.default_rng(0).random(len(uses)), -uses))
    count = round((uses > 0).sum() * int(labelling[1:] or 100) / 100)
    chosen = np.zeros(len(uses), np.bool_)
    chosen[ranking[:count]] = True
    return chosen


def sample_edges(labels: Mask, negatives: float, rng: np.random.Generator) -> tuple[Nodes, float]:
    """Return all positive edges plus `negatives` sampled ones for each, and a sample's weight."""
    positive, negative = np.flatnonzero(labels), np.flatnonzero(~labels)
    count = min(max(round(negatives * len(positive)), 1), len(negative)) if negatives else None
    drawn = negative if count is None else rng.choice(negative, count, replace=False)
    return np.append(positive, drawn).astype(np.int32), len(negative) / max(len(drawn), 1)
