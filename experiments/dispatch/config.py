"""Everything that a command can be told about real-time dispatch."""

from typing import Any, Literal

from pydantic import Field

from flexride.agents.dispatch.rebalancer import RebalanceSettings
from flexride.agents.dispatch.settings import PolicySettings
from flexride.envs.dispatch.settings import EnvSettings
from flexride.experiments.interface import Running


class DispatchConfig(Running, EnvSettings):
    problem: Literal["dispatch"] = "dispatch"
    trial_days: int = Field(default=4, ge=0, description="Held-out days played after training.")
    snapshots: int = Field(default=5, ge=1, description="Epochs that the study plans again.")
    rebalance: RebalanceSettings = RebalanceSettings()
    policy: PolicySettings = PolicySettings()

    def env_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in EnvSettings.model_fields}
