"""The settings of forecasts."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from flexride.core.settings import Settings


class ForecastSettings(Settings):
    model: Literal["none", "lstm", "average"] = Field(
        default="none", description="What foretells the immediate requests."
    )
    table: Path | None = Field(default=None, description="Forecast requests, in place of a model.")
    correction: bool = Field(default=True, description="Mend the plan when a forecast is wrong.")
    joint: bool = Field(
        default=False, description="Let forecasts reshape the real requests' routes."
    )
    zones: int = Field(default=4, ge=1, le=500, description="Stops are grouped if there are more.")
    interval: float = Field(default=15.0, ge=1, description="Minutes that one figure covers.")
    ahead: float = Field(default=30.0, gt=0, description="Minutes forecast at a period's start.")
    trust: float = Field(
        default=0.6,
        ge=0,
        le=1,
        description="Share of a real request's penalty for leaving one out.",
    )
    memory: int = Field(default=7, ge=1, description="Intervals that the LSTM reads.")
    hidden: int = Field(default=16, ge=1, description="Width of the LSTM.")
    epochs: int = Field(default=300, ge=1, description="Most passes over the history.")

    @property
    def wanted(self) -> bool:
        return self.model != "none" or self.table is not None
