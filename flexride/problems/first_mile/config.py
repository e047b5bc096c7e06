"""Everything that a command can be told about the first mile."""

from typing import Literal

from pydantic import Field

from flexride.core.first_mile.rules import FirstMileRules
from flexride.heuristics.first_mile.settings import (
    AlnsSettings,
    FirstMileCgSettings,
    RollingHorizonSettings,
)
from flexride.problems.spec import Running


class FirstMileConfig(Running, FirstMileRules):
    problem: Literal["first-mile"] = "first-mile"
    iterations: int | None = Field(default=None, ge=1, description="Of alns, on each thread.")
    cg: FirstMileCgSettings = FirstMileCgSettings()
    alns: AlnsSettings = AlnsSettings()
    rolling: RollingHorizonSettings = RollingHorizonSettings()
