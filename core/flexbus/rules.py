"""The rules and costs of the flexible-bus problem. Defaults are those of Wu et al., §7.2.1."""

import math
from typing import Literal

from pydantic import Field

from flexride.core.settings import Minute, Settings

RevealMode = Literal["period", "submit", "start"]


class FlexBusRules(Settings):
    capacity: int = Field(default=10, ge=1, le=1000)
    """Seats in a bus (Z)."""
    ride_factor: float = Field(default=2.5, ge=1)
    """Longest ride, as a multiple of the direct time (α)."""
    period: float = Field(default=30.0, ge=1)
    """Minutes in a planning period (H)."""
    return_within: float = Field(default=60.0, ge=0)
    """Minutes from the end of the last period to closing."""
    opens: Minute | None = Field(default=None, ge=0)
    """When service opens, in minutes or HH:MM. If unset, at the start of the first request's
    period."""
    closes: Minute | None = Field(default=None, gt=0)
    """When buses must be at a depot, in minutes or HH:MM. If unset, `return_within` minutes after
    the last request's period."""
    speed: float = Field(default=30.0, gt=0)
    """Speed in km/h that converts minutes driven into km to pay for, on any network."""
    km_cost: float = Field(default=1.2, ge=0)
    """Cost per km driven."""
    hold_cost: float = Field(default=0.5, ge=0)
    """Cost per minute that a bus stands, unless it is empty at a depot."""
    late_cost: float = Field(default=0.5, ge=0)
    """Cost per passenger-minute late."""
    reject_cost: float = Field(default=10.0, ge=0)
    """Cost per passenger rejected."""
    miss_cost: float = Field(default=100.0, ge=0)
    """Cost per passenger of a missed reservation."""
    cost_weight: float = Field(default=0.8, ge=0, le=1)
    """Weight of cost against unfairness in the objective (ρ)."""
    fairness_scale: float = Field(default=20.0, ge=0)
    """Cost of a minute of unfairness (β)."""

    @property
    def patience(self) -> float:
        """Minutes after its latest time at which lateness costs more than rejection."""
        return self.reject_cost / self.late_cost if self.late_cost else math.inf
