"""Saying what was understood of a file."""

from pathlib import Path
from typing import Any

from flexride.core.files import StrPath
from flexride.core.reading.faults import Fault, count_of, tell
from flexride.core.reading.survey import survey
from flexride.core.sources import Sources

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_MOST_DAYS = 40


def inspect(file: StrPath, **settings: Any) -> dict[str, Any]:
    """What a table, network, benchmark or plan is taken to say. docs/input.md lists the keys."""
    return survey(Path(file), Sources.of(settings))


def describe(found: dict[str, Any]) -> str:
    """Warnings are left out, since they have been logged."""
    shown = {key: value for key, value in found.items() if key != "warnings"}
    told = {key.replace("_", " "): _lines(key, value) for key, value in shown.items()}
    width = max(map(len, told))
    return "\n".join(
        f"{'' if at else key:{width}}  {line}"
        for key, lines in told.items()
        for at, line in enumerate(lines)
    )


def _lines(key: str, value: Any) -> list[str]:
    if key == "bad_rows":
        faults = [Fault(**fault) for fault in value]
        return [count_of(faults), *(tell([fault]) for fault in faults)] if faults else ["none"]
    if value in (None, [], {}):
        return []
    if key == "columns":
        return [ours if ours == theirs else f"{ours} = {theirs}" for ours, theirs in value.items()]
    if key == "first_rows":
        return [", ".join(f"{name} {cell}" for name, cell in row.items()) for row in value]
    if key == "days":
        days = [f"{name} ({count:,})" for name, count in value.items()]
        return [f"{len(days)}: {', '.join(days[:_MOST_DAYS])}{', ...' * (len(days) > _MOST_DAYS)}"]
    if isinstance(value, list):
        return [(", " if key == "unused_columns" else " to ").join(map(str, value))]
    if isinstance(value, bool):
        return ["yes" if value else "no"]
    if isinstance(value, str):
        return [_SEPARATORS[value] if key == "separator" else value]
    return [f"{value:,.10g}"]
