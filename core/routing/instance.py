"""What is to be carried, by which vehicles, and what a plan costs."""

import math
from dataclasses import dataclass
from typing import Literal

from flexride.core.network import Matrix, Network

Measure = Literal["distance", "duration"]
MOST_REQUESTS = 10_000


@dataclass(frozen=True, slots=True)
class Call:
    """One end of a trip. Service starts within the window, and lasts for the dwell."""

    place: int
    earliest: float = 0.0
    latest: float = math.inf
    dwell: float = 0.0


@dataclass(frozen=True, slots=True)
class Trip:
    """A ride runs from the end of the pickup's dwell to the start of the drop-off's.

    A trip with a finite `penalty` may be left out at that cost.
    """

    id: str
    pickup: Call
    dropoff: Call
    seats: int = 1
    max_ride: float = math.inf
    penalty: float = math.inf

    @property
    def required(self) -> bool:
        return math.isinf(self.penalty)


@dataclass(frozen=True, slots=True)
class Vehicle:
    """It may leave at any time within its hours, and costs nothing if it stays.

    With a `start_step`, its duty begins a whole number of those after `earliest`, and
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
class Instance:
    """Calls and vehicles refer to `places` by number. `travel` is both time and distance.

    Plans rank by required trips left out, then by vehicles if `fewest_vehicles`, then by the
    objective: the measure to `minimise`, plus vehicle costs and penalties.
    """

    problem: str
    places: tuple[str, ...]
    travel: Matrix
    trips: tuple[Trip, ...]
    vehicles: tuple[Vehicle, ...]
    minimise: Measure = "distance"
    fewest_vehicles: bool = False
    numbered_fleet: bool = False  # The vehicles are alike, and a plan may call them anything.
    network: Network | None = None  # only for drawing
    clock: bool = True  # Times are minutes since midnight, and not a benchmark's own.
