"""Turning itineraries into the environment's actions."""

from collections import deque

from flexride.core.flexbus.actions import WAIT, depot_action, dropoff_action, pickup_action
from flexride.core.flexbus.itinerary import DEPOT, PICKUP, Itineraries, Visit
from flexride.core.flexbus.situation import (
    ABOARD,
    DELIVERED,
    NOBODY,
    REJECTED,
    Record,
    Situation,
)

_ON_TIME = 1e-6  # minutes


class Follower:
    """Has each bus make its next visit: at once, or if `punctual` not before it is planned."""

    def __init__(self, itineraries: Itineraries, slots: int, punctual: bool = False) -> None:
        self.itineraries = [deque(visits) for visits in itineraries]
        self._slots = slots
        self._punctual = punctual

    def actions(self, situation: Situation) -> list[int]:
        index_of = {number: n for n, number in enumerate(situation.requests["number"].tolist())}
        return [
            self._action(situation, index_of, bus) if free_at <= situation.now else WAIT
            for bus, free_at in enumerate(situation.buses["free_at"].tolist())
        ]

    def _action(self, situation: Situation, index_of: dict[int, int], number: int) -> int:
        visits, bus = self.itineraries[number], situation.buses[number]
        while visits:
            visit = visits[0]
            if visit.kind == DEPOT:
                if bus["stop"] != visit.target:
                    early = self._too_early(situation, bus, visit, visit.target)
                    return WAIT if early else depot_action(self._slots, visit.target)
            elif visit.target not in index_of:
                return WAIT  # It has not been revealed yet.
            else:
                request = situation.requests[index_of[visit.target]]
                status, slot = request["status"], int(request["slot"])
                if visit.kind != PICKUP:
                    if status == ABOARD:
                        return dropoff_action(slot)
                elif status not in (ABOARD, DELIVERED, REJECTED):
                    early = self._too_early(situation, bus, visit, request["origin"])
                    early = early and visit.time > request["earliest"] + _ON_TIME
                    return WAIT if early or slot == NOBODY else pickup_action(slot)
            # A visit is struck off only once the bus is seen to have made it.
            visits.popleft()
        return WAIT

    def _too_early(self, situation: Situation, bus: Record, visit: Visit, goal: int) -> bool:
        arrival = situation.now + situation.travel[bus["stop"], goal]
        return self._punctual and bus["load"] == 0 and arrival < visit.time - _ON_TIME
