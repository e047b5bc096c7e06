"""The static problem of one epoch: the trips and vehicles to plan, and the cost of a route."""

import math
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import kernel
from flexride.core.network import Matrix
from flexride.heuristics.colgen.column_pool import Columns
from flexride.heuristics.colgen.master import PADDING
from flexride.heuristics.dispatch.fleet_state import (
    MAX_STOPS,
    NONE,
    FleetState,
    Stops,
    dropoffs_of,
    evaluate_route,
    route_of,
)
from flexride.heuristics.dispatch.terminal_values import TerminalValues, terminal_value

_DOUBLING_EPOCHS, _MAX_DOUBLINGS = 10, 64
_PENALTY_CAP = 1e5  # minutes


class CandidateRoutes(NamedTuple):
    vehicles: Stops
    costs: Matrix
    stops: Stops  # [route, position], padded with NONE


class DispatchBatch(NamedTuple):
    """One epoch's problem. The master has a row for each of the `trips`, then for every vehicle.

    A trip's reward is its penalty plus the terminal value at its origin, so that the charge for a
    vehicle does not postpone it. A base value is a vehicle's terminal value with no more pickups.
    """

    trips: Stops
    vehicles: Stops
    penalties: Matrix
    rewards: Matrix
    base_values: Matrix
    values: TerminalValues
    current: CandidateRoutes  # the planned routes that have a pickup

    @property
    def offsets(self) -> Matrix:
        """What to add to the duals of the master's rows to get the paper's π and σ."""
        return np.append(self.rewards, np.zeros(len(self.base_values)))

    def columns(self, routes: CandidateRoutes) -> Columns:
        stops = routes.stops
        pickups = np.where(stops & 1, PADDING, np.searchsorted(self.trips, stops >> 1))
        pickups = -np.sort(-pickups)[:, : stops.shape[1] // 2]
        rows = np.column_stack([len(self.trips) + routes.vehicles, pickups]).astype(np.int32)
        return Columns(routes.costs - np.append(self.rewards, 0.0)[pickups].sum(1), rows, stops)


def make_batch(
    fleet: FleetState, waiting: Stops, values: TerminalValues, penalty: float, epoch: float
) -> DispatchBatch:
    """Build the epoch's problem from the fleet and the waiting trips.

    A vehicle is left out, with its pickups, if they are a shortcut that a rider on board relies on.
    """
    sizes, (costs, base_values) = fleet.vehicles["size"], np.empty((2, len(fleet.vehicles)))
    _evaluate_current_routes(fleet, values, costs, base_values, np.empty(MAX_STOPS, np.int32))
    vehicles = np.flatnonzero(np.isfinite(base_values)).astype(np.int32)
    assigned = fleet.trips["vehicle"][waiting]
    waiting = waiting[(assigned == NONE) | np.isfinite(base_values[assigned])]
    busy = vehicles[costs[vehicles] > 0]
    width = sizes[busy].max(initial=0)
    stops = np.where(np.arange(width) < sizes[busy, None], fleet.routes[busy, :width], NONE)
    # The plan is made during the epoch before `now`.
    waited = values.now - epoch - fleet.trips["earliest"][waiting]
    doublings = np.minimum(waited / (_DOUBLING_EPOCHS * epoch), _MAX_DOUBLINGS)
    # A higher penalty would only harm HiGHS's numerical precision.
    penalties = np.minimum(penalty * 2**doublings, waited + _PENALTY_CAP)
    rewards = penalties + values.by_place[fleet.trips["origin"][waiting]]
    current = CandidateRoutes(busy, costs[busy], stops)
    return DispatchBatch(waiting, vehicles, penalties, rewards, base_values, values, current)


@kernel
def _evaluate_current_routes(
    fleet: FleetState, values: TerminalValues, costs: Matrix, base_values: Matrix, scratch: Stops
) -> None:
    """Fill in each vehicle's base value and the cost of its current route."""
    for number in range(len(fleet.vehicles)):
        _, place, end = evaluate_route(fleet, number, dropoffs_of(fleet, number, scratch))
        base_values[number] = terminal_value(values, place, end) if end < math.inf else math.inf
        waits, place, end = evaluate_route(fleet, number, route_of(fleet, number))
        costs[number] = waits + max(base_values[number] - terminal_value(values, place, end), 0.0)
