"""Converting between plans and itineraries, the timed visits that solvers and episodes produce."""

from collections.abc import Sequence
from typing import NamedTuple

from flexride.core.errors import BrokenPlanError
from flexride.core.flexbus.check import check_plan
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.plan import Plan, Route, Stop, Unserved

PICKUP, DROPOFF, DEPOT, MOVE = range(4)


class Visit(NamedTuple):
    """A timed stop. `target` is a request's index, or a stop's index for a depot or a move."""

    kind: int
    target: int
    time: float


Itineraries = Sequence[Sequence[Visit]]


def make_plan(instance: FlexBusInstance, itineraries: Itineraries, objective: float) -> Plan:
    """Build a plan from one itinerary per bus, and check it and its objective."""
    routes = [
        Route(vehicle=str(bus), stops=_stops(instance, instance.home(bus), visits))
        for bus, visits in enumerate(itineraries)
        if visits
    ]
    served = {visit.target for visits in itineraries for visit in visits if visit.kind == PICKUP}
    unserved = [
        Unserved(
            request=request.id,
            time=instance.revealed_at(request, instance.reveal),
            reason="missed reservation" if request.reserved else "rejected",
        )
        for number, request in enumerate(instance.requests)
        if number not in served
    ]
    plan = Plan(
        problem="flexbus",
        objective=objective,
        reveal=instance.reveal,
        routes=routes,
        unserved=unserved,
    )
    plan.metrics = check_plan(instance, plan)
    return plan


def read_itineraries(instance: FlexBusInstance, plan: Plan) -> list[list[Visit]]:
    """Extract each bus's itinerary from a plan that has passed the check."""
    numbers = {request.id: number for number, request in enumerate(instance.requests)}
    itineraries: list[list[Visit]] = [[] for _ in range(instance.vehicles)]
    spare = {str(bus): bus for bus in range(instance.vehicles)}
    # Routes that bear a bus's number go first, so that they get that bus.
    for route in sorted(plan.routes, key=lambda route: route.vehicle not in spare):
        visits = []
        for stop in route.stops:
            if stop.kind == "move":
                if stop.node not in instance.stop_index:
                    raise BrokenPlanError(f"a bus moves to {stop.node}; name it in waypoints")
                visits.append(Visit(MOVE, instance.stop_index[stop.node], stop.time))
            elif stop.kind == "depot":
                depot = instance.depots.index(stop.node) if stop.node else 0
                visits.append(Visit(DEPOT, depot, stop.time))
            else:
                kind = PICKUP if stop.kind == "pickup" else DROPOFF
                visits.append(Visit(kind, numbers[str(stop.request)], stop.time))
        if len({visit[:2] for visit in visits}) > 1:
            home = instance.depots[visits[0].target]
            based = [name for name, bus in spare.items() if instance.home(bus) == home]
            itineraries[spare.pop(route.vehicle if route.vehicle in based else based[0])] = visits
    return itineraries


def _stops(instance: FlexBusInstance, home: str, visits: Sequence[Visit]) -> list[Stop]:
    """Convert visits to stops. A stay at a depot has two, unless it takes no time."""
    stops: list[Stop] = []
    here, riders = home, 0
    for kind, target, time in visits:
        if kind == DEPOT:
            stop = Stop(kind="depot", node=instance.depots[target], time=time)
        elif kind == MOVE:
            stop = Stop(kind="move", node=instance.stops[target], time=time)
        elif kind == PICKUP:
            request = instance.requests[target]
            stop = Stop(kind="pickup", request=request.id, node=request.origin, time=time)
        else:
            request = instance.requests[target]
            stop = Stop(kind="dropoff", request=request.id, node=request.destination, time=time)
        there = str(stop.node)
        leaves = time - instance.minutes(here, there)
        if not stops or (stops[-1].kind == "depot" and leaves > stops[-1].time + 1e-6):
            stops.append(Stop(kind="depot", node=here, time=leaves))
        stops.append(stop)
        here, riders = there, riders + (kind == PICKUP) - (kind == DROPOFF)
        if kind in (DROPOFF, MOVE) and riders == 0 and here in instance.depots:
            stops.append(Stop(kind="depot", node=here, time=time))
    return stops
