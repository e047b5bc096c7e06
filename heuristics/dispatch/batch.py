"""The static problem of one epoch: the trips and vehicles to plan, and the cost of a route."""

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
    """One epoch's problem. The master has a row for each of the `trips`, then for every vehicle.

    A trip's reward is its penalty plus the terminal value at its origin, so that the charge for a
    vehicle does not postpone it. A base value is a vehicle's terminal value with no more pickups.
    """

    trips: Stops
    vehicles: Stops
    penalties: Matrix
    rewards: Matrix
    base_values: Matrix
    values: Outlook
    current: Routes  # the planned routes that have a pickup

    @property
    def offsets(self) -> Matrix:
        """What to add to the duals of the master's rows to get the paper's π and σ."""
        return np.append(self.rewards, np.zeros(len(self.base_values)))

    def columns(self, routes: Routes) -> Columns:
        stops = routes.stops
        pickups = np.where(stops & 1, PADDING, np.searchsorted(self.trips, stops >> 1))
        pickups = -np.sort(-pickups)[:, : stops.shape[1] // 2]
        rows = np.column_stack([len(self.trips) + routes.vehicles, pickups]).astype(np.int32)
        return Columns(routes.costs - np.append(self.rewards, 0.0)[pickups].sum(1), rows, stops)


def make_batch(
    fleet: Board, waiting: Stops, values: Outlook, penalty: float, epoch: float
) -> Batch:
    """Build the epoch's problem from the fleet and the waiting trips.

    A vehicle is left out, with its pickups, if they are a shortcut that a rider on board relies on.
    """
    sizes, (costs, base_values) = fleet.vehicles["size"], np.empty((2, len(fleet.vehicles)))
    _appraise(fleet, values, costs, base_values, np.empty(MOST_STOPS, np.int32))
    vehicles = np.flatnonzero(np.isfinite(base_values)).astype(np.int32)
    assigned = fleet.trips["vehicle"][waiting]
    waiting = waiting[(assigned == NONE) | np.isfinite(base_values[assigned])]
    busy = vehicles[costs[vehicles] > 0]
    width = sizes[busy].max(initial=0)
    stops = np.where(np.arange(width) < sizes[busy, None], fleet.routes[busy, :width], NONE)
    # The plan is made during the epoch before `now`.
    waited = values.now - epoch - fleet.trips["earliest"][waiting]
    doublings = np.minimum(waited / (_DOUBLING_EPOCHS * epoch), _MOST_DOUBLINGS)
    # A higher penalty would only harm HiGHS's numerical precision.
    penalties = np.minimum(penalty * 2**doublings, waited + _BEYOND_ANY_WAIT)
    rewards = penalties + values.by_place[fleet.trips["origin"][waiting]]
    current = Routes(busy, costs[busy], stops)
    return Batch(waiting, vehicles, penalties, rewards, base_values, values, current)


@kernel
def _appraise(
    fleet: Board, values: Outlook, costs: Matrix, base_values: Matrix, scratch: Stops
) -> None:
    """Fill in each vehicle's base value and the cost of its current route."""
    for number in range(len(fleet.vehicles)):
        _, place, end = rehearse(fleet, number, dropoffs_of(fleet, number, scratch))
        base_values[number] = worth_at(values, place, end) if end < math.inf else math.inf
        waits, place, end = rehearse(fleet, number, route_of(fleet, number))
        costs[number] = waits + max(base_values[number] - worth_at(values, place, end), 0.0)
