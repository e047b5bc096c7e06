"""The arc-based MILP for the first mile (He et al., Eq. 1–25), solved by HiGHS.

Time variables are indexed by request only, not by request and car, which needs fewer and smaller
big Ms. Loads are a flow along the arcs, which tightens the relaxation.
"""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from flexride.core.errors import InputError
from flexride.heuristics.colgen.mip_model import MipModel
from flexride.heuristics.first_mile.completion_bound import possible_arcs
from flexride.heuristics.first_mile.incumbent import Incumbent
from flexride.heuristics.first_mile.model import NEVER, TIME_EPSILON, CarTrip, FirstMileModel
from flexride.heuristics.search.budget import Budget

_MAX_ARCS = 300_000
INF = math.inf

LinearTerms = list[tuple[int, float]]


def solve_first_mile_milp(model: FirstMileModel, best: Incumbent, budget: Budget) -> None:
    """Improve `best` and its bound by solving the MILP within the budget."""
    program = _ArcModel(model)
    values, _ = program.highs.solve(budget)
    if values is not None:
        best.offer(program.trips(values > 0.5))
    best.bound = min(program.highs.bound, best.cost)


class _ArcModel:
    def __init__(self, model: FirstMileModel) -> None:
        self.highs, self._model, self._station = MipModel(), model, len(model.requests)
        requests, self._arcs = model.requests, possible_arcs(model) & (model.minutes < NEVER)
        self._cars = np.repeat(
            np.arange(len(model.kinds)), model.kinds["cars"].clip(max=len(requests))
        )
        if (size := len(self._cars) * int(self._arcs[: self._station].sum())) > _MAX_ARCS:
            raise InputError(
                f"the arc model would have {size:,} arcs, and milp takes {_MAX_ARCS:,}; "
                "use --solver bp, which is exact too"
            )
        # Times count from the earliest pickup. No optimal schedule goes beyond `_end`.
        self._zero = requests["earliest"].min()
        longest_leg = model.minutes[self._arcs].max(initial=0.0)
        last_start = max(requests["earliest"].max(), model.kinds["ready"].max())
        self._end = last_start + (model.longest + 1) * longest_leg
        self._seats = float(model.kinds["seats"].max())
        self._pickups, self._arrivals, self._totals, self._broken = zip(
            *map(self._add_request, requests), strict=True
        )
        self._by_arc: dict[tuple[int, int], list[int]] = defaultdict(list)
        # By request, the passengers on board on the way to it, and on the way from it.
        self._inflow, self._outflow = (
            defaultdict[int, LinearTerms](list),
            defaultdict[int, LinearTerms](list),
        )
        self._drives = [self._add_car(kind) for kind in self._cars.tolist()]
        self._break_symmetry()
        for (tail, head), variables in self._by_arc.items():
            if tail < self._station:
                self._add_arc_constraints(tail, head, variables)
        self._serve_each()

    def trips(self, taken: NDArray[np.bool_]) -> list[CarTrip]:
        trips = []
        for kind, drives in zip(self._cars.tolist(), self._drives, strict=True):
            after = {tail: head for (tail, head), variable in drives.items() if taken[variable]}
            order, head = [], after.get(self._station + kind, self._station)
            while head != self._station:
                order.append(head)
                head = after[head]
            trips += [CarTrip(kind, tuple(order))] * bool(order)
        return trips

    def _add_time(self, earliest: float, latest: float) -> int:
        latest = max(min(latest + TIME_EPSILON, self._end), earliest)
        return self.highs.variable(earliest - self._zero, latest - self._zero)

    def _add_request(self, request: np.void) -> tuple[int, int, int, int]:
        """Add its variables: pickup time, arrival time, final load, and broken wish."""
        variable, soonest = self.highs.variable, request["earliest"]
        pickup = self._add_time(soonest, request["latest"])
        arrival = self._add_time(min(soonest + request["least"], self._end), request["due"])
        total = variable(min(request["load"], self._seats), self._seats)
        broken = variable(0, 1, self._model.wish_cost, integer=True)
        return pickup, arrival, total, broken

    def _unless(
        self, lower: float, terms: LinearTerms, switches: LinearTerms, at_least: float = 0.0
    ) -> None:
        """Add the big-M constraint sum(terms) >= `lower`, off if sum(switches) > `at_least`."""
        least = sum(
            factor * (self.highs.lower if factor > 0 else self.highs.upper)[variable]
            for variable, factor in terms
        )
        if (big_m := lower - least) > 0:
            relaxing = [(variable, big_m * factor) for variable, factor in switches]
            self.highs.row(lower + big_m * at_least, INF, terms + relaxing)

    def _if(self, taken: list[int], lower: float, terms: LinearTerms) -> None:
        self._unless(lower, terms, [(variable, -1.0) for variable in taken], at_least=-1.0)

    def _add_car(self, kind: int) -> dict[tuple[int, int], int]:
        """Add a car's arcs, flow (Eq. 3, 4), seats (5), times (6–13) and riders (15, 16)."""
        model, station, car = self._model, self._station, self._model.kinds[kind]
        start, drives, flows = station + kind, {}, defaultdict[int, LinearTerms](list)
        for tail in (start, *range(station)):
            for head in np.flatnonzero(self._arcs[tail, : station + (tail != start)]).tolist():
                cost = car["km_cost"] * model.km[tail, head]
                cost += car["hire"] - car["idle"] if tail == start else 0.0
                drives[tail, head] = drive = self.highs.variable(0, 1, cost, integer=True)
                self._by_arc[tail, head].append(drive)
                flows[head] += [(drive, 1.0)] * (head != station)
                flows[tail] += [(drive, -1.0)] * (tail != start)
        for terms in filter(None, flows.values()):
            self.highs.row(0, 0, terms)
        firsts = {head: drive for (tail, head), drive in drives.items() if tail == start}
        used = self.highs.variable(0, 1, integer=True)
        self.highs.row(0, 0, [(used, -1.0), *((drive, 1.0) for drive in firsts.values())])
        loads = [*model.requests["load"].tolist(), 0]
        boarding = [
            (drive, float(loads[head])) for (_, head), drive in drives.items() if loads[head]
        ]
        self.highs.row(-INF, 0, [*boarding, (used, float(car["load"] - car["seats"]))])
        riders = model.riders[car["first_rider"] :][: car["riders"]]
        rider_broken = [self.highs.variable(0, 1, model.wish_cost, integer=True) for _ in riders]
        for head, drive in firsts.items():
            reached = car["ready"] + model.minutes[start, head] - self._zero
            arrival, total = [(self._arrivals[head], -1.0)], [(self._totals[head], -1.0)]
            self._if([drive], reached, [(self._pickups[head], 1.0)])
            self._inflow[head].append((drive, float(car["load"])))
            self._if([drive], self._zero - car["due"] - TIME_EPSILON, arrival)
            for rider, broken in zip(riders, rider_broken, strict=True):
                switches = [(drive, -1.0), (broken, 1.0)]
                self._unless(self._zero - rider["arrive_by"], arrival, switches, at_least=-1.0)
                self._unless(-rider["max_load"], total, switches, at_least=-1.0)
        return drives

    def _serve_each(self) -> None:
        """Serve each request or pay its penalty (Eq. 2), and add its wishes (Eq. 14, 17, 18)."""
        entering = defaultdict[int, LinearTerms](list)
        for (_, head), variables in self._by_arc.items():
            entering[head] += [(variable, 1.0) for variable in variables]
        for number, request in enumerate(self._model.requests):
            unserved = self.highs.variable(0, 1, request["penalty"], integer=True)
            self.highs.row(1, 1, [*entering[number], (unserved, 1.0)])
            load, total = float(request["load"]), self._totals[number]
            inflow = [(variable, -factor) for variable, factor in self._inflow[number]]
            self.highs.row(load, load, [*self._outflow[number], *inflow, (unserved, load)])
            self.highs.row(-INF, 0, [*self._outflow[number], (total, -1.0)])
            switches = [(self._broken[number], 1.0), (unserved, 1.0)]
            ride = [(self._pickups[number], 1.0), (self._arrivals[number], -1.0)]
            self._unless(-request["max_ride"], ride, switches)
            self._unless(-request["max_load"], [(total, -1.0)], switches)
            if breaking := self._wish_breaking_arcs(number):
                self.highs.row(-INF, 0, [*breaking, (self._broken[number], -1.0)])

    def _wish_breaking_arcs(self, tail: int) -> LinearTerms:
        """Return the arcs from a request that always break one of its wishes."""
        own, others = self._model.requests[tail], self._model.requests
        waits = others["earliest"] - own["latest"]
        rides = np.maximum(self._model.minutes[tail, :-1], waits) + others["least"]
        broken = (rides > own["max_ride"]) | (own["load"] + others["load"] > own["max_load"])
        heads = np.flatnonzero(broken).tolist()
        return [(drive, 1.0) for head in heads for drive in self._by_arc.get((tail, head), ())]

    def _break_symmetry(self) -> None:
        """Require the first of two identical cars to start with the higher-numbered request."""
        for at in np.flatnonzero(np.diff(self._cars) == 0).tolist():
            terms = [
                (drive, sign * (head + 1.0))
                for sign, drives in ((1, self._drives[at]), (-1, self._drives[at + 1]))
                for (tail, head), drive in drives.items()
                if tail >= self._station
            ]
            if terms:
                self.highs.row(0, INF, terms)

    def _add_arc_constraints(self, tail: int, head: int, taken: list[int]) -> None:
        """Propagate time and load along an arc, and give both ends the same station arrival."""
        loads, last = self._model.requests["load"], head == self._station
        flow, room = self.highs.variable(0, self._seats), self._seats - (0 if last else loads[head])
        self.highs.row(-INF, 0, [(flow, 1.0), *((drive, -float(room)) for drive in taken)])
        self.highs.row(0, INF, [(flow, 1.0), *((drive, -float(loads[tail])) for drive in taken)])
        self._outflow[tail].append((flow, 1.0))
        self._inflow[head].append((flow, 1.0))
        reached = self._arrivals[tail] if last else self._pickups[head]
        self._if(
            taken, self._model.minutes[tail, head], [(reached, 1.0), (self._pickups[tail], -1.0)]
        )
        if last:
            return
        self._if(taken, 0, [(self._totals[tail], 1.0), (self._totals[head], -1.0)])
        self._if(taken, 0, [(self._arrivals[tail], 1.0), (self._arrivals[head], -1.0)])
        if tail < head and (back := self._by_arc.get((head, tail))):
            self.highs.row(0, 1, [(variable, 1.0) for variable in taken + back])
