"""The incumbent of a first-mile search: the best trips so far, and a lower bound on the cost."""

import math
from collections.abc import Iterable

from flexride.heuristics.first_mile.model import CarTrip, FirstMileModel
from flexride.heuristics.first_mile.schedule import total_cost

_GAP_TOLERANCE = 1e-4  # a hundredth of a cent


class Incumbent:
    """The best trips so far. `cost` and `bound` include the penalties of unserved requests."""

    def __init__(self, model: FirstMileModel, trips: list[CarTrip]) -> None:
        self._model, self.trips, self.cost = model, trips, total_cost(model, trips)
        self.bound = -math.inf
        self.nodes = 0

    def offer(self, trips: Iterable[CarTrip]) -> None:
        if (cost := total_cost(self._model, trips := list(trips))) < self.cost:
            self.trips, self.cost = trips, cost

    @property
    def cutoff(self) -> float:
        """The lower bound at which no better plan can exist."""
        return self.cost - _GAP_TOLERANCE

    @property
    def proven(self) -> bool:
        return bool(self.bound >= self.cutoff)
