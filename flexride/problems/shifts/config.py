"""The settings of trips and shifts."""

from typing import Annotated, Literal

from pydantic import Field

from flexride.agents.shifts.settings import ForestSettings, GnnSettings, Labelling
from flexride.core.settings import formerly
from flexride.core.shifts.rules import ShiftRules
from flexride.problems.config import ProblemConfig
from flexride.problems.shifts.solvers import ShiftSolverSettings


class ShiftsConfig(ShiftRules, ShiftSolverSettings, ProblemConfig):
    """All settings of trips and shifts."""

    problem: Literal["shifts"] = "shifts"
    drawn_days: int = Field(default=15, ge=2, le=10_000)
    """Days that `train` generates if it has no table."""
    held_out_days: Annotated[int, formerly("trial_days")] = Field(default=10, ge=0)
    """The last days, at most a third, which `train` holds out."""
    label_rounds: int = Field(default=100, ge=1)
    """Rounds of column generation that label each day's edges."""
    labelling: Labelling = "U50"
    """The paper's rule for which edges count as promising."""
    extra_features: bool = True
    """Whether edges get features beyond those of the paper."""
    gnn: GnnSettings = GnnSettings()
    forest: ForestSettings = ForestSettings()
