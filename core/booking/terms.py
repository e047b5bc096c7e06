"""The rules of online booking, a caller's request, and the pickup windows that may be offered."""

import math
from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from flexride.core.errors import InputError
from flexride.core.roads import Roads
from flexride.core.routing.instance import Call, Trip, Vehicle
from flexride.core.settings import Minute
from flexride.core.sources import Sources
from flexride.core.tables import LARGEST
from flexride.core.town import DEPOT

Window = tuple[float, float]
_MOST_WINDOWS = 1000
_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class Enquiry:
    """A requested trip, to be picked up in the broad window from `earliest` to `latest`.

    A `day_of` trip has no choice: it gets the naive window, centred in the broad one.
    """

    id: str
    origin: str
    destination: str
    seats: int
    earliest: float
    latest: float
    origin_zone: str
    destination_zone: str
    day_of: bool = False

    @property
    def asked(self) -> float:
        return (self.earliest + self.latest) / 2

    @property
    def broad(self) -> Window:
        return self.earliest, self.latest


class Terms(Sources):
    window: float = Field(
        default=30.0,
        gt=0,
        le=LARGEST,
        description="Length of the promised pickup window, in minutes.",
    )
    broad: float = Field(
        default=180.0,
        gt=0,
        le=LARGEST,
        description="Length in minutes of the broad window around a requested time, and the "
        "longest that a table may ask for.",
    )
    grid: float = Field(
        default=15.0,
        gt=0,
        description="Promised windows start at multiples of this many minutes. A trip with no such"
        " window gets the naive one.",
    )
    capacity: int = Field(default=9, ge=1, le=LARGEST, description="Seats in a vehicle.")
    dwell: float = Field(default=5.0, ge=0, le=LARGEST, description="Minutes spent at each stop.")
    max_duration: float = Field(
        default=600.0, gt=0, le=LARGEST, description="Longest duration of a route, in minutes."
    )
    vehicle_cost: float = Field(
        default=5000 / 60, ge=0, le=LARGEST, description="Cost of each route, in minutes."
    )
    calls_open: Minute = Field(
        default=540.0, ge=0, description="Start of the calling hours, in minutes or HH:MM."
    )
    calls_close: Minute = Field(
        default=1020.0, gt=0, description="End of the calling hours, in minutes or HH:MM."
    )
    zone_km: float = Field(default=3.0, gt=0, description="Side of a square demand zone, in km.")

    @model_validator(mode="after")
    def _require_consistent(self) -> Self:
        if not self.dwell <= self.window <= self.broad:
            raise ValueError("window must be at least dwell, and at most broad")
        if self.calls_close <= self.calls_open:
            raise ValueError("calls_close must be after calls_open")
        if self.most_windows > _MOST_WINDOWS:
            raise ValueError(f"grid is so fine that there are over {_MOST_WINDOWS} windows")
        if len(set(self.depot)) > 1:
            raise ValueError("booking has one depot")
        return self

    @property
    def most_windows(self) -> int:
        return math.floor((self.broad - self.window) / self.grid + _ROUNDING) + 1

    @property
    def base(self) -> str:
        """The depot, which is the built-in town's unless there is a table or a network."""
        if depots := self.depots:
            return depots[0]
        if self.network is not None:
            raise InputError(f"{self.network}: name one of its nodes with --depot")
        if self.requests is not None:
            raise InputError(f"{self.requests}: trips with coordinates need --depot LAT,LON")
        return DEPOT

    def roads(self) -> Roads:
        roads = Roads(self.read_network(), self.detour / self.road_speed * 60)
        roads.locate(self.base)
        return roads

    def naive_window(self, enquiry: Enquiry) -> Window:
        start, end = enquiry.asked - self.window / 2, enquiry.asked + self.window / 2
        return max(start, enquiry.earliest), min(end, enquiry.latest)

    def windows(self, enquiry: Enquiry) -> list[Window]:
        """List the windows on the grid, earliest first, or else only the naive window."""
        first = math.ceil(max(enquiry.earliest, 0) / self.grid - _ROUNDING)
        last = math.floor((enquiry.latest - self.window) / self.grid + _ROUNDING)
        if enquiry.day_of or last < first:
            return [self.naive_window(enquiry)]
        return [(at * self.grid, at * self.grid + self.window) for at in range(first, last + 1)]

    def trip(self, enquiry: Enquiry, window: Window, place: int, direct: float) -> Trip:
        """Build the routing trip whose origin has index `place` and destination `place + 1`."""
        pickup = Call(place, *window, self.dwell)
        dropoff = Call(place + 1, 0.0, window[1] + direct, self.dwell)
        return Trip(enquiry.id, pickup, dropoff, enquiry.seats)

    def vehicle(self, number: int) -> Vehicle:
        return Vehicle(
            str(number), 0, 0, self.capacity, max_duration=self.max_duration, cost=self.vehicle_cost
        )

    def progress(self, time: float) -> float:
        """Return the share of the calling hours that has passed at `time`."""
        return min(max((time - self.calls_open) / (self.calls_close - self.calls_open), 0.0), 1.0)
