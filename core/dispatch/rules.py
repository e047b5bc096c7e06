"""The rules of a ride-sharing service that is dispatched in real time (Amiri et al., 2024)."""

import math

from pydantic import Field

from flexride.core.settings import Settings
from flexride.core.tables import MAX_VALUE


class DispatchRules(Settings):
    epoch: float = Field(default=0.5, ge=0.01, le=60)
    """Minutes between plans (ℓ)."""
    capacity: int = Field(default=4, ge=1, le=MAX_VALUE)
    """Seats in a vehicle, where the fleet table gives none."""
    dwell: float = Field(default=0.0, ge=0, le=60)
    """Minutes at each stop (Δ)."""
    ride_factor: float = Field(default=1.5, ge=1)
    """Longest ride as a multiple of the direct time (α), unless `ride_extra` allows more."""
    ride_extra: float = Field(default=4.0, ge=0)
    """Minutes of detour always allowed (β)."""

    def max_ride(self, direct: float) -> float:
        return max(self.ride_factor * direct, direct + self.ride_extra)

    def first_dispatch_epoch(self, time: float) -> int:
        """Return the first epoch in which a vehicle may set off for a request made at `time`.

        Requests are gathered during one epoch, and planned during the next.
        """
        return math.floor(time / self.epoch) + 2
