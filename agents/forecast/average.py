"""The protocol of demand models, and the simplest one: the historical average."""

from typing import Protocol

from flexride.core.flexbus.state import Floats


class DemandModel(Protocol):
    def predict(self, past: Floats, count: int) -> Floats:
        """Return the demand of the next `count` intervals, given the day's earlier ones."""


class HistoricalAverage:
    """Predicts for each pair of zones its mean demand at this time on past days."""

    def __init__(self, history: Floats) -> None:
        self._mean: Floats = history.mean(axis=0)

    def predict(self, past: Floats, count: int) -> Floats:
        return self._mean[len(past) : len(past) + count]
