"""Everything that a command can be told about the flexible bus."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from flexride.agents.vdn.settings import VdnSettings
from flexride.core.errors import InputError
from flexride.core.flexbus.instance import Instance
from flexride.envs.flexbus.scenario import EnvSettings, Scenario
from flexride.experiments.interface import Running
from flexride.heuristics.flexbus.search import VndSettings


class Config(Running, EnvSettings):
    problem: Literal["flexbus"] = "flexbus"
    lookahead: float = Field(
        default=60.0, ge=0, description="Minutes planned beyond the current period."
    )
    checkpoint_interval: int = Field(
        default=1000, ge=1, description="Training steps between checkpoints."
    )
    vnd: VndSettings = VndSettings()
    vdn: VdnSettings = VdnSettings()

    def env_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in EnvSettings.model_fields}

    def with_foresight(self, command: str) -> Self:
        if self.reveal not in (None, "start"):
            raise InputError(f"{command} knows every request; for reveal={self.reveal} use run")
        return self.model_copy(update={"reveal": "start"})

    def instance(self) -> Instance:
        """The day in the file, or the one that the environment draws for this seed."""
        return Scenario(self).draw(np.random.default_rng(self.seed))
