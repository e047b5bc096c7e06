"""Settings that name a user's code, in a form that holds in any working folder."""

from collections.abc import Iterable
from pathlib import Path

from flexride.core.settings import Values, flattened, nested


def anchored(name: str, folder: Path) -> str:
    """Add `folder` to a `file.py:Name`, or to a `module:Name` whose module lies in it."""
    source, _, attribute = name.rpartition(":")
    if source.endswith(".py"):
        return f"{(folder / source).resolve()}:{attribute}"
    if source.partition(".")[0] != "flexride" and file_of(inside := str(folder.resolve() / name)):
        return inside
    return name


def anchored_settings(settings: Values, keys: Iterable[str], folder: Path) -> Values:
    """Return those of the dotted `keys` that name code, each anchored, in their groups."""
    names = {key: dict(flattened(settings)).get(key) for key in keys}
    return nested({k: anchored(name, folder) for k, name in names.items() if isinstance(name, str)})


def file_of(name: str) -> Path | None:
    """Return the file of an anchored name. That of an installed module is not looked for."""
    source = Path(name.rpartition(":")[0])
    if not source.is_absolute():
        return None
    module = source.parent.joinpath(*source.name.split("."))
    files = [source] if source.suffix == ".py" else [Path(f"{module}.py"), module / "__init__.py"]
    return next(filter(Path.is_file, files), None)
