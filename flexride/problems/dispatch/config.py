"""Everything that a command can be told about real-time dispatch."""

from typing import Annotated, Any, Literal

from pydantic import Field

from flexride.agents.dispatch.rebalancer import RebalanceSettings
from flexride.agents.dispatch.settings import ZonePolicySettings
from flexride.core.settings import Formerly
from flexride.envs.dispatch.settings import DispatchEnvSettings
from flexride.problems.spec import Running


class DispatchConfig(Running, DispatchEnvSettings):
    problem: Literal["dispatch"] = "dispatch"
    held_out_days: Annotated[int, Formerly("trial_days")] = Field(
        default=4, ge=0, description="Held-out days played after training."
    )
    snapshots: int = Field(default=5, ge=1, description="Epochs that the study plans again.")
    rebalance: RebalanceSettings = RebalanceSettings()
    policy: ZonePolicySettings = ZonePolicySettings()

    def env_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in DispatchEnvSettings.model_fields}
