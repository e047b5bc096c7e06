"""From what the vehicles have done to a checked plan."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from flexride.core.dispatch.check import check_plan
from flexride.core.dispatch.instance import Instance
from flexride.core.plan import Plan, Route, Stop
from flexride.heuristics.dispatch.board import Records


class Move(NamedTuple):
    vehicle: int
    turn: int
    place: int
    time: float


def make_plan(
    instance: Instance, trips: Records, moves: Sequence[Move], opens: float, fallbacks: int
) -> Plan:
    made = defaultdict[int, dict[int, Stop]](dict)  # by vehicle and turn
    served = trips[["vehicle", "pickup_turn", "dropoff_turn", "picked", "dropped"]].tolist()
    for each, (vehicle, first, last, picked, dropped) in zip(
        instance.requests, served, strict=True
    ):
        stops = made[vehicle]
        stops[first] = Stop(kind="pickup", request=each.id, node=each.origin, time=picked)
        stops[last] = Stop(kind="dropoff", request=each.id, node=each.destination, time=dropped)
    for move in moves:
        node = instance.city.places[move.place]
        made[move.vehicle][move.turn] = Stop(kind="move", node=node, time=move.time)
    routes = []
    for number, stops in sorted(made.items()):
        vehicle = instance.fleet[number]
        start = Stop(kind="depot", node=vehicle.start, time=max(opens, vehicle.earliest))
        routes.append(
            Route(vehicle=vehicle.id, stops=[start, *map(stops.__getitem__, sorted(stops))])
        )
    objective = float((trips["picked"] - trips["earliest"]).mean())
    plan = Plan(problem="dispatch", objective=objective, routes=routes, unserved=[])
    plan.metrics = check_plan(instance, plan) | {"fallbacks": fallbacks}
    return plan
