"""The text that `flexride inspect` prints for a file's summary."""

from typing import Any

from flexride.core.files import JsonObject
from flexride.core.reading.bad_rows import BadRows, describe_bad_row_count, describe_bad_rows

_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_MAX_DAYS = 40


def describe(found: JsonObject) -> str:
    """Lay out a summary as text. Warnings are left out, since they have been logged."""
    shown = {key: value for key, value in found.items() if key != "warnings"}
    sections = {key.replace("_", " "): _lines(key, value) for key, value in shown.items()}
    width = max(map(len, sections))
    return "\n".join(
        f"{'' if at else key:{width}}  {line}"
        for key, lines in sections.items()
        for at, line in enumerate(lines)
    )


def _lines(key: str, value: Any) -> list[str]:
    if key == "bad_rows":
        faults = [BadRows(**fault) for fault in value]
        return (
            [describe_bad_row_count(faults), *(describe_bad_rows([fault]) for fault in faults)]
            if faults
            else ["none"]
        )
    if value in (None, [], {}):
        return []
    if key == "columns":
        return [ours if ours == theirs else f"{ours} = {theirs}" for ours, theirs in value.items()]
    if key == "first_rows":
        return [", ".join(f"{name} {cell}" for name, cell in row.items()) for row in value]
    if key == "days":
        days = [f"{name} ({count:,})" for name, count in value.items()]
        return [f"{len(days)}: {', '.join(days[:_MAX_DAYS])}{', ...' * (len(days) > _MAX_DAYS)}"]
    if isinstance(value, list):
        return [(", " if key in ("unused_columns", "units") else " to ").join(map(str, value))]
    if isinstance(value, bool):
        return ["yes" if value else "no"]
    if isinstance(value, str):
        return [_SEPARATORS[value] if key == "separator" else value]
    return [f"{value:,.10g}"]
