"""Everything that a command can be told, from presets, TOML files and `--set`."""

import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from flexride.agents.vdn.settings import VdnSettings
from flexride.core.errors import InputError, unknown
from flexride.core.files import StrPath, read_text
from flexride.core.flexbus.instance import Instance
from flexride.envs.flexbus.scenario import EnvSettings, Scenario
from flexride.experiments.assignments import merged
from flexride.experiments.problems import ROUTING
from flexride.heuristics.flexbus.search import VndSettings

PROBLEMS = ("flexbus",)


class Config(EnvSettings):
    problem: Literal["flexbus"] = "flexbus"
    seed: int = Field(
        default=0, ge=0, lt=2**31, description="For the day drawn and every random choice."
    )
    threads: int = Field(default=1, ge=1, le=1024, description="For torch and the VND's starts.")
    device: str = Field(default="auto", description="auto, cpu, cuda, cuda:N or mps.")
    lookahead: float = Field(
        default=60.0, ge=0, description="Minutes planned beyond the current period."
    )
    checkpoint_interval: int = Field(
        default=1000, ge=1, description="Training steps between checkpoints."
    )
    vnd: VndSettings = VndSettings()
    vdn: VdnSettings = VdnSettings()

    @classmethod
    def for_problem(cls, problem: str, settings: Mapping[str, Any]) -> Self:
        if problem in ROUTING:
            raise InputError(f"{problem} has no environment; plan it with solve")
        if problem not in PROBLEMS:
            raise unknown("problem", problem, PROBLEMS)
        return cls.of({"problem": problem, **settings})

    def env_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in EnvSettings.model_fields}

    def with_foresight(self, command: str) -> Self:
        if self.reveal not in (None, "start"):
            raise InputError(f"{command} knows every request; for reveal={self.reveal} use run")
        return self.model_copy(update={"reveal": "start"})

    def instance(self) -> Instance:
        """The day in the file, or the one that the environment draws for this seed."""
        return Scenario(self).draw(np.random.default_rng(self.seed))


def load_config(source: StrPath, overrides: Mapping[str, Any]) -> Config:
    """From a preset's name or a TOML file, whose paths are relative to its own folder."""
    shipped = resources.files("flexride.configs").iterdir()
    presets = {
        file.name.removesuffix(".toml"): file for file in shipped if file.name.endswith(".toml")
    }
    path = Path(source)
    if str(source) in presets:
        text = presets[str(source)].read_text(encoding="utf-8")
    elif path.suffix or path.exists():
        text = read_text(path)
    else:
        raise unknown("preset", str(source), presets)
    try:
        values = tomllib.loads(text)
        for key in ("requests", "network"):
            if isinstance(values.get(key), str):
                values[key] = path.parent / values[key]
        Config.of(values)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{source}: {error}") from None
    return Config.of(merged(values, overrides))
