"""Checking a dial-a-ride or PDPTW plan, independently of the solvers."""

import math
from itertools import pairwise

from flexride.core.plan import Metrics, Plan, Route, Stop
from flexride.core.plan_checks import (
    TOLERANCE,
    check_objective,
    check_problem_and_vehicles,
    check_reason,
    check_request_coverage,
    check_unserved_times,
    check_unused_route,
    is_used,
    require_rule,
)
from flexride.core.routing.instance import RoutingInstance, RoutingVehicle, ServiceTask, Trip


def check_plan(instance: RoutingInstance, plan: Plan) -> Metrics:
    """Recompute the plan's metrics. Raises `BrokenPlanError` at the first broken rule."""
    metrics = check_routes(instance, plan)
    check_unserved_times(plan, {trip.id: trip.pickup.earliest for trip in instance.trips})
    check_objective(plan, metrics["objective"])
    return metrics


def check_routes(instance: RoutingInstance, plan: Plan) -> Metrics:
    """Check all but the objective and the unserved requests' times, and return the metrics."""
    check_problem_and_vehicles(plan, instance.problem)
    checker = _RoutingChecker(instance)
    routes = list(filter(is_used, plan.routes))
    fleet = {vehicle.id: vehicle for vehicle in instance.vehicles}
    if instance.numbered_fleet:
        require_rule(len(routes) <= len(fleet), f"{len(routes)} vehicles are used, of {len(fleet)}")
        fleet = {route.vehicle: instance.vehicles[0] for route in plan.routes}
    for route in plan.routes:
        require_rule(route.vehicle in fleet, f"vehicle {route.vehicle} is not in the fleet")
        vehicle = fleet[route.vehicle]
        if is_used(route):
            checker.drive(route, vehicle)
        else:
            check_unused_route(route, instance.places[vehicle.start], instance.places[vehicle.end])
    check_request_coverage(plan, checker.trips, checker.picked_at)
    left_out = [checker.trips[entry.request] for entry in plan.unserved]
    for entry, trip in zip(plan.unserved, left_out, strict=True):
        check_reason(trip.id, entry.reason, _facts(instance, trip))
    charges = sum(fleet[route.vehicle].cost for route in routes)
    charges += sum(trip.penalty for trip in left_out if not trip.required)
    driving = {"distance": checker.distance, "duration": checker.duration}
    served = len(checker.picked_at)
    return {
        "objective": driving[instance.minimise] + charges,
        "vehicles": len(routes),
        **driving,
        "mean_ride": checker.ridden / served if served else None,
        "requests": len(instance.trips),
        "served": served,
        "missed": sum(trip.required for trip in left_out),
    }


def _facts(instance: RoutingInstance, trip: Trip) -> dict[str, bool]:
    """Return whether each reason holds that needs no search, and no promised window, to judge."""
    direct = float(instance.travel[trip.pickup.place, trip.dropoff.place])
    fitting = [vehicle for vehicle in instance.vehicles if vehicle.capacity >= trip.seats]
    detours = (
        instance.travel[v.start, trip.pickup.place] + instance.travel[trip.dropoff.place, v.end]
        for v in fitting
    )
    return {
        "no path leads from its origin to its destination": math.isinf(direct),
        "the direct ride is longer than its ride limit": direct > trip.max_ride,
        "it needs more seats than any vehicle has": not fitting,
        "no path leads to it from a depot and back": bool(fitting)
        and all(map(math.isinf, detours)),
        "the search found no room for it in this fleet": trip.required,
        "the search found no place for it that costs less than its penalty": not trip.required,
    }


class _RoutingChecker:
    def __init__(self, instance: RoutingInstance) -> None:
        self.instance = instance
        self.trips = {trip.id: trip for trip in instance.trips}
        self.picked_at: dict[str, float] = {}
        self.distance = self.duration = self.ridden = 0.0

    def drive(self, route: Route, vehicle: RoutingVehicle) -> None:
        who, stops = f"vehicle {route.vehicle}", route.stops
        first, *between, last = stops if len(stops) > 1 else stops * 2
        require_rule(first.kind == "depot", f"{who} does not start at its depot")
        require_rule(last.kind == "depot", f"{who} does not end at its depot")
        require_rule(first.time >= vehicle.earliest - TOLERANCE, f"{who} leaves before its hours")
        require_rule(last.time <= vehicle.latest + TOLERANCE, f"{who} returns after its hours")
        duration, limit = last.time - first.time, vehicle.max_duration
        require_rule(
            duration <= limit + TOLERANCE, f"{who} is out for {duration:g}, over {limit:g}"
        )
        self.duration += duration
        aboard: set[str] = set()
        calls = [ServiceTask(vehicle.start)]
        for stop in between:
            calls.append(self._serve(stop, who, aboard))
            load = sum(self.trips[name].seats for name in aboard)
            require_rule(
                load <= vehicle.capacity, f"request {stop.request} puts {who} over capacity"
            )
        require_rule(not aboard, f"{who} ends with riders on board")
        self._check_travel_times(
            who, list(zip(stops, [*calls, ServiceTask(vehicle.end)], strict=True))
        )

    def _serve(self, stop: Stop, who: str, aboard: set[str]) -> ServiceTask:
        require_rule(
            stop.kind in ("pickup", "dropoff"), f"{who} has a {stop.kind} stop within its route"
        )
        name = str(stop.request)
        require_rule(name in self.trips, f"{who}: request {name} is not in the input")
        trip = self.trips[name]
        call = trip.pickup if stop.kind == "pickup" else trip.dropoff
        require_rule(
            call.earliest - TOLERANCE <= stop.time <= call.latest + TOLERANCE,
            f"request {name}: its {stop.kind} at {stop.time:g} is outside its window",
        )
        if stop.kind == "pickup":
            require_rule(name not in self.picked_at, f"request {name} is picked up twice")
            self.picked_at[name] = stop.time
            aboard.add(name)
        else:
            require_rule(name in aboard, f"request {name} is dropped off without being on board")
            ride, limit = stop.time - self.picked_at[name] - trip.pickup.dwell, trip.max_ride
            require_rule(
                ride <= limit + TOLERANCE, f"request {name} rides {ride:g}, over {limit:g}"
            )
            self.ridden += ride
            aboard.remove(name)
        return call

    def _check_travel_times(self, who: str, visits: list[tuple[Stop, ServiceTask]]) -> None:
        places = self.instance.places
        for stop, call in visits:
            node = places[call.place]
            require_rule(
                stop.node in (None, node), f"{who}: its {stop.kind} at {stop.time:g} is at {node}"
            )
        for (last, here), (stop, there) in pairwise(visits):
            drive = float(self.instance.travel[here.place, there.place])
            require_rule(
                stop.time >= last.time + here.dwell + drive - TOLERANCE,
                f"{who} cannot reach {places[there.place]} by {stop.time:g}",
            )
            self.distance += drive
