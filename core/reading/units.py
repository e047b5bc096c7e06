"""The units of time, length and speed that a header may name."""

import re
from collections.abc import Mapping
from typing import NamedTuple

KM_PER_MILE = 1.609344


class Unit(NamedTuple):
    """A unit's size in seconds, kilometres or km/h, and the words that name it."""

    size: float
    words: str


Units = Mapping[str, Unit]

DURATION_UNITS = {
    "seconds": Unit(1, "s sec secs second seconds"),
    "minutes": Unit(60, "min mins minute minutes"),
    "hours": Unit(3600, "h hr hrs hour hours"),
}
# A time of day may also be a clock's digits, which have no size.
TIME_UNITS = DURATION_UNITS | {"hhmm": Unit(0, "hhmm"), "hhmmss": Unit(0, "hhmmss")}
LENGTH_UNITS = {
    "m": Unit(0.001, "m meter meters metre metres"),
    "km": Unit(1, "km kilometer kilometers kilometre kilometres"),
    "ft": Unit(KM_PER_MILE / 5280, "ft foot feet"),
    "mi": Unit(KM_PER_MILE, "mi mile miles"),
}
SPEED_UNITS = {
    "kph": Unit(1, "kph kmh kmph km/h km/hr"),
    "mph": Unit(KM_PER_MILE, "mph mi/h"),
    "mps": Unit(3.6, "mps m/s"),
}


def header_unit(header: str, units: Units = TIME_UNITS) -> str | None:
    """Return the unit that ends a header, as in `Travel time (s)` or `length_km`."""
    header = re.sub(r"(?i)(12|24)[ -]?h[a-z]*", "", header)  # the kind of clock, and no unit
    words = re.findall(r"[A-Za-z]+/[A-Za-z]+|[A-Z]?[a-z]+|[A-Z]+", header)
    last = words[-1].lower() if words else ""
    return next((name for name, unit in units.items() if last in unit.words.split()), None)


def per_minute(unit: str) -> float:
    """Return how many of a unit of duration make one minute."""
    return 60 / DURATION_UNITS[unit].size
