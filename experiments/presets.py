"""Settings from a preset or a TOML file."""

import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from flexride.core.errors import InputError, unknown
from flexride.core.files import StrPath, read_text
from flexride.experiments.assignments import merged
from flexride.experiments.problems import configure, problem_named

PATHS = ("requests", "network", "history", "fleet", "model")


def load_config(source: StrPath, overrides: Mapping[str, Any]) -> Any:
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
        for key in PATHS:
            if isinstance(values.get(key), str):
                values[key] = path.parent / values[key]
        problem = values.get("problem", "flexbus")
        if not (problem_named(problem).gym or problem == "shifts"):
            raise InputError(f"{problem} has nothing to train; plan it with solve")
        configure(problem, values)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{source}: {error}") from None
    return configure(problem, merged(values, overrides))
