"""The settings of the flexible-bus environment."""

from typing import Literal

from pydantic import Field, field_validator

from flexride.core.data_settings import DataSettings
from flexride.core.flexbus.rules import FlexBusRules, RevealMode
from flexride.envs.flexbus.kernels import ObservationMode


class FlexBusEnvSettings(DataSettings, FlexBusRules):
    vehicles: int = Field(default=5, ge=1, le=10_000)
    """Number of buses, assigned to the depots in turn."""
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
