"""Checking a first-mile plan, independently of the solvers."""

import math
from dataclasses import dataclass, field
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from pydantic import BaseModel, FiniteFloat, NonNegativeInt

from flexride.core.first_mile.instance import Car, FirstMileInstance, Party
from flexride.core.first_mile.traffic import FREE_FLOW
from flexride.core.plan import Metrics, Plan, Stop
from flexride.core.plan_checks import (
    TOLERANCE,
    SearchNotes,
    agrees,
    check_objective,
    check_problem_and_vehicles,
    check_reason,
    check_request_coverage,
    check_unserved_times,
    check_unused_route,
    is_used,
    read_keys,
    require_rule,
)


class Violations(BaseModel):
    """The ids of the broken promises and late arrivals that a plan must declare."""

    broken_promises: list[str] = []
    late_requests: list[str] = []
    late_vehicles: list[str] = []


class _Declarations(Violations):
    promises: dict[str, FiniteFloat] = {}
    plannings: NonNegativeInt | None = None
    unproven: NonNegativeInt = 0


class _Ride(NamedTuple):
    pickup: float
    arrival: float
    coriders: int


@dataclass
class _Totals:
    rides: dict[str, _Ride] = field(default_factory=dict)
    km: dict[Car, float] = field(default_factory=dict)
    late_vehicles: list[str] = field(default_factory=list)


def is_rolling(plan: Plan) -> bool:
    return plan.reveal not in (None, "start")


def check_plan(instance: FirstMileInstance, plan: Plan) -> Metrics:
    """Recompute the plan's metrics. Raises `BrokenPlanError` at the first broken rule."""
    metrics, violations = evaluate_routes(instance, plan)
    stated = read_keys(plan, _Declarations)
    for key, names in violations:
        for name in sorted({*names} ^ {*getattr(stated, key)}):
            require_rule(
                False, f"{name} is {'missing from' if name in names else 'wrongly in'} {key}"
            )
        require_rule(len(getattr(stated, key)) == len(names), f"{key} lists an id twice")
    _check_promises(instance, stated.promises)
    require_rule(
        stated.plannings is None or stated.unproven <= stated.plannings,
        f"{stated.unproven} plannings are unproven, of {stated.plannings}",
    )
    check_objective(plan, metrics["objective"])
    _check_bound(plan)
    return metrics


def evaluate_routes(instance: FirstMileInstance, plan: Plan) -> tuple[Metrics, Violations]:
    """Compute the routes' metrics and violations, without comparing them to the plan's own."""
    check_problem_and_vehicles(plan, "first-mile")
    cars, log = {car.id: car for car in instance.cars}, _Totals()
    parties = {party.id: party for party in instance.parties}
    for route in plan.routes:
        require_rule(route.vehicle in cars, f"vehicle {route.vehicle} is not in the fleet")
        car = cars[route.vehicle]
        if is_used(route):
            _RouteChecker(instance, parties, car, is_rolling(plan), log).check_stops(route.stops)
        else:
            check_unused_route(route, car.start, car.home)
    check_request_coverage(plan, parties, log.rides)
    _check_unserved(instance, parties, plan)
    violations = _find_violations(instance, plan, log)
    return _compute_metrics(instance, log, violations), violations


