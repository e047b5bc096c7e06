"""Settings from `--set`, and laying some settings over others."""

import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from flexride.core.errors import InputError, unknown_name_error


def parse_assignments(assignments: Iterable[str], known: Collection[str]) -> dict[str, Any]:
    """Settings from `key=value` texts. A value is read as TOML, or else taken as a string."""
    pairs = (_split(each, known, "--set takes key=value") for each in assignments)
    return nested({key: _value(text) for key, text in pairs})


def parse_choices(assignments: Iterable[str], known: Collection[str]) -> dict[str, list[Any]]:
    """From `key=a,b,c` texts."""
    choices: dict[str, list[Any]] = {}
    for key, text in (_split(each, known, "--vary takes key=a,b") for each in assignments):
        listed = _value(f"[{text}]")
        values = listed if isinstance(listed, list) else map(_value, text.split(","))
        choices.setdefault(key, []).extend(values)
    return choices


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """With a dictionary for each group."""
    settings: dict[str, Any] = {}
    for key, value in dotted.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        settings = merged(settings, value)
    return settings


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in overrides.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


def _split(assignment: str, known: Collection[str], usage: str) -> tuple[str, str]:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals:
        raise InputError(f"{usage}, not {assignment!r}")
    if key not in known:
        raise unknown_name_error("setting", key, known)
    return key, text


def _value(text: str) -> Any:
    if re.fullmatch(r"\d+(_\d+)+", text) and not re.fullmatch(r"\d{1,3}(_\d{3})+", text):
        return text  # A size such as 50_15_15 is no number with grouped digits.
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()
