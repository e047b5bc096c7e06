"""Everything that a command can be told about the first mile."""

from typing import Literal

from pydantic import Field

from flexride.core.first_mile.terms import Terms
from flexride.experiments.interface import Running
from flexride.heuristics.first_mile.settings import AlnsSettings, CgSettings, Rolling


class FirstMileConfig(Running, Terms):
    problem: Literal["first-mile"] = "first-mile"
    iterations: int | None = Field(default=None, ge=1, description="Of alns, on each thread.")
    cg: CgSettings = CgSettings()
    alns: AlnsSettings = AlnsSettings()
    rolling: Rolling = Rolling()
