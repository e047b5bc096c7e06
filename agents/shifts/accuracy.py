"""Measures how well edge classifiers find the promising edges (§5.3 of Lu et al.)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from sklearn.metrics import auc, roc_curve

from flexride.agents.shifts.examples import Example, Sight
from flexride.core.network import Matrix

Scorer = Callable[[Sight], Matrix]

_EVEN = 0.5  # the probability from which an edge is classified as promising


class Roc:
    """The ROC curve of a scorer, over the edges of all the given days."""

    def __init__(self, scorer: Scorer, examples: Sequence[Example]) -> None:
        labels = np.concatenate([example.promising for example in examples])
        scores = np.concatenate([scorer(example.sight) for example in examples])
        self.false_alarms, self.recalls, self._thresholds = roc_curve(
            labels, scores, drop_intermediate=False
        )

    @property
    def best_threshold(self) -> float:
        return float(self._thresholds[np.argmax(self.recalls - self.false_alarms)])

    @property
    def balanced_accuracy(self) -> float:
        return self.figures(_EVEN)["balanced_accuracy"]

    def figures(self, threshold: float) -> dict[str, float]:
        """Return the metrics, in percent except the AUC. `objective` is 100 − balanced accuracy."""
        at = np.count_nonzero(self._thresholds >= threshold) - 1
        recall, specificity = (
            100 * float(self.recalls[at]),
            100 - 100 * float(self.false_alarms[at]),
        )
        return {
            "objective": 100 - (recall + specificity) / 2,
            "recall": recall,
            "specificity": specificity,
            "balanced_accuracy": (recall + specificity) / 2,
            "auc": float(auc(self.false_alarms, self.recalls)),
        }


def compare(
    classifiers: Mapping[str, Scorer], validation: Sequence[Example], held_out: Sequence[Example]
) -> dict[str, tuple[Roc, float]]:
    """Return each scorer's held-out ROC curve and threshold, with nearness as a baseline.

    Nearness is not a probability, so its threshold is chosen on the validation days.
    """
    threshold = Roc(_nearness, validation).best_threshold
    return {"nearest": (Roc(_nearness, held_out), threshold)} | {
        name: (Roc(scorer, held_out), _EVEN) for name, scorer in classifiers.items()
    }


def _nearness(sight: Sight) -> Matrix:
    return sight.nearness.astype(np.float64)
