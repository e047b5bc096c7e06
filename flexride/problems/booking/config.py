"""Everything that a command can be told about online booking."""

from typing import Annotated, Any, Literal

from pydantic import Field

from flexride.agents.booking.settings import DqnSettings, Sb3Settings, ScorerSettings
from flexride.core.settings import Formerly
from flexride.envs.booking.settings import BookingEnvSettings
from flexride.problems.spec import Running


class BookingConfig(Running, BookingEnvSettings):
    problem: Literal["booking"] = "booking"
    algorithm: Literal["dqn", "sb3-dqn", "maskable-ppo"] = Field(
        default="dqn", description="What `train` trains."
    )
    held_out_days: Annotated[int, Formerly("trial_days")] = Field(
        default=4, ge=0, description="Held-out days played after training."
    )
    scorer: ScorerSettings = ScorerSettings()
    dqn: DqnSettings = DqnSettings()
    sb3: Sb3Settings = Sb3Settings()

    def env_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in BookingEnvSettings.model_fields}
