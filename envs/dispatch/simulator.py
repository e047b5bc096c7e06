"""A day, epoch by epoch: requests come in, the dispatcher plans, and vehicles drive."""

import math

import numpy as np
from numpy.typing import NDArray

from flexride.core.dispatch.instance import Instance
from flexride.core.dispatch.zoning import Zoning
from flexride.core.network import Matrix
from flexride.envs.dispatch.logbook import Move
from flexride.envs.dispatch.settings import EnvSettings
from flexride.heuristics.dispatch.board import Stops, drive_until, make_board
from flexride.heuristics.dispatch.dispatcher import Dispatcher
from flexride.heuristics.dispatch.outlook import Outlook, Scarcity
from flexride.heuristics.dispatch.rtcg import Rtcg


class Simulator:
    """It stands at the start of an epoch, with that epoch's plan made.

    The first `known` trips have reached the dispatcher. No vehicle has set off for the `waiting`.
    """

    def __init__(self, instance: Instance, zoning: Zoning, settings: EnvSettings) -> None:
        self.instance, self.board = instance, make_board(instance)
        rtcg = None
        if settings.dispatcher == "rtcg":
            rtcg = Rtcg(self.board, settings.rtcg, settings.epoch, settings.threads)
        self.dispatcher = Dispatcher(self.board, rtcg)
        self._scarcity = Scarcity(zoning, settings.epoch, settings.anticipation_in_use)
        self._due = np.array([settings.due_epoch(each.earliest) for each in instance.requests])
        self._epoch, self.known, self.done = int(self._due[0]) - 1, 0, False
        self.waiting: Stops = np.empty(0, np.int32)
        self.moves: list[Move] = []
        self.advance()
        self.opens = self.now

    @property
    def now(self) -> float:
        return self._epoch * self.instance.rules.epoch

    def advance(self) -> None:
        self.gather()
        self.dispatcher.plan(self.waiting, self.outlook())

    def outlook(self) -> Outlook:
        return self._scarcity.outlook(self.now)

    def gather(self) -> None:
        """Go on to the next epoch, and stop short of planning it."""
        self._epoch += 1
        drive_until(self.board, self.now)
        known = int(np.searchsorted(self._due, self._epoch, side="right"))
        picked = np.isfinite(self.board.trips["picked"][self.waiting])
        self._scarcity.note(self.board.trips[self.waiting[picked]])
        left = self.waiting[~picked]
        self.waiting = np.append(left, np.arange(self.known, known, dtype=np.int32))
        self.known, self.done = known, known == len(self._due) and not len(self.waiting)
        if self.done:
            drive_until(self.board, math.inf)

    def idle(self) -> NDArray[np.int64]:
        vehicles = self.board.vehicles
        return np.flatnonzero((vehicles["size"] == 0) & (vehicles["free"] <= self.now))

    def move(self, number: int, place: int) -> None:
        """An idle vehicle sets off. Like any leg, this one is driven to its end."""
        vehicle = self.board.vehicles[number]
        if math.isfinite(minutes := self.board.travel[vehicle["place"], place]):
            vehicle["place"], vehicle["free"] = place, self.now + minutes
            self.moves.append(Move(number, int(vehicle["turns"]), place, float(vehicle["free"])))
            vehicle["turns"] += 1

    def waited(self) -> Matrix:
        """By each trip, so far."""
        trips, until = self.board.trips, math.inf if self.done else self.now
        waits: Matrix = (np.minimum(trips["picked"], until) - trips["earliest"]).clip(0)
        return waits
