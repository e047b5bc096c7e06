"""Parsing TOML files of settings, with hints for common typing mistakes."""

import re
import tomllib
from collections.abc import Collection, Mapping

from flexride.core.errors import InputError
from flexride.core.reading.columns import normalise_header

# For a line that is no TOML, the first pattern that it has, and what to do.
_COMMON_MISTAKES = {
    r"[\u2018\u2019\u201c\u201d]": 'use straight quotes, as in "trips.csv"',
    r'"[^"]*\\': "put a path with backslashes in single quotes, or write it with /",
    r"=\s*-?\d+\.\d+\s*,\s*-?\d+\.\d+": 'put a place in quotes, as in "35.05,-85.27"',
    r"=\s*-?\d+,\d": "write a number with a decimal point, and a list in square brackets",
    r"=\s*(True|False|TRUE|FALSE|(?i:yes|no))\s*$": "write true or false, in small letters",
    r"=\s*\d+:\d\d": 'put a time in quotes, as in "7:05"',
    r"^[^=]*:": "write key = value",
    r"=\s*$": "give it a value, or remove the line",
    r"""=\s*[^\s"'\[{]""": "put text in quotes, and leave units out of numbers",
}


def parse_settings(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text := re.sub(r"(?m)^([\w.-]+)[ \xa0]*=[ \xa0]*", r"\1 = ", text))
    except tomllib.TOMLDecodeError as error:
        if not (at := re.search(r"at line (\d+)", str(error))):
            raise InputError(str(error)) from None
        line = text.split("\n")[int(at[1]) - 1].strip()
        if "overwrite" in str(error):
            raise InputError(f"{error}: {line!r} sets something a second time") from None
        hint = next(
            (f"; {fix}" for pattern, fix in _COMMON_MISTAKES.items() if re.search(pattern, line)),
            "",
        )
        raise InputError(f"{error} in {line!r}{hint}") from None


def parse_value(text: str) -> object:
    """Read a value from the command line as TOML, or else take it as a string."""
    if re.fullmatch(r"\d+(_\d+)+", text) and not re.fullmatch(r"\d{1,3}(_\d{3})+", text):
        return text  # A size such as 50_15_15 is no number with grouped digits.
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def normalise_keys(values: Mapping[str, object], known: Collection[str]) -> dict[str, object]:
    """Correct the case of keys, and dashes for underscores. Unknown keys stay as they are."""
    names = {normalise_header(head): head for head, *_ in (name.split(".") for name in known)}
    result: dict[str, object] = {}
    for key, value in values.items():
        if (name := key if key in known else names.get(normalise_header(key), key)) in result:
            raise InputError(f"setting {name} is given twice")
        members = [each.removeprefix(f"{name}.") for each in known if each.startswith(f"{name}.")]
        result[name] = (
            normalise_keys(value, members) if members and isinstance(value, Mapping) else value
        )
    return result
