"""The buses' routes as arrays: their schedules, their objective, and insertion and removal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexride.core.compiled import helper, inlined, kernel
from flexride.core.flexbus.itinerary import DEPOT, DROPOFF, PICKUP, Itineraries, Visit
from flexride.core.flexbus.state import (
    ABOARD,
    DELIVERED,
    EPSILON,
    NOBODY,
    WAITING,
    FlexBusState,
    Floats,
    Integers,
    Records,
    is_parked,
    lateness_cost,
    unfairness,
)

VISIT = np.dtype(
    [
        ("time", "f8"),
        ("spent", "f8"),  # by the bus, up to and including this visit
        ("idle", "f8"),  # what the bus has spent by then on anything but driving straight there
        ("request", "i4"),
        ("kind", "i4"),
        ("stop", "u4"),
        ("load", "i4"),  # after it
    ],
    align=True,
)


class BusRoutes(NamedTuple):
    situation: FlexBusState
    visits: Records  # [buses, 2 × requests]
    lengths: Integers  # [buses]
    costs: Floats  # [buses] infinite for a route that breaks a rule
    bus_of: Integers  # [requests]
    waited_until: Floats  # [requests] the pickup time, or the reveal time if unserved
    not_before: Floats  # [requests] a pickup may be put off, to save holding or for fairness
    trial: Floats  # [requests] `waited_until` while an insertion is tried
    wait_sensitivity: (
        Floats  # [requests] the most that a minute of its wait can change the unfairness
    )


class BusProgress(NamedTuple):
    """The state of a bus part of the way along its route."""

    stop: int
    time: float
    load: int
    cost: float


def make_routes(
    situation: FlexBusState, itineraries: Itineraries = (), timed: bool = False
) -> BusRoutes:
    """Build routes from the unfinished part of `itineraries`, which must cover all on board.

    Each pickup is as early as possible, or if `timed` no earlier than it was planned.
    """
    requests, buses = situation.requests, len(situation.buses)
    served = np.isin(requests["status"], (ABOARD, DELIVERED))
    waited_until = np.where(served, requests["picked_at"], requests["revealed_at"])
    routes = BusRoutes(
        situation,
        np.zeros((buses, 2 * len(requests)), VISIT),
        lengths=np.zeros(buses, np.int64),
        costs=np.zeros(buses),
        bus_of=np.full(len(requests), NOBODY, np.int64),
        waited_until=waited_until,
        not_before=np.maximum(requests["earliest"], requests["revealed_at"]),
        trial=waited_until.copy(),
        wait_sensitivity=2 * period_shares(requests),
    )
    index_of = {number: index for index, number in enumerate(requests["number"].tolist())}
    for bus, visits in enumerate(itineraries or [()] * buses):
        order = _still_to_do(situation, index_of, visits)
        for kind, number, time in visits if timed else ():
            if kind == PICKUP and (index := index_of.get(number)) is not None:
                routes.not_before[index] = max(routes.not_before[index], time)
        _assign(routes, bus, order)
        if math.isinf(routes.costs[bus]):  # The itinerary is no longer feasible.
            _assign(routes, bus, [visit for visit in order if served[visit[0]]])
    return routes


def period_shares(requests: Records) -> Floats:
    """Return each request's weight in its period's mean wait, which is zero for a reservation."""
    counted = ~requests["reserved"] & ~requests["forecast"]
    immediate = np.bincount(requests["period"], counted)[requests["period"]]
    shares: Floats = counted / np.maximum(immediate, 1)
    return shares


def itineraries_of(routes: BusRoutes) -> list[list[Visit]]:
    """Return the routes as timed itineraries, including their visits to depots."""
    situation, itineraries = routes.situation, []
    numbers = situation.requests["number"].tolist()
    for number, bus in enumerate(situation.buses):
        visits: list[Visit] = []
        stop, time, load = int(bus["stop"]), float(bus["free_at"]), int(bus["load"])
        route = routes.visits[number, : routes.lengths[number]].tolist()
        for then, _, _, index, kind, there, load_after in route:
            if load == 0:
                _, depot = empty_leg_cost(situation, stop, time, there, then)
                if depot != NOBODY:
                    visits.append(Visit(DEPOT, depot, time + float(situation.travel[stop, depot])))
            visits.append(Visit(kind, numbers[index], then))
            stop, time, load = there, then, load_after
        if not is_parked(situation.rules, stop, load):
            homeward, depot, _ = situation.stops[stop].item()
            visits.append(Visit(DEPOT, depot, time + homeward))
        itineraries.append(visits)
    return itineraries


def _still_to_do(
    situation: FlexBusState, index_of: dict[int, int], visits: Sequence[Visit]
) -> list[tuple[int, int]]:
    requests = situation.requests
    order: list[tuple[int, int]] = []
    for kind, number, _ in visits:
        if kind not in (PICKUP, DROPOFF) or (index := index_of.get(number)) is None:
            continue
        status = requests["status"][index]
        if status == WAITING and kind == DROPOFF and (index, PICKUP) not in order:
            order.insert(0, (index, PICKUP))  # The bus had claimed it, and has been released.
        if status == WAITING or (status == ABOARD and kind == DROPOFF):
            order.append((index, kind))
    return order


def _assign(routes: BusRoutes, bus: int, order: list[tuple[int, int]]) -> None:
    dropped = (routes.bus_of == bus) & (routes.situation.requests["status"] == WAITING)
    routes.bus_of[dropped] = NOBODY
    routes.waited_until[dropped] = routes.situation.requests["revealed_at"][dropped]
    routes.visits[bus, : len(order)] = [(0.0, 0.0, 0.0, *visit, 0, 0) for visit in order]
    routes.lengths[bus] = len(order)
    reschedule(routes, bus)


@kernel
def objective(routes: BusRoutes) -> float:
    """Return the objective (Eq. 45): the remaining costs and the periods' unfairness, weighted."""
    situation, rules = routes.situation, routes.situation.rules
    fairness = rules.fairness_weight * unfairness(situation.requests, routes.waited_until)
    cost = penalties(routes, NOBODY) + fleet_cost(routes, NOBODY)
    return rules.cost_weight * cost + fairness


