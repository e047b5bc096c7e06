"""How a day of calls is worked, and which days the environment plays."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from flexride.core.booking.enquiries import MOST_ENQUIRIES
from flexride.core.booking.terms import Terms
from flexride.heuristics.booking.annealer import AnnealerSettings
from flexride.heuristics.booking.solvers import SolverName

# The settings that an agent may choose for itself, since they change only what it sees.
VIEW = ("choice", "places", "futures", "future_iterations", "weighing_iterations")


class OfficeSettings(Terms):
    history: Path | None = Field(default=None, description="Request table of past days.")
    choice: bool = Field(default=True, description="If false, only the naive window is offered.")
    places: int = Field(default=3, ge=1, le=100, description="Routes offered for each window.")
    futures: int = Field(default=0, ge=0, le=1000, description="Sampled ends of the day.")
    future_iterations: int = Field(default=10, ge=0, description="On each, between two calls.")
    weighing_iterations: int = Field(default=20, ge=0, description="On each, during a call.")
    anytime_solver: SolverName = Field(default="anneal", description="Works between calls.")
    anytime_iterations: int = Field(default=300, ge=0, description="Between two calls.")
    anytime_seconds: float | None = Field(default=None, gt=0, description="In their place.")
    final_solver: SolverName = Field(default="anneal", description="Works after the last call.")
    iterations: int | None = Field(default=None, ge=0, description="Of the final solver.")
    annealer: AnnealerSettings = AnnealerSettings()


class EnvSettings(OfficeSettings):
    train_days: int | None = Field(
        default=None, ge=1, description="So many first days of a table are the past."
    )
    split: Literal["train", "test"] = Field(default="train", description="The days to play.")
    least_trips: int = Field(default=1, ge=1, description="Smaller days are not played.")
    request_count: int | None = Field(
        default=None, ge=1, le=MOST_ENQUIRIES, description="Trips in a drawn day."
    )
    day_of: float = Field(default=0.0, ge=0, le=1, description="Share of trips with no choice.")
    reward: Literal["final", "shaped"] = Field(default="final", description="The kind of reward.")
    hindsight_iterations: int = Field(default=300, ge=0, description="For each shaped cost.")
