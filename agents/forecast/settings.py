"""The settings of demand forecasts and of planning with them."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from flexride.core.settings import Settings


class ForecastSettings(Settings):
    model: Literal["none", "lstm", "average"] = "none"
    """The model that forecasts immediate requests: `none`, `lstm` or `average`."""
    table: Path | None = None
    """A request table of forecasts, used in place of a model."""
    correction: bool = True
    """Replan within the period when a forecast is wrong."""
    joint: bool = False
    """Plan real and forecast requests together, rather than the real ones first."""
    zones: int = Field(default=4, ge=1, le=500)
    """Maximum number of zones that stops are grouped into. With few, a bus waits in the middle of
    the demand rather than at a guessed stop."""
    interval: float = Field(default=15.0, ge=1)
    """Length of a forecast interval, in minutes."""
    ahead: float = Field(default=30.0, gt=0)
    """Minutes forecast at a period's start."""
    trust: float = Field(default=0.6, ge=0, le=1)
    """Penalty for leaving out a forecast request, as a share of a real request's."""
    memory: int = Field(default=7, ge=1)
    """Past intervals that the LSTM reads."""
    hidden: int = Field(default=16, ge=1)
    """Width of the LSTM."""
    epochs: int = Field(default=300, ge=1)
    """Maximum number of the LSTM's passes over the history."""

    @property
    def wanted(self) -> bool:
        return self.model != "none" or self.table is not None
