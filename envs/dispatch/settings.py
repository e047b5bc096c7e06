"""The settings of the dispatch environment."""

from pathlib import Path

from pydantic import Field

from flexride.core.dispatch.rules import Rules
from flexride.core.sources import Sources
from flexride.heuristics.dispatch.dispatcher import Method
from flexride.heuristics.dispatch.settings import RtcgSettings

# What a policy's observations and actions depend on.
VIEW = ("neighbours", "interval", "horizon", "memory")
_ANTICIPATION = 2.5


class EnvSettings(Sources, Rules):
    fleet: Path | None = Field(default=None, description="Fleet table.")
    vehicles: int | None = Field(default=None, ge=1, le=100_000, description="Size of the fleet.")
    request_count: int | None = Field(default=None, ge=1, le=10**6, description="In a day drawn.")
    dispatcher: Method = Field(default="rtcg", description="What plans the routes.")
    anticipation: float | None = Field(
        default=None, ge=0, le=100, description="Weight of a route's end."
    )
    threads: int = Field(default=1, ge=1, le=1024, description="Cores to use.")
    rtcg: RtcgSettings = RtcgSettings()
    zones: int | None = Field(default=None, ge=1, le=500, description="Else √ of the places.")
    neighbours: int = Field(default=8, ge=1, description="Zones that a zone can send to.")
    interval: int = Field(default=2, ge=1, description="Epochs in a step.")
    horizon: float = Field(default=8.0, gt=0, description="Minutes that are looked ahead.")
    memory: float = Field(default=15.0, gt=0, description="Minutes that the forecast smooths.")
    foresight: bool = Field(default=False, description="The forecast is the true demand.")

    @property
    def step_minutes(self) -> float:
        return self.interval * self.epoch

    @property
    def anticipation_in_use(self) -> float:
        usual = _ANTICIPATION if self.dispatcher == "rtcg" else 0.0
        return usual if self.anticipation is None else self.anticipation
