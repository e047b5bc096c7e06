"""The random forest of §5.3 of Lu et al., which sees only an edge and its two ends.

It is stored as plain arrays and evaluated by a kernel, since scikit-learn would need a pickle.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from flexride.agents.shifts.features import Features, GraphFeatures, LabelledGraph, sample_edges
from flexride.agents.shifts.settings import ForestSettings
from flexride.core.compiled import kernel
from flexride.core.network import Matrix

LEAF_SIZES = (5, 20, 80)  # which are tried on the validation days

_NEGATIVES = 3  # drawn for each positive
_LEAF = -1


class EdgeForest(NamedTuple):
    """A random forest as flat arrays over the nodes of all trees, which start at `roots`."""

    roots: NDArray[np.int32]
    children: NDArray[np.int32]  # [node, (left, right)]
    features: NDArray[np.int32]  # `_LEAF` for a leaf
    values: Matrix  # the threshold, or a leaf's share of promising edges

    @classmethod
    def of(cls, classifier: Any) -> Self:
        trees = [each.tree_ for each in classifier.estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        parts = []
        for root, tree in zip(roots, trees, strict=True):
            children = np.column_stack([tree.children_left, tree.children_right])
            leaves, shares = children[:, 0] < 0, tree.value[:, 0, -1] / tree.value[:, 0].sum(1)
            choices = (
                np.where(leaves, _LEAF, tree.feature),
                np.where(leaves, shares, tree.threshold),
            )
            parts.append((root + children, *choices))
        children, features, values = map(np.concatenate, zip(*parts, strict=True))
        return cls(
            roots.astype(np.int32), children.astype(np.int32), features.astype(np.int32), values
        )

    def scores(self, graph_features: GraphFeatures) -> Matrix:
        votes = np.zeros(len(graph_features.tails))
        _vote(self, edge_feature_rows(graph_features, slice(None)), votes)
        return votes / len(self.roots)


def fit_forest(
    examples: Sequence[LabelledGraph], settings: ForestSettings, leaf: int, seed: int, threads: int
) -> EdgeForest:
    from sklearn.ensemble import RandomForestClassifier

    rng, rows, labels = np.random.default_rng(seed), [], []
    for graph_features, promising in examples:
        edges = rng.permutation(sample_edges(promising, _NEGATIVES, rng)[0])
        edges = edges[: -(-settings.edges // len(examples))]
        rows.append(edge_feature_rows(graph_features, edges))
        labels.append(promising[edges])
    classifier = RandomForestClassifier(
        settings.trees,
        min_samples_leaf=leaf,
        class_weight="balanced",
        n_jobs=threads,
        random_state=seed,
    )
    return EdgeForest.of(classifier.fit(np.concatenate(rows), np.concatenate(labels)))


def edge_feature_rows(graph_features: GraphFeatures, edges: NDArray[np.int32] | slice) -> Features:
    ends = (
        graph_features.nodes[graph_features.tails[edges]],
        graph_features.nodes[graph_features.heads[edges]],
    )
    return np.hstack([graph_features.edges[edges], *ends])


@kernel
def _vote(forest: EdgeForest, rows: Features, votes: Matrix) -> None:
    for root in forest.roots:
        for edge in range(len(rows)):
            at = root
            while forest.features[at] != _LEAF:
                at = forest.children[at, int(rows[edge, forest.features[at]] > forest.values[at])]
            votes[edge] += forest.values[at]
