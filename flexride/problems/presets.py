"""Loading a problem's settings from a preset or a TOML file."""

from importlib import resources
from pathlib import Path

from flexride.core.code_names import anchored_settings
from flexride.core.errors import InputError, unknown_name_error
from flexride.core.files import StrPath, read_text
from flexride.core.settings import Values, merged
from flexride.core.settings_files import normalise_keys, parse_settings
from flexride.problems.config import ProblemConfig
from flexride.problems.registry import DEFAULT_PROBLEM, find_problem, problem_named


def load_config(source: StrPath, overrides: Values) -> ProblemConfig:
    """Load the settings of a training run, with `overrides` laid over them.

    `source` is a preset, a TOML file whose paths are relative to its own folder, or the name of
    a problem, which stands for its defaults.
    """
    text = _read(source)
    try:
        values = normalise_keys(parse_settings(text), ["problem"])
        problem = problem_named(values.get("problem", DEFAULT_PROBLEM))
        kind: type[ProblemConfig] = problem.config
        values = kind.with_current_names(normalise_keys(values, [*kind.names(), *kind.aliases()]))
        code = [key for trainer in problem.trainers for key in trainer.code_settings]
        values = merged(values, anchored_settings(values, code, Path(source).parent))
        problem.trainer_for(config := problem.configure(values))
        for key in config.paths():
            values[key] = _beside(Path(source), str(values[key]))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return kind.of({"problem": problem.name} | merged(values, kind.with_current_names(overrides)))


def _read(source: StrPath) -> str:
    shipped = resources.files("flexride.configs").iterdir()
    presets = {f.name.removesuffix(".toml"): f for f in shipped if f.name.endswith(".toml")}
    if str(source) in presets:
        return presets[str(source)].read_text(encoding="utf-8")
    path = Path(source)
    if not path.is_file() and find_problem(str(source)):
        return f'problem = "{source}"'
    if path.suffix or path.exists():
        return read_text(path)
    raise unknown_name_error("preset", str(source), presets)


def _beside(settings: Path, name: str) -> Path:
    """Resolve a path in a settings file, also one that was written on Windows."""
    if any(letter < " " for letter in name):
        raise InputError(f"a backslash in {name!r} was read as an escape; use single quotes, or /")
    path = settings.parent / name
    return path if path.exists() else settings.parent / Path(name.replace("\\", "/")).expanduser()
