"""The doubly constrained gravity model, which spreads trips over pairs of stops."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.network import Matrix

Classes = NDArray[np.intp]
_ROUNDS = 200


class GravityWeights(NamedTuple):
    """A weight for each origin, each destination and each class of travel times."""

    origins: Matrix
    destinations: Matrix
    deterrence: Matrix

    def pairs(self, classes: Classes) -> Matrix:
        """Return the weight of each pair of stops. No trip ends at the stop where it starts."""
        weights: Matrix = np.outer(self.origins, self.destinations) * self.deterrence[classes]
        np.fill_diagonal(weights, 0)
        return weights


def classify(seconds: Matrix | Sequence[Sequence[int]], limits: Sequence[float]) -> Classes:
    """Return the class of each travel time, given the times at which classes begin."""
    return np.searchsorted(limits, seconds, side="right")


def fit_gravity(totals: GravityWeights, classes: Classes) -> GravityWeights:
    """Find the weights that give these totals of trips, by iterative proportional fitting."""
    weights = GravityWeights(*(np.ones(len(each)) for each in totals))
    indices = (*np.divmod(np.arange(classes.size), len(classes)), classes.ravel())
    for _ in range(_ROUNDS):
        for factor, wanted, index in zip(weights, totals, indices, strict=True):
            found = np.bincount(index, weights.pairs(classes).ravel(), len(wanted))
            factor *= np.divide(wanted, found, out=np.zeros(len(wanted)), where=found > 0)
            factor /= factor.max() or 1  # Totals that cannot all be met would make it overflow.
    return weights
