"""Turns a first-mile solver's trips into timed stops and a checked plan."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from flexride.core.first_mile.check import evaluate_routes
from flexride.core.first_mile.instance import Car, FirstMileInstance, Party
from flexride.core.first_mile.traffic import FREE_FLOW
from flexride.core.plan import Plan, Route, Stop, Unserved
from flexride.heuristics.first_mile.incumbent import Incumbent
from flexride.heuristics.first_mile.model import CarTrip, StaticProblem, make_static_problem
from flexride.heuristics.first_mile.schedule import schedule
from flexride.heuristics.first_mile.solvers import FirstMileSolver
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.solver import Result

CANCELLED = "cancelled"


class CarVisit(NamedTuple):
    """A drive to a `party`, or to the station if that is None. A car waits before it leaves."""

    leaves: float
    time: float
    party: Party | None


def solve_instance(instance: FirstMileInstance, solver: FirstMileSolver, budget: Budget) -> Result:
    """Solve the static problem, in which all requests are known and each car makes one trip."""
    wanted = tuple(party for party in instance.parties if math.isinf(party.cancelled))
    planning = make_static_problem(replace(instance, parties=wanted))
    best = budget.run_interruptibly(lambda: solver.solve(planning.model, budget))
    routes = []
    for car, visits in visits_of(instance, planning, best.trips):
        *pickups, (_, arrival, _) = visits
        boarding = [(party, time) for _, time, party in pickups if party]
        riders = [*instance.aboard[car.id], *(party for party, _ in boarding)]
        stops = [Stop(kind="depot", node=car.start, time=visits[0].leaves)]
        stops += [pickup(party, time) for party, time in boarding]
        stops += dropoffs(riders, arrival)
        if car.home is not None:
            back = instance.rules.dwell + instance.traffic.minutes(instance.station, car.home)
            stops.append(Stop(kind="depot", node=car.home, time=arrival + back))
        routes.append(Route(vehicle=car.id, stops=stops))
    served = {request for trip in best.trips for request in trip.order}
    reasons = {party.id: CANCELLED for party in instance.parties if party.cancelled < math.inf}
    for request, party in enumerate(planning.parties):
        if request not in served:
            reasons[party.id] = why_unserved(planning, request)
    plan = checked_plan(instance, routes, reasons)
    plan.metrics.update(gap := _bound_and_gap(plan.objective, best))
    return Result(plan, bound=gap.get("bound"), proven=best.proven, interrupted=budget.interrupted)


def visits_of(
    instance: FirstMileInstance,
    planning: StaticProblem,
    trips: Iterable[CarTrip],
    now: float = FREE_FLOW,
) -> Iterator[tuple[Car, list[CarVisit]]]:
    """Yield each car that has a trip or riders on board, with its visits."""
    idle, minutes = [list(cars) for cars in planning.cars], instance.traffic.minutes
    for trip in sorted(trips):
        car, visits = idle[trip.kind].pop(0), []
        parties: list[Party | None] = [planning.parties[request] for request in trip.order]
        place, times = car.start, schedule(planning.model, trip)[1]
        for party, time in zip([*parties, None], times, strict=True):
            target = party.origin if party else instance.station
            visits.append(CarVisit(time - minutes(place, target, now), time, party))
            place = target
        yield car, visits
    for car in (car for cars in idle for car in cars if instance.aboard[car.id]):
        yield (
            car,
            [CarVisit(car.ready, car.ready + minutes(car.start, instance.station, now), None)],
        )


def pickup(party: Party, time: float) -> Stop:
    return Stop(kind="pickup", request=party.id, node=party.origin, time=time)


def dropoffs(riders: Iterable[Party], time: float) -> list[Stop]:
    return [Stop(kind="dropoff", request=p.id, node=p.destination, time=time) for p in riders]


def why_unserved(planning: StaticProblem, request: int) -> str:
    model, party = planning.model, planning.parties[request]
    if party.passengers > model.kinds["seats"].max():
        return "its party is larger than any vehicle"
    alone = (schedule(model, CarTrip(kind, (request,)))[0] for kind in range(len(model.kinds)))
    if any(map(math.isfinite, alone)):
        return "too few vehicles: those that could serve it are taken"
    return "no vehicle with free seats can pick it up and reach the station in time"


def checked_plan(
    instance: FirstMileInstance,
    routes: Sequence[Route],
    reasons: Mapping[str, str],
    **notes: object,
) -> Plan:
    place = {car.id: number for number, car in enumerate(instance.cars)}
    plan = Plan(
        problem="first-mile",
        objective=0,
        routes=sorted(routes, key=lambda route: place[route.vehicle]),
        unserved=[
            Unserved(request=party.id, time=party.earliest, reason=reasons[party.id])
            for party in instance.parties
            if party.id in reasons
        ],
    ).model_copy(update=notes)
    figures, lapses = evaluate_routes(instance, plan)
    return plan.model_copy(
        update={"objective": figures["objective"], "metrics": figures, **dict(lapses)}
    )


def _bound_and_gap(objective: float, best: Incumbent) -> dict[str, float]:
    """Return the bound and percent gap, if known, among plans that serve as many requests."""
    if math.isinf(best.bound):
        return {}
    bound = objective if best.proven else max(objective - float(best.cost - best.bound), 0.0)
    return {"bound": bound, "gap": 100 * (1 - bound / objective) if objective else 0.0}
