"""Everything that a command can be told about trips and shifts."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from flexride.agents.shifts.settings import ForestSettings, GnnSettings, Labelling
from flexride.core.settings import Formerly
from flexride.core.shifts.rules import ShiftRules
from flexride.heuristics.shifts.settings import ShiftCgSettings
from flexride.problems.spec import Running


class ShiftsConfig(Running, ShiftRules):
    problem: Literal["shifts"] = "shifts"
    iterations: int | None = Field(default=None, ge=1, description="Per thread, or cg's rounds.")
    model: Path | None = Field(default=None, description="A run folder, for cg-rf and cg-gnn.")
    cg: ShiftCgSettings = ShiftCgSettings()
    drawn_days: int = Field(default=15, ge=2, le=10_000, description="Without a table.")
    held_out_days: Annotated[int, Formerly("trial_days")] = Field(
        default=10, ge=0, description="The last days, which are held out."
    )
    label_rounds: int = Field(default=100, ge=1, description="Of cg, on each day.")
    labelling: Labelling = Field(default="U50", description="Which edges are promising.")
    extra_features: bool = Field(default=True, description="Of the edges, beyond the paper's.")
    gnn: GnnSettings = GnnSettings()
    forest: ForestSettings = ForestSettings()
