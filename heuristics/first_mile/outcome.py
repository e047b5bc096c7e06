"""The best trips so far, and how far from the optimum they can be."""

import math
from collections.abc import Iterable

from flexride.heuristics.first_mile.model import Model, Trip
from flexride.heuristics.first_mile.schedule import total_cost

_CLOSE = 1e-4  # a hundredth of a cent


class Outcome:
    """Both `cost` and `bound` count the forfeits of unserved requests."""

    def __init__(self, model: Model, trips: list[Trip]) -> None:
        self._model, self.trips, self.cost = model, trips, total_cost(model, trips)
        self.bound = -math.inf
        self.nodes = 0

    def offer(self, trips: Iterable[Trip]) -> None:
        if (cost := total_cost(self._model, trips := list(trips))) < self.cost:
            self.trips, self.cost = trips, cost

    @property
    def cutoff(self) -> float:
        """A bound from here up leaves no better plan."""
        return self.cost - _CLOSE

    @property
    def proven(self) -> bool:
        return bool(self.bound >= self.cutoff)
