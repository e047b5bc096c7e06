"""One epoch's static problem: the trips and vehicles to plan, and what a route costs."""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import kernel
from flexride.core.network import Matrix
from flexride.heuristics.columns import Columns
from flexride.heuristics.dispatch.board import (
    MOST_STOPS,
    NONE,
    Board,
    Stops,
    dropoffs_of,
    rehearse,
    route_of,
)
from flexride.heuristics.dispatch.outlook import Outlook, worth_at
from flexride.heuristics.master import PADDING

_DOUBLING_EPOCHS, _MOST_DOUBLINGS = 10, 64
_BEYOND_ANY_WAIT = 1e5  # minutes


class Routes(NamedTuple):
    vehicles: Stops
    costs: Matrix
    stops: Stops  # [route, position], padded with NONE


class Batch(NamedTuple):
    """The master's rows are the `trips`, and then the whole fleet.

    A trip's reward is its penalty, and enough more that the charge for a vehicle does not put it
    off. A vehicle's stake is its worth if it makes no more pickups.
    """

    trips: Stops
    vehicles: Stops
    penalties: Matrix
    rewards: Matrix
    stakes: Matrix
    outlook: Outlook
    current: Routes  # those that have a pickup

    @property
    def offsets(self) -> Matrix:
        """From the duals of the master's rows to π and σ."""
        return np.append(self.rewards, np.zeros(len(self.stakes)))

    def columns(self, routes: Routes) -> Columns:
        stops = routes.stops
        pickups = np.where(stops & 1, PADDING, np.searchsorted(self.trips, stops >> 1))
        pickups = -np.sort(-pickups)[:, : stops.shape[1] // 2]
        rows = np.column_stack([len(self.trips) + routes.vehicles, pickups]).astype(np.int32)
        return Columns(routes.costs - np.append(self.rewards, 0.0)[pickups].sum(1), rows, stops)


def make_batch(
    board: Board, waiting: Stops, outlook: Outlook, penalty: float, epoch: float
) -> Batch:
    """A vehicle keeps its pickups if they are a short cut, which a rider on board relies on."""
    sizes, (costs, stakes) = board.vehicles["size"], np.empty((2, len(board.vehicles)))
    _appraise(board, outlook, costs, stakes, np.empty(MOST_STOPS, np.int32))
    vehicles = np.flatnonzero(np.isfinite(stakes)).astype(np.int32)
    owners = board.trips["vehicle"][waiting]
    waiting = waiting[(owners == NONE) | np.isfinite(stakes[owners])]
    busy = vehicles[costs[vehicles] > 0]
    width = sizes[busy].max(initial=0)
    stops = np.where(np.arange(width) < sizes[busy, None], board.routes[busy, :width], NONE)
    # The plan is made during the epoch before `now`.
    waited = outlook.now - epoch - board.trips["earliest"][waiting]
    doublings = np.minimum(waited / (_DOUBLING_EPOCHS * epoch), _MOST_DOUBLINGS)
    # A higher penalty would only cost HiGHS its precision.
    penalties = np.minimum(penalty * 2**doublings, waited + _BEYOND_ANY_WAIT)
    rewards = penalties + outlook.worth[board.trips["origin"][waiting]]
    current = Routes(busy, costs[busy], stops)
    return Batch(waiting, vehicles, penalties, rewards, stakes, outlook, current)


@kernel
def _appraise(
    board: Board, outlook: Outlook, costs: Matrix, stakes: Matrix, scratch: Stops
) -> None:
    for number in range(len(board.vehicles)):
        _, place, end = rehearse(board, number, dropoffs_of(board, number, scratch))
        stakes[number] = worth_at(outlook, place, end) if end < math.inf else math.inf
        waits, place, end = rehearse(board, number, route_of(board, number))
        costs[number] = waits + max(stakes[number] - worth_at(outlook, place, end), 0.0)
