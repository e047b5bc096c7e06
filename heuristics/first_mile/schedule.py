"""The best pickup times and the cost of one car's tour to the station (He et al., Algorithm 1).

Arriving later at the station shortens no ride. So the best schedule arrives as early as it can, and
picks each party up as late as that allows.
"""

import math
from collections.abc import Iterable

import numpy as np

from flexride.core.compiled import inlined, kernel
from flexride.core.network import Matrix
from flexride.heuristics.first_mile.model import TIME_EPSILON, CarTrip, FirstMileModel, PickupOrder


@inlined
def trip_cost(model: FirstMileModel, kind: int, order: PickupOrder, times: Matrix) -> float:
    """Return a trip's cost above the car's idle cost, or infinity if it is infeasible.

    The pickup times, and then the arrival time, are written to `times`.
    """
    if len(order) == 0:
        return 0.0
    car, station = model.kinds[kind], len(model.requests)
    tail, time, due, load, km = station + kind, car.ready, car.due, car.load, 0.0
    for head in order:
        request = model.requests[head]
        time = max(time + model.minutes[tail, head], request.earliest)
        if time > request.latest + TIME_EPSILON:
            return math.inf
        due, load, km = min(due, request.due), load + request.load, km + model.km[tail, head]
        tail = head
    arrival = time + model.minutes[tail, station]
    if arrival > due + TIME_EPSILON or load > car.seats:
        return math.inf
    km += model.km[tail, station]

    broken, head, times[len(order)] = 0, station, arrival
    for at in range(len(order) - 1, -1, -1):
        tail = order[at]
        request = model.requests[tail]
        times[at] = min(times[at + 1] - model.minutes[tail, head], request.latest)
        broken += arrival - times[at] > request.max_ride or load > request.max_load
        head = tail
    for at in range(car.first_rider, car.first_rider + car.riders):
        broken += arrival > model.riders[at].arrive_by or load > model.riders[at].max_load
    cost: float = car.hire + car.km_cost * km + model.wish_cost * broken - car.idle
    return cost


@kernel
def _scheduled(model: FirstMileModel, kind: int, order: PickupOrder, times: Matrix) -> float:
    return trip_cost(model, kind, order, times)


def schedule(model: FirstMileModel, trip: CarTrip) -> tuple[float, list[float]]:
    """Return a trip's cost and times, as `trip_cost` defines them."""
    times = np.zeros(len(trip.order) + 1)
    return _scheduled(model, trip.kind, np.array(trip.order, np.int32), times), times.tolist()


def total_cost(model: FirstMileModel, trips: Iterable[CarTrip]) -> float:
    """Return the solvers' objective: the cost of the trips plus penalties for unserved requests."""
    unserved, cost = np.ones(len(model.requests), bool), 0.0
    for trip in trips:
        unserved[list(trip.order)] = False
        cost += schedule(model, trip)[0]
    return cost + float(model.requests["penalty"][unserved].sum())
