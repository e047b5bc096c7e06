"""Conversion of planned itineraries into the flexible-bus environment's actions."""

from collections import deque
from typing import Literal

from flexride.core.flexbus.actions import (
    WAIT,
    TimedAction,
    depot_action,
    dropoff_action,
    pickup_action,
)
from flexride.core.flexbus.itinerary import DEPOT, DROPOFF, MOVE, Itineraries, Visit
from flexride.core.flexbus.state import (
    ABOARD,
    DELIVERED,
    NOBODY,
    REJECTED,
    FlexBusState,
    Record,
)

ON_TIME = 1e-6  # minutes
# What a bus does when it is ahead of its plan: wait for a later step, hold, or go at once.
EarlyBehaviour = Literal["wait", "hold", "go"]


class ItineraryFollower:
    """Sends each bus to its next planned visit. For a forecast request, it only drives there."""

    def __init__(self, itineraries: Itineraries, slots: int, pace: EarlyBehaviour = "hold") -> None:
        self.itineraries = [deque(visits) for visits in itineraries]
        self._slots = slots
        self._pace = pace

    def actions(self, situation: FlexBusState) -> list[int]:
        index_of = {number: n for n, number in enumerate(situation.requests["number"].tolist())}
        return [
            self._action(situation, index_of, bus) if free_at <= situation.now else WAIT
            for bus, free_at in enumerate(situation.buses["free_at"].tolist())
        ]

    def _action(self, situation: FlexBusState, index_of: dict[int, int], number: int) -> int:
        visits, bus = self.itineraries[number], situation.buses[number]
        while visits:
            visit = visits[0]
            if visit.kind == DEPOT:
                if bus["stop"] != visit.target:
                    early = self._pace == "wait" and _early(situation, bus, visit, visit.target)
                    return WAIT if early else depot_action(self._slots, visit.target)
            elif visit.kind == MOVE:
                if visit.time > situation.now + ON_TIME:
                    return TimedAction(WAIT, visit.time, visit.target)
            elif visit.target not in index_of:
                return WAIT  # It has not been revealed yet.
            else:
                request = situation.requests[index_of[visit.target]]
                if visit.kind == DROPOFF:
                    if request["status"] == ABOARD:
                        return dropoff_action(int(request["slot"]))
                elif request["status"] not in (ABOARD, DELIVERED, REJECTED):
                    return self._pickup(situation, bus, visit, request)
            # A visit is removed only once the bus is seen to have made it.
            visits.popleft()
        return WAIT

    def _pickup(self, situation: FlexBusState, bus: Record, visit: Visit, request: Record) -> int:
        if request["forecast"]:
            return TimedAction(WAIT, visit.time, int(request["origin"]))
        if request["slot"] == NOBODY:
            return WAIT
        action = pickup_action(int(request["slot"]))
        put_off = visit.time > request["earliest"] + ON_TIME
        if self._pace == "go" or not (put_off and _early(situation, bus, visit, request["origin"])):
            return action
        if self._pace == "hold":
            return TimedAction(action, visit.time)
        return action if bus["load"] else WAIT


def _early(situation: FlexBusState, bus: Record, visit: Visit, goal: int) -> bool:
    return bool(situation.now + situation.travel[bus["stop"], goal] < visit.time - ON_TIME)