@inlined
def fleet_cost(routes: BusRoutes, except_bus: int) -> float:
    cost = 0.0
    for bus in range(len(routes.costs)):
        if bus != except_bus:
            cost += routes.costs[bus]
    return cost


@helper
def penalties(routes: BusRoutes, except_request: int) -> float:
    cost = 0.0
    for index in range(len(routes.bus_of)):
        request = routes.situation.requests[index]
        if index != except_request and request.status == WAITING and routes.bus_of[index] == NOBODY:
            cost += request.penalty
    return cost


@kernel
def reschedule(routes: BusRoutes, bus: int) -> None:
    """Recompute the times, loads and cost of one bus's route."""
    situation = routes.situation
    progress, driven = initial_progress(situation, bus), 0.0
    for position in range(routes.lengths[bus]):
        visit, last_stop = routes.visits[bus, position], progress.stop
        progress = serve(routes, progress, visit.request, visit.kind, routes.waited_until)
        driven += situation.travel[last_stop, progress.stop]
        visit.stop, visit.time, visit.load, visit.spent = progress
        visit.idle = progress.cost - situation.rules.drive_cost * driven
        routes.bus_of[visit.request] = bus
    routes.costs[bus] = cost_with_return(routes.situation, progress)


@inlined
def is_same_route(one: BusRoutes, other: BusRoutes, bus: int) -> bool:
    """Return whether a bus makes the same visits at the same times in two plans."""
    if one.lengths[bus] != other.lengths[bus]:
        return False
    for position in range(one.lengths[bus]):
        ours, theirs = one.visits[bus, position], other.visits[bus, position]
        if ours.request != theirs.request or ours.time != theirs.time:
            return False
    return True


@inlined
def initial_progress(situation: FlexBusState, number: int) -> BusProgress:
    bus = situation.buses[number]
    return BusProgress(bus.stop, bus.free_at, bus.load + 0, 0.0)


