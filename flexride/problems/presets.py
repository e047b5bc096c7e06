"""Settings from a preset or a TOML file."""

from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from flexride.cli.assignments import merged
from flexride.core.errors import InputError, unknown_name_error
from flexride.core.files import StrPath, read_text
from flexride.core.settings_files import parse_settings, with_own_keys
from flexride.problems.registry import configure, problem_named

PATHS = ("requests", "network", "history", "fleet", "model", "centroids")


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
        raise unknown_name_error("preset", str(source), presets)
    try:
        values = with_own_keys(parse_settings(text), ["problem"])
        problem = values.get("problem", "flexbus")
        values = with_own_keys(values, list(problem_named(problem).config.names()))
        for key in PATHS:
            if isinstance(values.get(key), str):
                values[key] = _beside(path, values[key])
        if not (problem_named(problem).gym or problem == "shifts"):
            raise InputError(f"{problem} has nothing to train; plan it with solve")
        configure(problem, values)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return configure(problem, merged(values, overrides))


def _beside(settings: Path, name: str) -> Path:
    """A path that was written on Windows works elsewhere too."""
    if any(letter < " " for letter in name):
        raise InputError(f"a backslash in {name!r} was read as an escape; use single quotes, or /")
    path = settings.parent / name
    return path if path.exists() else settings.parent / Path(name.replace("\\", "/")).expanduser()
