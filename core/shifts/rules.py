"""The rules of a paratransit service that chooses its drivers' shifts (Lu et al.)."""

import math
from typing import NamedTuple, Self

from pydantic import Field, model_validator

from flexride.core.data_settings import DataSettings
from flexride.core.settings import Minute
from flexride.core.tables import MAX_VALUE, format_clock

_MAX_SHIFTS = 300
_ROUNDING = 1e-9


class Shift(NamedTuple):
    start: float
    end: float

    def __str__(self) -> str:
        return f"{format_clock(self.start)} to {format_clock(self.end)}"


class ShiftRules(DataSettings):
    request_count: int | None = Field(default=None, ge=1, le=5000)
    """Trips in a generated day; 320 if unset."""
    vehicles: int | None = Field(default=None, ge=1, le=10_000)
    """Number of drivers. If unset, one per `trips_per_driver` trips, rounded up."""
    trips_per_driver: float = Field(default=16.0, ge=1)
    """Trips per driver (ω), used if `vehicles` is unset."""
    capacity: int = Field(default=9, ge=1, le=MAX_VALUE)
    """Seats in a vehicle."""
    dwell: float = Field(default=5.0, ge=0, le=MAX_VALUE)
    """Minutes spent at each stop."""
    opens: Minute = Field(default=300.0, ge=0, le=MAX_VALUE)
    """Start of the first shift, in minutes or HH:MM."""
    closes: Minute = Field(default=1320.0, gt=0, le=MAX_VALUE)
    """Latest end of a shift, in minutes or HH:MM."""
    shift_length: float = Field(default=480.0, gt=0)
    """Length of a shift in minutes (η)."""
    shift_step: float = Field(default=60.0, ge=1)
    """Minutes between shift starts (δ). At most 300 starts are allowed."""

    @model_validator(mode="after")
    def _require_consistent(self) -> Self:
        if self._shift_count < 1:
            raise ValueError("no shift of shift_length minutes fits between opens and closes")
        if self._shift_count > _MAX_SHIFTS:
            raise ValueError(f"shift_step is so fine that there are over {_MAX_SHIFTS} shifts")
        if len(set(self.depot)) > 1:
            raise ValueError("shifts has one depot")
        return self

    @property
    def shifts(self) -> tuple[Shift, ...]:
        """The candidate shifts (Φ in Eq. 3, rounded down so that none ends after closing)."""
        starts = (self.opens + number * self.shift_step for number in range(self._shift_count))
        return tuple(Shift(start, start + self.shift_length) for start in starts)

    def drivers_for(self, trips: int) -> int:
        return self.vehicles or math.ceil(trips / self.trips_per_driver)

    @property
    def _shift_count(self) -> int:
        latest_start = self.closes - self.shift_length
        return math.floor((latest_start - self.opens) / self.shift_step + _ROUNDING) + 1