@inlined
def progress_at(routes: BusRoutes, bus: int, position: int) -> BusProgress:
    """Return the state of a bus just before the visit at this position."""
    if position == 0:
        return initial_progress(routes.situation, bus)
    last = routes.visits[bus, position - 1]
    return BusProgress(last.stop, last.time, last.load + 0, last.spent)


@inlined
def serve(
    routes: BusRoutes, bus: BusProgress, index: int, kind: int, picked_at: Floats
) -> BusProgress:
    """Advance a bus to its next visit as early as allowed. An infeasible visit costs infinity."""
    situation = routes.situation
    request, rules = situation.requests[index], situation.rules
    if kind == DROPOFF:
        drive = situation.travel[bus.stop, request.destination]
        time, cost = bus.time + drive, bus.cost + rules.drive_cost * drive
        if time > picked_at[index] + request.max_ride + EPSILON:
            cost = math.inf
        return BusProgress(request.destination, time, bus.load - request.passengers, cost)
    drive = situation.travel[bus.stop, request.origin]
    time = picked_at[index] = max(bus.time + drive, routes.not_before[index])
    if bus.load == 0:
        cost, _ = empty_leg_cost(situation, bus.stop, bus.time, request.origin, time)
    else:
        cost = rules.drive_cost * drive + rules.hold_cost * (time - (bus.time + drive))
    cost += bus.cost + lateness_cost(rules, request, time)
    if time > request.expires_at + EPSILON or bus.load + request.passengers > rules.capacity:
        cost = math.inf
    return BusProgress(request.origin, time, bus.load + request.passengers, cost)


@inlined
def cost_with_return(situation: FlexBusState, bus: BusProgress) -> float:
    homeward: float = situation.stops[bus.stop].homeward
    if bus.time + homeward > situation.closes + EPSILON:
        return math.inf
    return bus.cost + situation.rules.drive_cost * homeward


@inlined
def empty_leg_cost(
    situation: FlexBusState, start: int, now: float, goal: int, then: float
) -> tuple[float, int]:
    """Return an empty bus's least cost to be at `goal` at `then`, and its rest depot, if any."""
    rules, travel = situation.rules, situation.travel
    cost, rest_at = rules.drive_cost * travel[start, goal], NOBODY
    if is_parked(rules, start, 0) or then <= now + travel[start, goal]:
        return cost, rest_at
    cost += rules.hold_cost * (then - now - travel[start, goal])
    for depot in range(rules.depots):
        by_depot = rules.drive_cost * (travel[start, depot] + travel[depot, goal])
        in_time = now + travel[start, depot] + travel[depot, goal] <= then + EPSILON
        if in_time and by_depot < cost - EPSILON:
            cost, rest_at = by_depot, depot
    return cost, rest_at


@kernel
def insert(routes: BusRoutes, index: int, bus: int, pickup: int, dropoff: int) -> None:
    """Insert the request's two visits before those now at `pickup` and `dropoff`."""
    visits = routes.visits[bus]
    for position in range(routes.lengths[bus] - 1, pickup - 1, -1):
        visits[position + (2 if position >= dropoff else 1)] = visits[position]
    visits[pickup].request, visits[pickup].kind = index, PICKUP
    visits[dropoff + 1].request, visits[dropoff + 1].kind = index, DROPOFF
    routes.lengths[bus] += 2
    reschedule(routes, bus)


@kernel
def remove(routes: BusRoutes, index: int) -> tuple[int, int, int]:
    """Take a request out. Returns the arguments with which `insert` puts it back."""
    bus, kept, pickup, dropoff = routes.bus_of[index], 0, 0, 0
    visits = routes.visits[bus]
    for position in range(routes.lengths[bus]):
        if visits[position].request != index:
            visits[kept] = visits[position]
            kept += 1
        elif visits[position].kind == PICKUP:
            pickup = kept
        else:
            dropoff = kept
    routes.lengths[bus], routes.bus_of[index] = kept, NOBODY
    routes.waited_until[index] = routes.situation.requests[index].revealed_at
    reschedule(routes, bus)
    return bus, pickup, dropoff
