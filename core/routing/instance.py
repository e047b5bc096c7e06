"""A pickup-and-delivery instance: trips, vehicles, travel times and the objective."""

import math
from dataclasses import dataclass
from typing import Literal

from flexride.core.network import Matrix, Network

RouteMeasure = Literal["distance", "duration"]
MAX_ROUTING_REQUESTS = 10_000


@dataclass(frozen=True, slots=True)
class ServiceTask:
    """A pickup or drop-off. Service starts within the time window and lasts for `dwell`."""

    place: int
    earliest: float = 0.0
    latest: float = math.inf
    dwell: float = 0.0


@dataclass(frozen=True, slots=True)
class Trip:
    """A pickup and its drop-off. A trip with a finite `penalty` may be left out at that cost.

    Ride time runs from the end of the pickup's dwell to the start of the drop-off's.
    """

    id: str
    pickup: ServiceTask
    dropoff: ServiceTask
    seats: int = 1
    max_ride: float = math.inf
    penalty: float = math.inf

    @property
    def required(self) -> bool:
        return math.isinf(self.penalty)


@dataclass(frozen=True, slots=True)
class RoutingVehicle:
    """A vehicle that may leave at any time within its hours, and costs nothing if unused.

    With a `start_step`, its shift begins a whole number of steps after `earliest`, and
    `max_duration` counts from then.
    """

    id: str
    start: int
    end: int
    capacity: int
    earliest: float = 0.0
    latest: float = math.inf
    max_duration: float = math.inf
    cost: float = 0.0
    start_step: float = 0.0


@dataclass(frozen=True, eq=False)
class RoutingInstance:
    """A dial-a-ride or PDPTW instance, in which `travel` is both time and distance.

    Tasks and vehicles refer to `places` by index. Plans rank by required trips left out, then by
    vehicles if `fewest_vehicles`, then by the measure to `minimise` plus vehicle costs and
    penalties.
    """

    problem: str
    places: tuple[str, ...]
    travel: Matrix
    trips: tuple[Trip, ...]
    vehicles: tuple[RoutingVehicle, ...]
    minimise: RouteMeasure = "distance"
    fewest_vehicles: bool = False
    numbered_fleet: bool = False  # The vehicles are alike, and a plan may call them anything.
    network: Network | None = None  # only for drawing
    clock: bool = True  # Times are minutes since midnight, and not a benchmark's own.
