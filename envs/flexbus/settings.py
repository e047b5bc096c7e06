"""The settings of the flexible-bus environment."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, field_validator, model_validator

from flexride.core.data_settings import DataSettings
from flexride.core.flexbus.rules import FlexBusRules, RevealMode
from flexride.envs.days import Split
from flexride.envs.flexbus.kernels import ObservationMode

RequestGenerator = Callable[[np.random.Generator], object]
_MAX_COUNT = 10_000  # of buses, and of the requests in a range


def _generator_name(generator: str | RequestGenerator | None) -> str | None:
    if generator is None or isinstance(generator, str):
        return generator
    named = generator if hasattr(generator, "__qualname__") else type(generator)
    return f"{named.__module__}:{named.__qualname__}"


# A `field_serializer` would hide the default from `exclude_defaults`.
_BY_NAME = PlainSerializer(_generator_name, when_used="json")


class FlexBusEnvSettings(DataSettings, FlexBusRules):
    vehicles: int = Field(default=5, ge=1, le=_MAX_COUNT)
    """Number of buses, assigned to the depots in turn."""
    vehicle_range: tuple[int, int] | None = None
    """The fewest and the most buses, such as `[3, 8]`, in place of `vehicles`. Each episode draws
    its fleet from this range."""
    waypoints: tuple[str, ...] = ()
    """More nodes or `lat,lon` places that a plan may move a bus to."""
    reveal: RevealMode | None = None
    """When an immediate request becomes known: at its earliest time (`submit`), at the next period
    (`period`) or at opening (`start`). The default is `submit`, but `start` for the built-in static
    day and under `solve` and `train`."""
    demand: Literal["static", "dynamic"] = "static"
    """The kind of generated day: `static` has 30 immediate requests in one hour, and `dynamic`
    about 86 requests in three hours, half of them reservations."""
    request_count: int | None = Field(default=None, ge=1)
    """Requests in a generated day. The default depends on `demand`."""
    request_range: tuple[int, int] | None = None
    """The fewest and the most requests, such as `[60, 120]`, in place of `request_count` or
    `sample`. Each episode draws its number from this range."""
    sample: int | None = Field(default=None, ge=1)
    """Number of a day's trips that each episode draws afresh from the request table."""
    train_days: int | None = Field(default=None, ge=0)
    """Number of days at the start of a table that are for training. The default is four fifths
    of them. At 0, all are test days."""
    validation_days: int | None = Field(default=None, ge=0)
    """Number of days after the training days that are for validation. The default is half of
    those that are left. The rest are test days."""
    split: Split | None = None
    """The days of a table to play: `train`, `validation` or `test`. By default, `reset` draws
    from the training days and `eval` plays the test days."""
    scenario: Literal["manhattan"] | Path | None = None
    """A scenario file of `flexride fit`, or `manhattan`, from which days are generated."""
    generator: Annotated[str | RequestGenerator | None, _BY_NAME] = None
    """A function that takes a NumPy random generator and returns a day's requests, or its name
    as `module:function` or `file.py:function`."""
    observation: ObservationMode = "urgency"
    """What a bus observes: `urgency`, `features` or `shortlist`."""
    slots: int | Literal["all"] = 32
    """Number of requests that are in view at once, or `all`."""

    @field_validator("slots", mode="before")
    @classmethod
    def _count_or_all(cls, slots: object) -> object:
        if slots != "all" and not (str(slots).isdecimal() and int(str(slots)) > 0):
            raise ValueError('input should be a positive whole number or "all"')
        return slots

    @field_validator("vehicle_range", "request_range", mode="before")
    @classmethod
    def _pair(cls, ends: object) -> object:
        if isinstance(ends, str | int | float):
            raise ValueError("input should be [low, high], with the brackets")
        return ends

    @field_validator("vehicle_range", "request_range")
    @classmethod
    def _ascending(cls, ends: tuple[int, int] | None) -> tuple[int, int] | None:
        if ends is not None and not 1 <= ends[0] <= ends[1] <= _MAX_COUNT:
            raise ValueError(f"input should be [low, high], between 1 and {_MAX_COUNT:,}")
        return ends

    @model_validator(mode="after")
    def _one_source_of_days(self) -> Self:
        given = [key for key in ("requests", "scenario", "generator") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"days come from {given[0]} or from {given[1]}, but not from both")
        return self

    @property
    def max_vehicles(self) -> int:
        return self.vehicle_range[1] if self.vehicle_range else self.vehicles
