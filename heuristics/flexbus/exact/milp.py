"""The flexible-bus problem as a mixed-integer linear program over the arcs of an event graph."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from flexride.core.flexbus.itinerary import DROPOFF, PICKUP, Visit
from flexride.core.flexbus.state import ABOARD, DELIVERED, REJECTED, WAITING, FlexBusState, Floats
from flexride.heuristics.colgen.mip_model import MipModel
from flexride.heuristics.flexbus.exact.event_graph import END, START, EventArc, VisitEvent, starts
from flexride.heuristics.flexbus.routes import BusRoutes, make_routes

_MISSED_PENALTY = 1e4  # added for each reservation left out, so that no saving makes up for one
_EventKey = tuple[int, int]  # an event's kind and subject


class EventGraphMilp:
    """A MILP with a variable for driving each arc. Without `choice`, all arcs are driven.

    Times count from now. A pickup that never happens has the time when its request was revealed.
    """

    def __init__(self, situation: FlexBusState, arcs: Sequence[EventArc], choice: bool) -> None:
        self.model, self._situation, self._arcs = MipModel(), situation, arcs
        self._requests = situation.requests.view(np.recarray)
        self._horizon = situation.closes - situation.now
        drive = situation.rules.cost_weight * situation.rules.drive_cost
        self._driven = [
            self.model.variable(0 if choice else 1, 1, drive * arc.minutes, integer=choice)
            for arc in arcs
        ]
        self._into: dict[_EventKey, list[int]] = defaultdict(list)
        for number, arc in enumerate(arcs):
            self._into[arc.head[:2]].append(number)
        self._time: dict[_EventKey, int] = {}
        self._add_visits()
        self._add_legs()
        self._add_fairness()
        if choice:
            self._add_paths()

    def routes(self, solution: Floats) -> BusRoutes:
        chosen = zip(self._arcs, solution[self._driven] > 0.5, strict=True)
        following = {arc.tail: arc.head for arc, driven in chosen if driven}
        itineraries: list[list[Visit]] = []
        for event in starts(self._situation):
            itineraries.append([])
            while (event := following[event]) != END:
                time = self._situation.now + solution[self._time[event[:2]]]
                number = int(self._situation.requests["number"][event.subject])
                itineraries[-1].append(Visit(event.kind, number, time))
        return make_routes(self._situation, itineraries, timed=True)

    def _add_visits(self) -> None:
        model, now = self.model, self._situation.now
        for bus, free_at in enumerate(self._situation.buses["free_at"].tolist()):
            self._time[START, bus] = model.variable(free_at - now, free_at - now)
        self._time[END[:2]] = model.variable(self._horizon, self._horizon)
        for index, request in enumerate(self._requests):
            if request.status == WAITING:
                self._add_request(index)
            elif request.status == ABOARD:
                due = min(request.picked_at + request.max_ride - now, self._horizon)
                self._time[DROPOFF, index] = model.variable(0, due)

    def _add_request(self, index: int) -> None:
        model, now, rules = self.model, self._situation.now, self._situation.rules
        request, entries = self._requests[index], self._into[PICKUP, index]
        ready = max(request.earliest, request.revealed_at) - now
        last = max(min(request.expires_at - now, self._horizon), ready)
        direct = self._situation.travel[request.origin, request.destination]
        pickup = self._time[PICKUP, index] = model.variable(ready, last)
        dropoff = self._time[DROPOFF, index] = model.variable(ready, last + request.max_ride)
        penalty = rules.cost_weight * request.penalty + _MISSED_PENALTY * request.reserved
        rejected = model.variable(0, 1, penalty)
        late = model.variable(0, math.inf, rules.cost_weight * rules.late_cost * request.passengers)
        model.row(1, 1, [(rejected, 1), *self._sum(entries)])
        model.row(-math.inf, last, [(pickup, 1), (rejected, last - ready)])
        model.row(min(direct, 0), request.max_ride, [(dropoff, 1), (pickup, -1)])
        due = request.latest - now
        model.row(-due, math.inf, [(late, 1), (pickup, -1), (rejected, max(ready - due, 0))])
        # These two valid inequalities tighten the LP bound.
        soonest = [(self._driven[n], self._arcs[n].soonest - now) for n in entries]
        model.row(ready, math.inf, [(pickup, 1), *((x, min(ready - t, 0)) for x, t in soonest)])
        model.row(0, math.inf, [(late, 1), *((x, min(due - t, 0)) for x, t in soonest)])

    def _add_legs(self) -> None:
        """Add each leg's driving time, and charge any further time as holding unless at a depot."""
        model, rules, legs = self.model, self._situation.rules, defaultdict(list)
        for number, arc in enumerate(self._arcs):
            legs[arc.tail[:2], arc.head[:2]].append(number)
        rate = rules.cost_weight * rules.hold_cost
        held = {place: model.variable(0, math.inf, rate) for place in self._into}
        for (tail, head), numbers in legs.items():
            start, end = self._time[tail], self._time[head]
            least = model.lower[end] - model.upper[start]
            most = model.upper[end] - model.lower[start]
            minutes = [(self._driven[n], self._arcs[n].minutes) for n in numbers]
            model.row(
                least, math.inf, [(end, 1), (start, -1), *((x, least - m) for x, m in minutes)]
            )
            paid = [
                pair for pair, n in zip(minutes, numbers, strict=True) if not self._arcs[n].rests
            ]
            if paid:
                span = [(held[head], 1), (end, -1), (start, 1)]
                model.row(-most, math.inf, [*span, *((x, m - most) for x, m in paid)])

    def _add_fairness(self) -> None:
        model, requests, periods = self.model, self._requests, defaultdict(list)
        for index in np.flatnonzero(~requests.reserved & ~requests.forecast).tolist():
            periods[requests[index].period].append(self._wait(index))
        for waits in periods.values():
            mean, share = model.variable(0, math.inf), 1 / len(waits)
            offset = share * sum(offset for _, offset in waits)
            model.row(offset, offset, [(mean, 1), *((time, -share) for time, _ in waits)])
            for time, offset in waits:
                gap = model.variable(0, math.inf, share * self._situation.rules.fairness_weight)
                model.row(offset, math.inf, [(gap, 1), (time, -1), (mean, 1)])
                model.row(-offset, math.inf, [(gap, 1), (time, 1), (mean, -1)])

    def _wait(self, index: int) -> tuple[int, float]:
        """Return a variable and an offset whose sum is the request's wait."""
        request = self._requests[index]
        if request.status == WAITING:
            return self._time[PICKUP, index], self._situation.now - request.earliest
        assert request.status in (ABOARD, DELIVERED, REJECTED)
        ended = request.revealed_at if request.status == REJECTED else request.picked_at
        return self.model.variable(0, 0), max(ended - request.earliest, 0)

    def _add_paths(self) -> None:
        model, flows = self.model, defaultdict[VisitEvent, list[tuple[int, float]]](list)
        for arc, driven in zip(self._arcs, self._driven, strict=True):
            flows[arc.tail].append((driven, 1))
            flows[arc.head].append((driven, -1))
        for event, flow in flows.items():
            if event != END:
                model.row(event.kind == START, event.kind == START, flow)
        # Times exclude every cycle except one of zero length, so instant legs also raise a rank.
        count = len(self._time)
        rank = {place: model.variable(0, count) for place in self._time}
        instant: dict[tuple[_EventKey, _EventKey], list[int]] = defaultdict(list)
        for number, arc in enumerate(self._arcs):
            if arc.minutes < 1e-3 and arc.tail.kind != START and arc.head != END:
                instant[arc.tail[:2], arc.head[:2]].append(number)
        for (tail, head), numbers in instant.items():
            steps = [(rank[head], 1), (rank[tail], -1), *self._sum(numbers, -count - 1)]
            model.row(-count, math.inf, steps)

    def _sum(self, arcs: Iterable[int], factor: float = 1) -> list[tuple[int, float]]:
        return [(self._driven[number], factor) for number in arcs]
