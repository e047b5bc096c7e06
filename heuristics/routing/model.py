"""A routing instance as flat arrays. Request r has pickup node 2r and drop-off node 2r + 1."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexride.core.network import Matrix
from flexride.core.routing.instance import RoutingInstance, RoutingVehicle, Trip
from flexride.heuristics.arrays import Records

# `reach` is the longest time from the start of a request's pickup to the start of its drop-off.
NODE = np.dtype(
    [("place", "u4"), ("seats", "i4")]
    + [(name, "f8") for name in ("earliest", "latest", "dwell", "reach")],
    align=True,
)
# A vehicle starts at the node `depot` and ends at the node `depot + 1`. Vehicles of one
# `kind` differ only by id.
VEHICLE = np.dtype(
    [(name, "i4") for name in ("depot", "kind", "capacity")]
    + [(name, "f8") for name in ("max_duration", "cost", "start_step")],
    align=True,
)


class RoutingModel(NamedTuple):
    nodes: Records
    vehicles: Records
    travel: Matrix  # [from, to]
    travel_into: Matrix  # [to, from], so that both directions read along a row
    penalties: NDArray[np.float64]  # infinite for a required request
    by_duration: bool
    fewest_vehicles: bool
    limits_rides: bool


def make_model(instance: RoutingInstance) -> RoutingModel:
    travel, trips = instance.travel, instance.trips
    nodes = [node for trip in trips for node in trip_nodes(trip, travel)]
    kinds: dict[RoutingVehicle, int] = {}
    vehicles = []
    for vehicle in instance.vehicles:
        kind = kinds.setdefault(replace(vehicle, id=""), len(kinds))
        vehicles.append(vehicle_record(vehicle, len(nodes), kind))
        for place in (vehicle.start, vehicle.end):
            nodes.append((place, 0, vehicle.earliest, vehicle.latest, 0.0, math.inf))
    return RoutingModel(
        np.array(nodes, NODE),
        np.array(vehicles, VEHICLE),
        travel,
        _transposed(travel),
        np.array([trip.penalty for trip in trips], np.float64),
        instance.minimise == "duration",
        instance.fewest_vehicles,
        any(math.isfinite(trip.max_ride) for trip in trips),
    )


def vehicle_record(vehicle: RoutingVehicle, depot: int, kind: int) -> tuple[float, ...]:
    return depot, kind, vehicle.capacity, vehicle.max_duration, vehicle.cost, vehicle.start_step


def trip_nodes(trip: Trip, travel: Matrix) -> list[tuple[float, ...]]:
    """Return a trip's two nodes, each window tightened by the other and by the ride limit."""
    pickup, dropoff = trip.pickup, trip.dropoff
    least, reach = pickup.dwell + travel[pickup.place, dropoff.place], pickup.dwell + trip.max_ride
    boards = (
        max(pickup.earliest, dropoff.earliest - reach),
        min(pickup.latest, dropoff.latest - least),
    )
    alights = max(dropoff.earliest, boards[0] + least), min(dropoff.latest, boards[1] + reach)
    return [
        (pickup.place, trip.seats, *boards, pickup.dwell, reach),
        (dropoff.place, -trip.seats, *alights, dropoff.dwell, reach),
    ]


def _transposed(travel: Matrix) -> Matrix:
    return travel if np.array_equal(travel, travel.T) else np.ascontiguousarray(travel.T)
