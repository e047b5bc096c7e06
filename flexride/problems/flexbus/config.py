"""Everything that a command can be told about the flexible bus."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from flexride.agents.forecast.settings import ForecastSettings
from flexride.agents.multi_day_vdn.settings import MultiDayVdnSettings
from flexride.agents.vdn.settings import VdnSettings
from flexride.core.errors import InputError
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.envs.flexbus.generator import FlexBusDayGenerator
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.heuristics.flexbus.annealing.search import FlexBusAnnealSettings
from flexride.heuristics.flexbus.genetic import GaSettings
from flexride.heuristics.flexbus.multistart import VndSettings
from flexride.heuristics.flexbus.vns import VnsSettings
from flexride.problems.spec import Running


class FlexBusConfig(Running, FlexBusEnvSettings):
    problem: Literal["flexbus"] = "flexbus"
    lookahead: float = Field(
        default=60.0, ge=0, description="Minutes planned beyond the current period."
    )
    checkpoint_interval: int = Field(
        default=1000, ge=1, description="Training steps between checkpoints."
    )
    learns: Literal["day", "general"] = Field(
        default="day", description="Whether train learns one day, or a policy for any."
    )
    replan_iterations: int = Field(default=1000, ge=1, description="For each new request.")
    milp_seconds: float = Field(default=300.0, gt=0, description="Where there is no time limit.")
    history: Path | None = Field(
        default=None, description="Past days: a table, or a folder of them."
    )
    forecast: ForecastSettings = ForecastSettings()
    anneal: FlexBusAnnealSettings = FlexBusAnnealSettings()
    ga: GaSettings = GaSettings()
    vns: VnsSettings = VnsSettings()
    general: MultiDayVdnSettings = MultiDayVdnSettings()
    vnd: VndSettings = VndSettings()
    vdn: VdnSettings = VdnSettings()

    def env_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in FlexBusEnvSettings.model_fields}

    def with_foresight(self, command: str) -> Self:
        if self.reveal not in (None, "start"):
            raise InputError(f"{command} knows every request; for reveal={self.reveal} use run")
        return self.model_copy(update={"reveal": "start"})

    def instance(self) -> FlexBusInstance:
        """The day in the file, or the one that the environment draws for this seed."""
        return self.drawn(np.random.default_rng(self.seed))

    def drawn(self, rng: np.random.Generator) -> FlexBusInstance:
        return FlexBusDayGenerator(self).draw(rng)
