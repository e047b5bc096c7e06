"""The settings of the dispatch environment."""

from pathlib import Path

from pydantic import Field

from flexride.core.data_settings import DataSettings
from flexride.core.dispatch.rules import DispatchRules
from flexride.heuristics.dispatch.dispatcher import DispatchMethod
from flexride.heuristics.dispatch.settings import RtcgSettings

# The settings that a policy's observations and actions depend on.
DISPATCH_POLICY_SETTINGS = ("neighbours", "interval", "horizon", "memory")
_ANTICIPATION = 2.5


class DispatchEnvSettings(DataSettings, DispatchRules):
    fleet: Path | None = None
    """A fleet table."""
    vehicles: int | None = Field(default=None, ge=1, le=100_000)
    """Number of vehicles. With a fleet table, that many are taken from its start."""
    request_count: int | None = Field(default=None, ge=1, le=10**6)
    """Requests in a generated day of the built-in city."""
    dispatcher: DispatchMethod = "rtcg"
    """The method that plans the routes: `rtcg` or `insertion`."""
    anticipation: float | None = Field(default=None, ge=0, le=100)
    """Weight of a vehicle's value in the zone where its route ends. The default is 2.5 for `rtcg`
    and 0 for `insertion`."""
    threads: int = Field(default=1, ge=1, le=1024)
    """Cores to use: threads for labeling, or processes in a comparison."""
    rtcg: RtcgSettings = RtcgSettings()
    zones: int | None = Field(default=None, ge=1, le=500)
    """Maximum number of zones. The default is the square root of the number of nodes, but 100
    for coordinates and for a network of over 6,000 nodes."""
    neighbours: int = Field(default=8, ge=1)
    """Number of zones that a zone sees and can send vehicles to."""
    interval: int = Field(default=2, ge=1)
    """Epochs in one environment step."""
    horizon: float = Field(default=8.0, gt=0)
    """Minutes that the features look ahead."""
    memory: float = Field(default=15.0, gt=0)
    """Time constant of the demand forecast, in minutes."""
    foresight: bool = False
    """Use the true demand as the forecast."""

    @property
    def step_minutes(self) -> float:
        return self.interval * self.epoch

    @property
    def effective_anticipation(self) -> float:
        usual = _ANTICIPATION if self.dispatcher == "rtcg" else 0.0
        return usual if self.anticipation is None else self.anticipation
