"""Everything that a command can be told about online booking."""

from typing import Any, Literal

from pydantic import Field

from flexride.agents.booking.settings import DqnSettings, Sb3Settings, ScorerSettings
from flexride.envs.booking.settings import EnvSettings
from flexride.experiments.interface import Running


class BookingConfig(Running, EnvSettings):
    problem: Literal["booking"] = "booking"
    algorithm: Literal["dqn", "sb3-dqn", "maskable-ppo"] = Field(
        default="dqn", description="What `train` trains."
    )
    trial_days: int = Field(default=4, ge=0, description="Held-out days played after training.")
    scorer: ScorerSettings = ScorerSettings()
    dqn: DqnSettings = DqnSettings()
    sb3: Sb3Settings = Sb3Settings()

    def env_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in EnvSettings.model_fields}
