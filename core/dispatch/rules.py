"""The terms of a ride-sharing service that is dispatched in real time (Amiri et al., 2024)."""

import math

from pydantic import Field

from flexride.core.settings import Settings
from flexride.core.tables import LARGEST


class Rules(Settings):
    epoch: float = Field(default=0.5, ge=0.01, le=60, description="Minutes between plans (ℓ).")
    capacity: int = Field(default=4, ge=1, le=LARGEST, description="Seats in a vehicle.")
    dwell: float = Field(default=0.0, ge=0, le=60, description="Minutes at each stop (Δ).")
    ride_factor: float = Field(default=1.5, ge=1, description="Longest ride over the direct (α).")
    ride_extra: float = Field(default=4.0, ge=0, description="Detour that is always allowed (β).")

    def max_ride(self, direct: float) -> float:
        return max(self.ride_factor * direct, direct + self.ride_extra)

    def due_epoch(self, time: float) -> int:
        """The first in which a vehicle may set off for a request that was made at this time.

        Requests are gathered during one epoch, and planned during the next.
        """
        return math.floor(time / self.epoch) + 2
