"""A benchmark in the whole numbers that the peers need."""

import math
from typing import Any, NamedTuple

import numpy as np

from flexride.core.routing.instance import Call, Instance

SCALE = 1000


class Visit(NamedTuple):
    place: int
    earliest: int
    latest: int
    dwell: int


class WholeProblem(NamedTuple):
    """Times are rounded to the safe side, so that every route found is valid before rounding.

    Request r is served at visits 2r and 2r + 1, which is also how a peer returns its routes.
    """

    distance: np.ndarray[Any, Any]
    duration: np.ndarray[Any, Any]
    visits: list[Visit]
    seats: list[int]
    max_rides: list[int | None]
    start: Visit
    end: Visit
    vehicles: int
    capacity: int
    max_duration: int
    fewest_vehicles: bool

    @property
    def vehicle_cost(self) -> int:
        """Where vehicles count first: more than a route can drive."""
        return 2 * self.end.latest if self.fewest_vehicles else 0


def in_whole_numbers(instance: Instance) -> WholeProblem:
    trips, vehicle = instance.trips, instance.vehicles[0]
    return WholeProblem(
        np.rint(instance.travel * SCALE).astype(np.int64),
        np.ceil(instance.travel * SCALE).astype(np.int64),
        [_visit(call) for trip in trips for call in (trip.pickup, trip.dropoff)],
        [trip.seats for trip in trips],
        [int(trip.max_ride * SCALE) if math.isfinite(trip.max_ride) else None for trip in trips],
        _visit(Call(vehicle.start, vehicle.earliest, vehicle.latest)),
        _visit(Call(vehicle.end, vehicle.earliest, vehicle.latest)),
        len(instance.vehicles),
        vehicle.capacity,
        int(min(vehicle.max_duration, vehicle.latest) * SCALE),
        instance.fewest_vehicles,
    )


def _visit(call: Call) -> Visit:
    earliest, dwell = math.ceil(call.earliest * SCALE), math.ceil(call.dwell * SCALE)
    return Visit(call.place, earliest, int(call.latest * SCALE), dwell)
