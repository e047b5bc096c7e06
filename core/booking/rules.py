"""The rules of online booking, a caller's request, and the pickup windows that may be offered."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from flexride.core.data_settings import DataSettings
from flexride.core.errors import InputError
from flexride.core.routing.instance import RoutingVehicle, ServiceTask, Trip
from flexride.core.settings import Minute, formerly
from flexride.core.tables import MAX_VALUE
from flexride.core.town_generator import TOWN_DEPOT
from flexride.core.travel_times import TravelTimes

Window = tuple[float, float]
_MAX_WINDOWS = 1000
_ROUNDING = 1e-9


@dataclass(frozen=True, slots=True)
class BookingRequest:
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


class BookingRules(DataSettings):
    """The settings for windows, vehicles and costs, and the trips and vehicles that they imply."""

    window: float = Field(default=30.0, gt=0, le=MAX_VALUE)
    """Length of the promised pickup window, in minutes."""
    broad_window: Annotated[float, formerly("broad")] = Field(default=180.0, gt=0, le=MAX_VALUE)
    """Length in minutes of the broad window around a requested time, and the longest that a table
    may ask for."""
    window_step: Annotated[float, formerly("grid")] = Field(default=15.0, gt=0)
    """Promised windows start at multiples of this many minutes. A trip with no such window gets the
    naive one."""
    capacity: int = Field(default=9, ge=1, le=MAX_VALUE)
    """Seats in a vehicle."""
    dwell: float = Field(default=5.0, ge=0, le=MAX_VALUE)
    """Minutes spent at each stop."""
    max_duration: float = Field(default=600.0, gt=0, le=MAX_VALUE)
    """Longest duration of a route, in minutes."""
    vehicle_cost: float = Field(default=5000 / 60, ge=0, le=MAX_VALUE)
    """Cost of each route, in minutes."""
    calls_open: Minute = Field(default=540.0, ge=0)
    """Start of the calling hours, in minutes or HH:MM."""
    calls_close: Minute = Field(default=1020.0, gt=0)
    """End of the calling hours, in minutes or HH:MM."""
    zone_km: float = Field(default=3.0, gt=0)
    """Side of a square demand zone, in km."""

    @model_validator(mode="after")
    def _require_consistent(self) -> Self:
        if not self.dwell <= self.window <= self.broad_window:
            raise ValueError("window must be at least dwell, and at most broad_window")
        if self.calls_close <= self.calls_open:
            raise ValueError("calls_close must be after calls_open")
        if self.max_windows > _MAX_WINDOWS:
            raise ValueError(f"window_step is so small that there are over {_MAX_WINDOWS} windows")
        if len(set(self.depot)) > 1:
            raise ValueError("booking has one depot")
        return self

    @property
    def max_windows(self) -> int:
        return math.floor((self.broad_window - self.window) / self.window_step + _ROUNDING) + 1

    @property
    def base(self) -> str:
        """The depot, which is the built-in town's unless there is a table or a network."""
        if depots := self.depots:
            return depots[0]
        if self.network is not None:
            raise InputError(f"{self.network}: name one of its nodes with --depot")
        if self.requests is not None:
            raise InputError(f"{self.requests}: trips with coordinates need --depot LAT,LON")
        return TOWN_DEPOT

    def roads(self) -> TravelTimes:
        roads = TravelTimes(self.read_network(), self.detour / self.road_speed * 60)
        roads.locate(self.base)
        return roads

    def naive_window(self, request: BookingRequest) -> Window:
        start, end = request.asked - self.window / 2, request.asked + self.window / 2
        return max(start, request.earliest), min(end, request.latest)

    def windows(self, request: BookingRequest) -> list[Window]:
        """List the windows on the grid, earliest first, or else only the naive window."""
        first = math.ceil(max(request.earliest, 0) / self.window_step - _ROUNDING)
        last = math.floor((request.latest - self.window) / self.window_step + _ROUNDING)
        if request.day_of or last < first:
            return [self.naive_window(request)]
        return [
            (at * self.window_step, at * self.window_step + self.window)
            for at in range(first, last + 1)
        ]

    def trip(self, request: BookingRequest, window: Window, place: int, direct: float) -> Trip:
        """Build the routing trip whose origin has index `place` and destination `place + 1`."""
        pickup = ServiceTask(place, *window, self.dwell)
        dropoff = ServiceTask(place + 1, 0.0, window[1] + direct, self.dwell)
        return Trip(request.id, pickup, dropoff, request.seats)

    def vehicle(self, number: int) -> RoutingVehicle:
        return RoutingVehicle(
            str(number), 0, 0, self.capacity, max_duration=self.max_duration, cost=self.vehicle_cost
        )

    def progress(self, time: float) -> float:
        """Return the share of the calling hours that has passed at `time`."""
        return min(max((time - self.calls_open) / (self.calls_close - self.calls_open), 0.0), 1.0)
