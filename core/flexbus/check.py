"""Checking a flexible-bus plan, independently of the solvers."""

from collections import Counter
from itertools import pairwise
from typing import get_args

from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.flexbus.metrics import PlanTotals, compute_metrics
from flexride.core.flexbus.rules import RevealMode
from flexride.core.plan import Metrics, Plan, Route, Stop
from flexride.core.plan_checks import (
    TOLERANCE,
    check_numbered_vehicles,
    check_objective,
    check_problem_and_vehicles,
    check_reason,
    check_request_coverage,
    require_rule,
)


def check_plan(instance: FlexBusInstance, plan: Plan) -> Metrics:
    """Recompute the plan's metrics. Raises `BrokenPlanError` at the first broken rule."""
    check_problem_and_vehicles(plan, "flexbus")
    checker = _FlexBusChecker(instance, plan.reveal)
    for route in plan.routes:
        checker.drive(route)
    checker.check_fleet_size()
    check_numbered_vehicles(plan, instance.vehicles)
    checker.check_unserved(plan)
    metrics = compute_metrics(instance, checker.outcome)
    check_objective(plan, metrics["objective"])
    return metrics


class _FlexBusChecker:
    def __init__(self, instance: FlexBusInstance, reveal: RevealMode | None) -> None:
        self.instance = instance
        self.reveal = reveal
        self.requests = {request.id: request for request in instance.requests}
        self.outcome = PlanTotals()
        self.departures: Counter[str] = Counter()

    def drive(self, route: Route) -> None:
        instance, stops, bus = self.instance, route.stops, f"vehicle {route.vehicle}"
        nodes = [self._node(stop, bus) for stop in stops]
        if len(set(nodes)) <= 1 and all(stop.kind == "depot" for stop in stops):
            return
        require_rule(stops[0].kind == "depot", f"{bus} does not start at a depot")
        require_rule(stops[-1].kind == "depot", f"{bus} does not end at a depot")
        require_rule(
            stops[0].time >= instance.opens - TOLERANCE, f"{bus} leaves before service opens"
        )
        require_rule(
            stops[-1].time <= instance.closes + TOLERANCE, f"{bus} returns after service closes"
        )
        self.departures[nodes[0]] += 1
        self.outcome.vehicles += 1
        aboard: set[str] = set()
        for (last, here), (stop, there) in pairwise(zip(stops, nodes, strict=True)):
            minutes = instance.minutes(here, there)
            standing = stop.time - last.time - minutes
            require_rule(standing >= -TOLERANCE, f"{bus} cannot reach {there} by {stop.time:g}")
            self.outcome.driven += minutes
            if last.kind != "depot":
                self.outcome.held += max(standing, 0)
            if stop.kind == "depot":
                require_rule(not aboard, f"{bus} has riders on board at a depot")
            elif stop.kind == "pickup":
                self._pick_up(str(stop.request), stop.time, stop.time - minutes, aboard)
            elif stop.kind == "dropoff":
                self._drop_off(str(stop.request), stop.time, aboard)

    def check_fleet_size(self) -> None:
        based = Counter(map(self.instance.home, range(self.instance.vehicles)))
        for depot, used in self.departures.items():
            require_rule(
                used <= based[depot], f"{used} buses leave depot {depot}, which has {based[depot]}"
            )

    def check_unserved(self, plan: Plan) -> None:
        check_request_coverage(plan, self.requests, self.outcome.picked_at)
        # A plan that does not say what its planner knew may follow any of the modes.
        modes = [self.reveal] if self.reveal else get_args(RevealMode)
        for entry in plan.unserved:
            name = entry.request
            request = self.requests[name]
            times = [self.instance.revealed_at(request, mode) for mode in modes]
            if min(times) <= request.earliest:  # These all give the same wait, none.
                times += [0, self.instance.opens, request.earliest]
            require_rule(
                any(abs(entry.time - time) <= TOLERANCE for time in times),
                f"request {name}: its rejection time is not when it was revealed",
            )
            facts = {"rejected": not request.reserved, "missed reservation": request.reserved}
            check_reason(name, entry.reason, facts)
            self.outcome.rejected_at[name] = entry.time

    def _node(self, stop: Stop, bus: str) -> str:
        depots = self.instance.depots
        if stop.kind == "depot":
            require_rule(
                stop.node is not None or len(depots) == 1, f"{bus} does not name its depot"
            )
            require_rule(
                stop.node is None or stop.node in depots, f"{bus}: {stop.node} is not a depot"
            )
            return stop.node or depots[0]
        if stop.kind == "move":
            require_rule(
                stop.node in self.instance.network.index, f"{bus}: unknown node {stop.node}"
            )
            return str(stop.node)
        require_rule(
            stop.request in self.requests, f"{bus}: request {stop.request} is not in the input"
        )
        request = self.requests[str(stop.request)]
        node = request.origin if stop.kind == "pickup" else request.destination
        require_rule(
            stop.node in (None, node), f"request {request.id}: its {stop.kind} is at {node}"
        )
        return node

    def _pick_up(self, name: str, time: float, set_off: float, aboard: set[str]) -> None:
        request = self.requests[name]
        known = self.instance.revealed_at(request, self.reveal or "start")
        require_rule(name not in self.outcome.picked_at, f"request {name} is picked up twice")
        require_rule(time >= request.earliest - TOLERANCE, f"request {name} is picked up too early")
        require_rule(
            set_off >= known - TOLERANCE, f"a bus sets off for request {name} before it is known"
        )
        self.outcome.picked_at[name] = time
        aboard.add(name)
        load = sum(self.requests[rider].passengers for rider in aboard)
        require_rule(
            load <= self.instance.rules.capacity, f"request {name} puts its bus over capacity"
        )

    def _drop_off(self, name: str, time: float, aboard: set[str]) -> None:
        require_rule(name in aboard, f"request {name} is dropped off without being on board")
        request = self.requests[name]
        direct = self.instance.minutes(request.origin, request.destination)
        ride, limit = time - self.outcome.picked_at[name], self.instance.rules.ride_factor * direct
        require_rule(
            ride <= limit + TOLERANCE, f"request {name} rides {ride:g} minutes, over {limit:g}"
        )
        aboard.remove(name)
