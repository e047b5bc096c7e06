"""Checking a dispatch plan, independently of the solvers."""

from statistics import fmean

import numpy as np

from flexride.core.dispatch.instance import DispatchInstance, DispatchVehicle
from flexride.core.network import great_circle_km, parse_place
from flexride.core.plan import Metrics, Plan, Route, Stop
from flexride.core.plan_checks import (
    TOLERANCE,
    check_objective,
    check_problem_and_vehicles,
    check_request_coverage,
    check_unused_route,
    is_used,
    require_rule,
)


def check_plan(instance: DispatchInstance, plan: Plan) -> Metrics:
    """Recompute the plan's metrics. Raises `BrokenPlanError` at the first broken rule."""
    check_problem_and_vehicles(plan, "dispatch")
    checker, fleet = _DispatchChecker(instance), {vehicle.id: vehicle for vehicle in instance.fleet}
    for route in plan.routes:
        require_rule(route.vehicle in fleet, f"vehicle {route.vehicle} is not in the fleet")
        if is_used(route):
            checker.drive(route, fleet[route.vehicle])
        else:
            check_unused_route(route, fleet[route.vehicle].start)
    check_request_coverage(plan, checker.requests, checker.picked_at)
    for entry in plan.unserved:
        require_rule(
            False, f"request {entry.request} is unserved, and dispatch serves every request"
        )
    waits = [checker.picked_at[each.id] - each.earliest for each in instance.requests]
    check_objective(plan, fmean(waits))
    fallbacks = plan.metrics.get("fallbacks") or 0
    require_rule(fallbacks >= 0 and fallbacks % 1 == 0, f"{fallbacks} is no count of fallbacks")
    return {
        "objective": fmean(waits),
        "p95_wait": float(np.quantile(waits, 0.95)),
        "max_wait": max(waits),
        "mean_ride": checker.ridden / len(waits),
        "distance": checker.distance,
        "rebalancing": checker.rebalancing,
        "vehicles": sum(map(is_used, plan.routes)),
        "requests": len(waits),
        "served": len(checker.picked_at),
    }


class _DispatchChecker:
    def __init__(self, instance: DispatchInstance) -> None:
        self.rules, self.city = instance.rules, instance.city
        self.requests = {request.id: request for request in instance.requests}
        self.picked_at: dict[str, float] = {}
        self.distance = self.rebalancing = self.ridden = 0.0

    def drive(self, route: Route, vehicle: DispatchVehicle) -> None:
        who, (first, *stops) = f"vehicle {route.vehicle}", route.stops
        at_home = first.kind == "depot" and first.node in (None, vehicle.start)
        require_rule(at_home, f"{who} does not start at its depot, node {vehicle.start}")
        require_rule(first.time >= vehicle.earliest - TOLERANCE, f"{who} leaves before its hours")
        here, free, aboard = vehicle.start, first.time, dict[str, int]()
        for stop in stops:
            there = self._node_of(stop, who)
            drive = self._minutes(here, there)
            require_rule(
                stop.time >= free + drive - TOLERANCE,
                f"{who} cannot reach {there} by {stop.time:g}",
            )
            self.distance += drive
            if stop.kind == "pickup":
                self._pick_up(stop, stop.time - drive, aboard)
                full = sum(aboard.values()) > vehicle.capacity
                require_rule(not full, f"request {stop.request} puts {who} over capacity")
            elif stop.kind == "dropoff":
                self._drop_off(stop, aboard)
            else:
                self.rebalancing += drive
            here, free = there, stop.time + self.rules.dwell * (stop.kind != "move")
        require_rule(not aboard, f"{who} ends with riders on board")

    def _node_of(self, stop: Stop, who: str) -> str:
        require_rule(
            stop.kind != "depot", f"{who} has a depot stop within its route, which is open"
        )
        if stop.kind == "move":
            on_the_map = self.city.pace is not None and parse_place(str(stop.node)) is not None
            require_rule(
                on_the_map or stop.node in self.city.network.index,
                f"{who} moves to unknown node {stop.node}",
            )
            return str(stop.node)
        require_rule(
            stop.request in self.requests, f"{who}: request {stop.request} is not in the input"
        )
        request = self.requests[str(stop.request)]
        node = request.origin if stop.kind == "pickup" else request.destination
        require_rule(
            stop.node in (None, node), f"{who}: its {stop.kind} at {stop.time:g} is at {node}"
        )
        return node

    def _pick_up(self, stop: Stop, set_off: float, aboard: dict[str, int]) -> None:
        request = self.requests[name := str(stop.request)]
        require_rule(name not in self.picked_at, f"request {name} is picked up twice")
        told = self.rules.first_dispatch_epoch(request.earliest) * self.rules.epoch
        require_rule(
            set_off >= told - TOLERANCE, f"a vehicle sets off for request {name} before it is told"
        )
        self.picked_at[name], aboard[name] = stop.time, request.passengers

    def _drop_off(self, stop: Stop, aboard: dict[str, int]) -> None:
        request = self.requests[name := str(stop.request)]
        require_rule(name in aboard, f"request {name} is dropped off without being on board")
        ride = stop.time - self.picked_at[name] - self.rules.dwell
        limit = self.rules.max_ride(self._minutes(request.origin, request.destination))
        require_rule(ride <= limit + TOLERANCE, f"request {name} rides {ride:g}, over {limit:g}")
        self.ridden += ride
        del aboard[name]

    def _minutes(self, tail: str, head: str) -> float:
        index = self.city.index
        if tail in index and head in index:
            return float(self.city.travel.item(index[tail], index[head]))
        if self.city.pace is not None:
            ends = np.radians([parse_place(tail) or (), parse_place(head) or ()])
            return float(great_circle_km(ends, ends)[0, 1]) * self.city.pace
        return float(self.city.network.minutes([tail, head])[0, 1])
