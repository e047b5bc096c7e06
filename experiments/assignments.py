"""Settings from `--set`, and laying some settings over others."""

import tomllib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from flexride.core.errors import InputError, unknown


def parse_assignments(assignments: Iterable[str], known: Collection[str]) -> dict[str, Any]:
    """Settings from `key=value` texts. A value is read as TOML, or else taken as a string."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set takes key=value, not {assignment!r}")
        if key not in known:
            raise unknown("setting", key, known)
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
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
