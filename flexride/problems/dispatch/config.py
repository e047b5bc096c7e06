"""The settings of real-time dispatch."""

from typing import Annotated, Literal

from pydantic import Field

from flexride.agents.dispatch.rebalancer import RebalanceSettings
from flexride.agents.dispatch.settings import ZonePolicySettings
from flexride.core.settings import formerly
from flexride.envs.dispatch.settings import DispatchEnvSettings
from flexride.problems.config import ProblemConfig


class DispatchConfig(DispatchEnvSettings, ProblemConfig):
    """All settings of real-time dispatch."""

    problem: Literal["dispatch"] = "dispatch"
    held_out_days: Annotated[int, formerly("trial_days")] = Field(default=4, ge=0)
    """Days on which agents are compared after training. From a table, these are the last days, but
    at most half of them."""
    snapshots: int = Field(default=5, ge=1)
    """Epochs that `flexride study dispatch` plans again."""
    rebalance: RebalanceSettings = RebalanceSettings()
    policy: ZonePolicySettings = ZonePolicySettings()
