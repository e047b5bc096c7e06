"""Choosing routes so that each request is on one: set partitioning on HiGHS."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from flexride.heuristics.highs import make_highs


class Column(NamedTuple):
    cost: float
    rows: Sequence[int]


class Master:
    """Each row is covered by between `lower` and `upper` of the chosen columns."""

    def __init__(self, lower: Sequence[float], upper: Sequence[float]) -> None:
        self._highs = make_highs()
        self._highs.addRows(len(lower), np.array(lower), np.array(upper), 0, [], [], [])

    def add(self, columns: Sequence[Column]) -> None:
        count, rows = len(columns), [row for column in columns for row in column.rows]
        starts = np.cumsum([0] + [len(column.rows) for column in columns[:-1]])
        costs = np.array([column.cost for column in columns])
        bounds = np.zeros(count), np.full(count, math.inf)
        self._highs.addCols(count, costs, *bounds, len(rows), starts, rows, np.ones(len(rows)))

    def reduced_costs(self, seconds: float) -> tuple[float, NDArray[np.float64]] | None:
        """The linear relaxation's optimum and each column's reduced cost, if found in time."""
        self._highs.setOptionValue("time_limit", seconds)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return self._highs.getObjectiveValue(), np.array(self._highs.getSolution().col_dual)

    def choose(
        self, start: Sequence[int], nodes: int, seconds: float, stopped: Callable[[], bool]
    ) -> list[int]:
        """The best whole columns found within the limits, and at worst those of `start`."""
        highs, count = self._highs, self._highs.getNumCol()
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        highs.setSolution(count, np.arange(count), np.isin(np.arange(count), start).astype(float))
        for option, value in {
            "mip_max_nodes": nodes,
            "time_limit": seconds,
            "mip_rel_gap": 0.0,
        }.items():
            highs.setOptionValue(option, value)
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stopped()))
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return list(start)
        return np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5).tolist()
