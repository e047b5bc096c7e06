"""The historical average, and what any model of demand can do."""

from typing import Protocol

from flexride.core.flexbus.situation import Floats


class Model(Protocol):
    def predict(self, past: Floats, count: int) -> Floats:
        """The demand of the next `count` intervals, given that of the day's earlier ones."""


class HistoricalAverage:
    """Each pair of zones has the mean that it had at this time on past days."""

    def __init__(self, history: Floats) -> None:
        self._mean: Floats = history.mean(axis=0)

    def predict(self, past: Floats, count: int) -> Floats:
        return self._mean[len(past) : len(past) + count]
