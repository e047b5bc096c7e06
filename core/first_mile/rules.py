"""The rules of a service that brings riders to a station (He et al., §5.1)."""

import re
from pathlib import Path
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from flexride.core.data_settings import DataSettings
from flexride.core.settings import Minute, formerly
from flexride.core.tables import MAX_VALUE

MAX_FIRST_MILE_REQUESTS = MAX_CARS = 5000
MAX_CAR_SEATS = 100
MAX_PRICE = 1e6  # keeps cents apart in the linear programs


class InstanceSize(NamedTuple):
    requests: int
    public: int
    private: int


class FirstMileRules(DataSettings):
    generate: str | None = None
    """Numbers of requests, public cars and private cars to generate, as in 50_15_15, which is the
    default without a request table."""
    radius: float = Field(default=20.0, gt=0, le=600)
    """Generated places lie within this many minutes of the station."""
    opens: Minute = Field(default=480.0, ge=60, le=10_000)
    """Start of the generated hour, in minutes or HH:MM."""
    station_radius_km: Annotated[float | None, formerly("nearby")] = Field(default=None, ge=0)
    """Take the trips that end within this many km of the station, and no others."""
    fleet: Path | None = None
    """Path of a fleet table."""
    vehicles: int | None = Field(default=None, ge=1, le=MAX_CARS)
    """Number of public cars at the station, without `fleet`. If unset, one per request."""
    traffic: Path | None = None
    """Path of a table of changes to travel times, for `run`."""
    capacity: int = Field(default=4, ge=1, le=MAX_CAR_SEATS)
    """Seats in a car (q)."""
    dwell: float = Field(default=1.0, ge=0, le=MAX_VALUE)
    """Minutes spent at each pickup and at the station (s)."""
    road_speed: float = Field(default=25.0, gt=0, le=1000)
    """Free-flow speed in km/h."""
    public_km_cost: float = Field(default=0.5, ge=0, le=MAX_PRICE)
    """Cost per km of a public car (c)."""
    private_km_cost: float = Field(default=0.8, ge=0, le=MAX_PRICE)
    """Cost per km of a private car (c)."""
    hire_cost: float = Field(default=10.0, ge=0, le=MAX_PRICE)
    """Cost of hiring a private car (f)."""
    wish_cost: float = Field(default=3.0, ge=0, le=MAX_PRICE)
    """Cost of a request whose ride-time or co-rider preference is broken (β)."""

    @model_validator(mode="after")
    def _require_consistent(self) -> Self:
        if len(set(self.depot)) > 1:
            raise ValueError("there is one station, so name one --depot")
        if self.fleet is not None and self.vehicles is not None:
            raise ValueError("give --fleet or --vehicles, not both")
        if self.requests is None and (self.day is not None or self.station_radius_km is not None):
            raise ValueError("--day and station_radius_km need a request table")
        if self.size is not None and (self.fleet is not None or self.vehicles is not None):
            raise ValueError("--fleet and --vehicles need a request table, and no --generate")
        return self

    @property
    def size(self) -> InstanceSize | None:
        """The size of the instance to generate, or None if it is read from tables."""
        if self.generate is None:
            return InstanceSize(50, 15, 15) if self.requests is None else None
        if not (match := re.fullmatch(r"(\d{1,9})_(\d{1,9})_(\d{1,9})", self.generate)):
            raise ValueError(
                "--generate takes the numbers of requests, public and private cars, like "
                f"50_15_15, not {self.generate}"
            )
        size = InstanceSize(*map(int, match.groups()))
        if not (
            0 < size.requests <= MAX_FIRST_MILE_REQUESTS
            and 0 < size.public + size.private <= MAX_CARS
        ):
            raise ValueError(
                f"--generate takes 1 to {MAX_FIRST_MILE_REQUESTS} requests and 1 to {MAX_CARS} cars"
            )
        return size
