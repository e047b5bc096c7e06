"""Simulates a dispatch day epoch by epoch, and turns what was driven into a checked plan."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.dispatch.check import check_plan
from flexride.core.dispatch.instance import DispatchInstance
from flexride.core.dispatch.zoning import Zoning
from flexride.core.network import Matrix
from flexride.core.plan import Plan, Route, Stop
from flexride.envs.dispatch.settings import DispatchEnvSettings
from flexride.heuristics.arrays import Records
from flexride.heuristics.dispatch.dispatcher import Dispatcher
from flexride.heuristics.dispatch.fleet_state import Stops, drive_until, make_fleet_state
from flexride.heuristics.dispatch.rtcg import Rtcg
from flexride.heuristics.dispatch.terminal_values import TerminalValueEstimator, TerminalValues


class RebalancingMove(NamedTuple):
    vehicle: int
    turn: int
    place: int
    time: float


class DispatchSimulator:
    """The state of a dispatch day at the start of an epoch, once that epoch has been planned.

    The first `known` trips have reached the dispatcher. `waiting` lists those that no vehicle has
    set off for.
    """

    def __init__(
        self, instance: DispatchInstance, zoning: Zoning, settings: DispatchEnvSettings
    ) -> None:
        self.instance, self.fleet = instance, make_fleet_state(instance)
        rtcg = None
        if settings.dispatcher == "rtcg":
            rtcg = Rtcg(self.fleet, settings.rtcg, settings.epoch, settings.threads)
        self.dispatcher = Dispatcher(self.fleet, rtcg)
        self._estimator = TerminalValueEstimator(
            zoning, settings.epoch, settings.effective_anticipation
        )
        self._due = np.array(
            [settings.first_dispatch_epoch(each.earliest) for each in instance.requests]
        )
        self._epoch, self.known, self.done = int(self._due[0]) - 1, 0, False
        self.waiting: Stops = np.empty(0, np.int32)
        self.moves: list[RebalancingMove] = []
        self.advance()
        self.opens = self.now

    @property
    def now(self) -> float:
        return self._epoch * self.instance.rules.epoch

    def advance(self) -> None:
        self.drive_to_next_epoch()
        self.dispatcher.plan(self.waiting, self.terminal_values())

    def terminal_values(self) -> TerminalValues:
        return self._estimator.terminal_values(self.now)

    def drive_to_next_epoch(self) -> None:
        """Drive to the next epoch and collect its requests, without planning it."""
        self._epoch += 1
        drive_until(self.fleet, self.now)
        known = int(np.searchsorted(self._due, self._epoch, side="right"))
        picked = np.isfinite(self.fleet.trips["picked"][self.waiting])
        self._estimator.update(self.fleet.trips[self.waiting[picked]])
        left = self.waiting[~picked]
        self.waiting = np.append(left, np.arange(self.known, known, dtype=np.int32))
        self.known, self.done = known, known == len(self._due) and not len(self.waiting)
        if self.done:
            drive_until(self.fleet, math.inf)

    def idle_vehicles(self) -> NDArray[np.int64]:
        vehicles = self.fleet.vehicles
        return np.flatnonzero((vehicles["size"] == 0) & (vehicles["free"] <= self.now))

    def move(self, number: int, place: int) -> None:
        """Send an idle vehicle to a place. Like any leg, the move cannot be interrupted."""
        vehicle = self.fleet.vehicles[number]
        if math.isfinite(minutes := self.fleet.travel[vehicle["place"], place]):
            vehicle["place"], vehicle["free"] = place, self.now + minutes
            self.moves.append(
                RebalancingMove(number, int(vehicle["turns"]), place, float(vehicle["free"]))
            )
            vehicle["turns"] += 1

    def waited(self) -> Matrix:
        """Return the minutes that each trip has waited so far."""
        trips, until = self.fleet.trips, math.inf if self.done else self.now
        waits: Matrix = (np.minimum(trips["picked"], until) - trips["earliest"]).clip(0)
        return waits


def make_dispatch_plan(
    instance: DispatchInstance,
    trips: Records,
    moves: Sequence[RebalancingMove],
    opens: float,
    fallbacks: int,
) -> Plan:
    made = defaultdict[int, dict[int, Stop]](dict)  # by vehicle and turn
    served = trips[["vehicle", "pickup_index", "dropoff_index", "picked", "dropped"]].tolist()
    for each, (vehicle, first, last, picked, dropped) in zip(
        instance.requests, served, strict=True
    ):
        stops = made[vehicle]
        stops[first] = Stop(kind="pickup", request=each.id, node=each.origin, time=picked)
        stops[last] = Stop(kind="dropoff", request=each.id, node=each.destination, time=dropped)
    for move in moves:
        node = instance.city.places[move.place]
        made[move.vehicle][move.turn] = Stop(kind="move", node=node, time=move.time)
    routes = []
    for number, stops in sorted(made.items()):
        vehicle = instance.fleet[number]
        start = Stop(kind="depot", node=vehicle.start, time=max(opens, vehicle.earliest))
        routes.append(
            Route(vehicle=vehicle.id, stops=[start, *map(stops.__getitem__, sorted(stops))])
        )
    objective = float((trips["picked"] - trips["earliest"]).mean())
    plan = Plan(problem="dispatch", objective=objective, routes=routes, unserved=[])
    plan.metrics = check_plan(instance, plan) | {"fallbacks": fallbacks}
    return plan
