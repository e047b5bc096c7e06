"""Measures how well edge classifiers find the promising edges (§5.3 of Lu et al.)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from sklearn.metrics import auc, roc_curve

from flexride.agents.shifts.features import GraphFeatures, LabelledGraph
from flexride.core.network import Matrix

EdgeScorer = Callable[[GraphFeatures], Matrix]

_DEFAULT_THRESHOLD = 0.5  # the probability from which an edge is classified as promising


class RocCurve:
    """The ROC curve of a scorer, over the edges of all the given days."""

    def __init__(self, scorer: EdgeScorer, examples: Sequence[LabelledGraph]) -> None:
        labels = np.concatenate([example.promising for example in examples])
        scores = np.concatenate([scorer(example.graph_features) for example in examples])
        self.false_positive_rates, self.recalls, self._thresholds = roc_curve(
            labels, scores, drop_intermediate=False
        )

    @property
    def best_threshold(self) -> float:
        return float(self._thresholds[np.argmax(self.recalls - self.false_positive_rates)])

    @property
    def balanced_accuracy(self) -> float:
        return self.figures(_DEFAULT_THRESHOLD)["balanced_accuracy"]

    def figures(self, threshold: float) -> dict[str, float]:
        """Return the metrics, in percent except the AUC. `objective` is 100 − balanced accuracy."""
        at = np.count_nonzero(self._thresholds >= threshold) - 1
        recall, specificity = (
            100 * float(self.recalls[at]),
            100 - 100 * float(self.false_positive_rates[at]),
        )
        return {
            "objective": 100 - (recall + specificity) / 2,
            "recall": recall,
            "specificity": specificity,
            "balanced_accuracy": (recall + specificity) / 2,
            "auc": float(auc(self.false_positive_rates, self.recalls)),
        }


def compare_scorers(
    classifiers: Mapping[str, EdgeScorer],
    validation: Sequence[LabelledGraph],
    held_out: Sequence[LabelledGraph],
) -> dict[str, tuple[RocCurve, float]]:
    """Return each scorer's held-out ROC curve and threshold, with nearness as a baseline.

    Nearness is not a probability, so its threshold is chosen on the validation days.
    """
    threshold = RocCurve(_nearness, validation).best_threshold
    return {"nearest": (RocCurve(_nearness, held_out), threshold)} | {
        name: (RocCurve(scorer, held_out), _DEFAULT_THRESHOLD)
        for name, scorer in classifiers.items()
    }


def _nearness(graph_features: GraphFeatures) -> Matrix:
    return graph_features.nearness.astype(np.float64)
