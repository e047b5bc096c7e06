"""The settings of online booking."""

from typing import Annotated, Literal

from pydantic import Field

from flexride.agents.booking.settings import DqnSettings, Sb3Settings, ScorerSettings
from flexride.core.settings import formerly
from flexride.envs.booking.settings import BookingEnvSettings
from flexride.problems.booking.solvers import BookingSolverSettings
from flexride.problems.config import ProblemConfig


class BookingConfig(BookingEnvSettings, BookingSolverSettings, ProblemConfig):
    """All settings of online booking."""

    problem: Literal["booking"] = "booking"
    algorithm: Literal["dqn", "sb3-dqn", "maskable-ppo"] = "dqn"
    """The algorithm by which `train` trains the cost network."""
    held_out_days: Annotated[int, formerly("trial_days")] = Field(default=4, ge=0)
    """Held-out days on which agents are compared after training."""
    scorer: ScorerSettings = ScorerSettings()
    dqn: DqnSettings = DqnSettings()
    sb3: Sb3Settings = Sb3Settings()
