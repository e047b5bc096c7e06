"""A routing instance in the integers that other solvers need, and loading those solvers."""

import math
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np

from flexride.core.routing.instance import RoutingInstance, ServiceTask
from flexride.heuristics.routing.routes import Orders

SCALE = 1000


class Visit(NamedTuple):
    place: int
    earliest: int
    latest: int
    dwell: int


class IntegerProblem(NamedTuple):
    """An instance with identical vehicles, whose times and costs are scaled to integers.

    Times are rounded to the safe side, so that every route found is valid before rounding.
    Request r is served at visits 2r and 2r + 1, which is also how a peer returns its routes.
    """

    distance: np.ndarray[Any, np.dtype[np.int64]]
    duration: np.ndarray[Any, np.dtype[np.int64]]
    visits: list[Visit]
    seats: list[int]
    max_rides: list[int | None]
    start: Visit
    end: Visit
    vehicles: int
    capacity: int
    max_duration: int
    vehicle_cost: int
    by_duration: bool


PeerSolver = Callable[[IntegerProblem, float, int], Orders | None]  # with seconds and a seed


def load_peer(library: str) -> PeerSolver:
    """Import the solver that uses this library. It returns None if it finds no full plan."""
    solve: PeerSolver = resolve_name(f"{__package__}.with_{library}:solve")
    return solve


def to_integers(instance: RoutingInstance) -> IntegerProblem:
    trips, vehicle = instance.trips, instance.vehicles[0]
    closes = vehicle.latest
    if math.isinf(closes):
        closes = max(trip.dropoff.latest for trip in trips) + vehicle.max_duration
    start, end = (
        _visit(ServiceTask(at, vehicle.earliest, closes)) for at in (vehicle.start, vehicle.end)
    )
    return IntegerProblem(
        np.rint(instance.travel * SCALE).astype(np.int64),
        np.ceil(instance.travel * SCALE).astype(np.int64),
        [_visit(call) for trip in trips for call in (trip.pickup, trip.dropoff)],
        [trip.seats for trip in trips],
        [int(trip.max_ride * SCALE) if math.isfinite(trip.max_ride) else None for trip in trips],
        start,
        end,
        len(instance.vehicles),
        vehicle.capacity,
        int(min(vehicle.max_duration, closes) * SCALE),
        # Where vehicles count first, one costs more than a route can drive.
        2 * end.latest if instance.fewest_vehicles else round(vehicle.cost * SCALE),
        instance.minimise == "duration",
    )


def _visit(call: ServiceTask) -> Visit:
    earliest, dwell = math.ceil(call.earliest * SCALE), math.ceil(call.dwell * SCALE)
    return Visit(call.place, earliest, int(call.latest * SCALE), dwell)
