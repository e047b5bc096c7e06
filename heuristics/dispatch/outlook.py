"""What a vehicle is worth where its route ends. This is not in the paper.

Least waiting now spends the last vehicles of a district that is being drained, while others stand
idle a little further off. So a route is charged for the worth that it takes from its vehicle.
"""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import inlined
from flexride.core.dispatch.zoning import Zoning
from flexride.core.network import Matrix
from flexride.heuristics.dispatch.board import Records

_FADE_MINUTES = 30.0  # A vehicle that is free so much later is worth 1/e as much.
_MEMORY_MINUTES, _REACH_MINUTES = 10.0, 1.5  # over which waits are smoothed, in time and space
_PRIOR_RIDERS = 20  # with no wait, so that a few long waits do not make a district precious


class Outlook(NamedTuple):
    """`worth` is in minutes of waiting, for a vehicle that is free `now` at each place."""

    worth: Matrix
    now: float


@inlined
def worth_at(outlook: Outlook, place: int, time: float) -> float:
    worth: float = outlook.worth[place]
    return worth * math.exp((outlook.now - time) / _FADE_MINUTES) if worth else 0.0


class Scarcity:
    """Vehicles are worth most where riders have lately waited longest."""

    def __init__(self, zoning: Zoning, epoch: float, weight: float) -> None:
        self._zoning, self._epoch, self._weight = zoning, epoch, weight
        self._nearness = np.exp(-zoning.minutes / _REACH_MINUTES)
        self._waits, self._riders = np.zeros((2, len(zoning.centres)))

    def note(self, picked: Records) -> None:
        """Once an epoch, with the trips that vehicles have set off for in it."""
        kept, origins = math.exp(-self._epoch / _MEMORY_MINUTES), picked["origin"]
        waits = picked["picked"] - picked["earliest"]
        self._waits = kept * self._waits + self._zoning.tally(origins, waits)
        self._riders = kept * self._riders + self._zoning.tally(origins)

    def outlook(self, now: float) -> Outlook:
        mean = self._nearness @ self._waits / (self._nearness @ self._riders + _PRIOR_RIDERS)
        return Outlook(self._weight * mean[self._zoning.of_place], now)