class _RouteChecker:
    """Checks one car's route and adds it to the totals."""

    def __init__(
        self,
        instance: FirstMileInstance,
        parties: dict[str, Party],
        car: Car,
        rolling: bool,
        log: _Totals,
    ) -> None:
        self._instance, self._parties, self._car = instance, parties, car
        self._rolling, self._log, self._who = rolling, log, f"vehicle {car.id}"
        self._place, self._free = car.start, max(car.ready, car.booked if rolling else 0)
        self._aboard = {party.id: party.earliest for party in instance.aboard[car.id]}
        log.km[car] = 0.0

    def check_stops(self, stops: list[Stop]) -> None:
        car, who, (first, *rest) = self._car, self._who, stops
        require_rule(first.kind == "depot", f"{who} must begin with a depot stop, at its start")
        require_rule(
            first.node in (None, car.start), f"{who} starts at {car.start}, not {first.node}"
        )
        require_rule(first.time >= self._free - TOLERANCE, f"{who} leaves before it is ready")
        self._free = max(self._free, first.time)
        home = rest.pop() if rest[-1].kind == "depot" else None
        visits = [(kind, list(run)) for kind, run in groupby(rest, lambda stop: stop.kind)]
        trips = sum(kind == "dropoff" for kind, _ in visits)
        require_rule(
            self._rolling or trips <= 1, f"{who} makes {trips} trips, and a plan has one for each"
        )
        for kind, run in visits:
            require_rule(kind != "depot", f"{who} has a depot stop in the middle of its route")
            if kind == "dropoff":
                self._alight(run)
            else:
                for stop in run:
                    self._board(stop) if kind == "pickup" else self._move(stop)
        require_rule(not self._aboard, f"{who} never drops off {', '.join(self._aboard)}")
        if car.home is not None:
            require_rule(home is not None, f"{who} does not return to {car.home}")
        if home is not None:
            self._reach(car.home or self._place, home, "its home")
            if home.time > car.return_deadline + TOLERANCE:
                self._log.late_vehicles.append(car.id)

    def _reach(self, place: str, stop: Stop, what: str) -> None:
        traffic = self._instance.traffic
        require_rule(
            stop.node in (None, place), f"{self._who}: {what} is at {place}, not {stop.node}"
        )
        soonest = traffic.soonest(self._place, place, self._free)
        require_rule(
            stop.time >= soonest - TOLERANCE, f"{self._who} cannot reach {what} by {stop.time}"
        )
        if stop.kind != "depot":
            minutes = traffic.minutes(self._place, place, FREE_FLOW)
            self._log.km[self._car] += minutes * self._instance.km_per_minute
        self._place, self._free = place, stop.time

    def _move(self, stop: Stop) -> None:
        origins = {party.origin for party in self._parties.values() if party.cancelled < math.inf}
        require_rule(
            stop.node in origins, f"{self._who} moves to {stop.node}, where nobody has cancelled"
        )
        self._reach(str(stop.node), stop, f"node {stop.node}")

    def _board(self, stop: Stop) -> None:
        name, what = str(stop.request), f"request {stop.request}"
        require_rule(name in self._parties, f"{what} is not in the input")
        party = self._parties[name]
        fresh = party.vehicle is None and name not in self._aboard and name not in self._log.rides
        require_rule(fresh, f"{what} is picked up twice")
        if self._rolling:
            self._free = max(self._free, party.booked)
        self._reach(party.origin, stop, what)
        in_window = party.earliest - TOLERANCE <= stop.time <= party.latest + TOLERANCE
        require_rule(in_window, f"{what} is picked up outside its window")
        wanted = stop.time <= party.cancelled if self._rolling else math.isinf(party.cancelled)
        require_rule(wanted, f"{what} is picked up though it is cancelled")
        self._aboard[name] = stop.time
        self._free += party.dwell
        require_rule(self._load() <= self._car.seats, f"{self._who} is over capacity with {what}")

    def _alight(self, stops: list[Stop]) -> None:
        load = self._load()
        for stop in stops:
            name = str(stop.request)
            require_rule(name in self._aboard, f"{self._who} drops off {name}, who is not on board")
            self._reach(self._instance.station, stop, "the station")
            coriders = load - self._parties[name].passengers
            self._log.rides[name] = _Ride(self._aboard.pop(name), stop.time, coriders)
        require_rule(
            not self._aboard, f"{self._who} takes {', '.join(self._aboard)} past the station"
        )
        self._free += self._instance.rules.dwell

    def _load(self) -> int:
        return sum(self._parties[name].passengers for name in self._aboard)


