"""Parsing the `key=value` texts of `--set` and `--vary`."""

from collections.abc import Iterable

from flexride.core.errors import InputError, unknown_name_error
from flexride.core.settings import Settings, nested
from flexride.core.settings_files import parse_value


def parse_assignments(assignments: Iterable[str], known: type[Settings]) -> dict[str, object]:
    """Parse `key=value` texts. A value is read as TOML, or else taken as a string."""
    pairs = (_split(each, known, "--set takes key=value") for each in assignments)
    return nested({known.aliases().get(key, key): parse_value(text) for key, text in pairs})


def parse_choices(assignments: Iterable[str], known: type[Settings]) -> dict[str, list[object]]:
    """Parse `key=a,b,c` texts into the values to try for each key."""
    choices: dict[str, list[object]] = {}
    for key, text in (_split(each, known, "--vary takes key=a,b") for each in assignments):
        listed = parse_value(f"[{text}]")
        values = listed if isinstance(listed, list) else map(parse_value, text.split(","))
        choices.setdefault(key, []).extend(values)
    return choices


def _split(assignment: str, known: type[Settings], usage: str) -> tuple[str, str]:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals:
        raise InputError(f"{usage}, not {assignment!r}")
    if key not in known.names() and key not in known.aliases():
        raise unknown_name_error("setting", key, known.names())
    return key, text
