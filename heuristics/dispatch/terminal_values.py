"""Terminal values: what a vehicle is worth at the place and time where its route ends.

Minimising only the current waits uses up the last vehicles of a busy district while others are idle
nearby. So a route is charged for the terminal value that it loses. This is not in the paper.
"""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import inlined
from flexride.core.dispatch.zoning import Zoning
from flexride.core.network import Matrix
from flexride.heuristics.arrays import Records

_DISCOUNT_MINUTES = 30.0  # A vehicle that is free this much later is worth 1/e as much.
_MEMORY_MINUTES, _REACH_MINUTES = 10.0, 1.5  # over which waits are smoothed, in time and space
_PRIOR_RIDERS = 20  # with no wait, so that a few long waits do not inflate a district's value


class TerminalValues(NamedTuple):
    """The value, in minutes of waiting, of a vehicle that is free `now` at each place."""

    by_place: Matrix
    now: float


@inlined
def terminal_value(values: TerminalValues, place: int, time: float) -> float:
    value: float = values.by_place[place]
    return value * math.exp((values.now - time) / _DISCOUNT_MINUTES) if value else 0.0


class TerminalValueEstimator:
    """Estimates terminal values from recent waits: long waits mean that vehicles are scarce."""

    def __init__(self, zoning: Zoning, epoch: float, weight: float) -> None:
        self._zoning, self._epoch, self._weight = zoning, epoch, weight
        self._proximity = np.exp(-zoning.minutes / _REACH_MINUTES)
        self._waits, self._riders = np.zeros((2, len(zoning.centres)))

    def update(self, picked: Records) -> None:
        """Update the averages, once an epoch, with the trips that vehicles set off for in it."""
        decay, origins = math.exp(-self._epoch / _MEMORY_MINUTES), picked["origin"]
        waits = picked["picked"] - picked["earliest"]
        self._waits = decay * self._waits + self._zoning.tally(origins, waits)
        self._riders = decay * self._riders + self._zoning.tally(origins)

    def terminal_values(self, now: float) -> TerminalValues:
        mean = self._proximity @ self._waits / (self._proximity @ self._riders + _PRIOR_RIDERS)
        return TerminalValues(self._weight * mean[self._zoning.of_place], now)