def _find_violations(instance: FirstMileInstance, plan: Plan, log: _Totals) -> Violations:
    """Collect the violations. Only a rolling-horizon plan, overtaken by events, may be late."""
    rolling, promises = is_rolling(plan), read_keys(plan, _Declarations).promises
    violations = Violations(late_vehicles=log.late_vehicles)
    for party in instance.parties:
        ride, what = log.rides.get(party.id), f"request {party.id}"
        promised = promises.get(party.id) if party.promised is None else party.promised
        require_rule(
            ride is not None or party.vehicle is None, f"{what} is on board, and never arrives"
        )
        if ride is not None and ride.arrival > party.due + TOLERANCE:
            require_rule(rolling, f"{what} reaches the station late")
            violations.late_requests.append(party.id)
        if promised is None or party.vehicle is not None:
            continue
        if ride is not None and abs(ride.pickup - promised) > TOLERANCE:
            require_rule(
                rolling and ride.pickup > promised, f"{what} is not picked up when promised"
            )
            violations.broken_promises.append(party.id)
        elif ride is None and (
            math.isinf(party.cancelled) or (rolling and party.cancelled > promised)
        ):
            violations.broken_promises.append(party.id)
    for name in log.late_vehicles:
        require_rule(rolling, f"vehicle {name} is back late")
    return violations


def _check_unserved(instance: FirstMileInstance, parties: dict[str, Party], plan: Plan) -> None:
    check_unserved_times(plan, {name: party.earliest for name, party in parties.items()})
    # A rolling horizon gives its reasons by the cars that it knew of at the time.
    most = 0 if is_rolling(plan) else max((car.seats for car in instance.cars), default=0)
    for entry in plan.unserved:
        party = parties[entry.request]
        facts = {
            "cancelled": party.cancelled < math.inf,
            "its party is larger than any vehicle": party.passengers > most,
        }
        check_reason(party.id, entry.reason, facts)


def _check_promises(instance: FirstMileInstance, promises: dict[str, float]) -> None:
    parties = {party.id: party for party in instance.parties}
    for name, time in promises.items():
        require_rule(name in parties, f"request {name} has a promise, but is not in the input")
        party = parties[name]
        earliest, latest = party.earliest, min(party.latest, party.due)
        if party.promised is not None:
            earliest = latest = party.promised
        require_rule(
            earliest - TOLERANCE <= time <= latest + TOLERANCE,
            f"request {name} cannot have been promised a pickup at {time:g}",
        )


def _check_bound(plan: Plan) -> None:
    """Check that the objective, the `bound`, the `gap` and `proven` agree with one another."""
    objective, bound, gap = plan.objective, plan.metrics.get("bound"), plan.metrics.get("gap")
    proven = read_keys(plan, SearchNotes).proven
    if bound is not None:
        require_rule(
            agrees(bound, float(objective)) or (0 <= bound < objective and not proven),
            f"the bound {bound} does not suit {'a proven' if proven else 'the'} "
            f"objective {objective}",
        )
    if gap is not None:
        suits = agrees(gap, 0.0) or (0 < gap <= 100 and not proven)
        if bound is not None and objective:  # Either of the two may be the more coarsely rounded.
            suits &= agrees(gap, 100 * (1 - bound / objective)) or agrees(
                bound, objective * (1 - gap / 100)
            )
        require_rule(suits, f"the gap {gap} does not follow from the objective and its bound")


def _compute_metrics(instance: FirstMileInstance, log: _Totals, violations: Violations) -> Metrics:
    served = [(party, log.rides[party.id]) for party in instance.parties if party.id in log.rides]
    left = [party for party in instance.parties if party.id not in log.rides]
    broken = sum(
        ride.arrival - ride.pickup > party.max_ride + TOLERANCE
        or ride.coriders > party.max_coriders
        for party, ride in served
    )
    costs = {
        "driving_cost": sum(car.km_cost * km for car, km in log.km.items()),
        "hiring_cost": sum(car.hire for car in log.km),
        "wish_cost": instance.rules.wish_cost * broken,
    }
    return {
        "objective": sum(costs.values()),
        **costs,
        "km": sum(log.km.values()),
        "vehicles": len(log.km),
        "private": sum(car.private for car in log.km),
        "hired": sum(car.private and car.hire > 0 for car in log.km),
        "mean_ride": fmean(ride.arrival - ride.pickup for _, ride in served) if served else None,
        "requests": len(instance.parties),
        "served": len(served),
        "missed": sum(math.isinf(party.cancelled) for party in left),
        "broken_wishes": broken,
        "broken_promises": len(violations.broken_promises),
        "late": len(violations.late_requests) + len(violations.late_vehicles),
    }
