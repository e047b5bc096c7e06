"""Parsing a road's speed as OpenStreetMap writes it, such as `30 mph` or `DE:rural`."""

import re
from functools import lru_cache
from statistics import fmean

from flexride.core.reading.units import KM_PER_MILE

# The km/h that a kind of road implies in most countries, and in those that differ.
IMPLIED_SPEEDS = {
    "walk": 5.0,
    "living_street": 20.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 100.0,
    "motorway": 130.0,
    "nsl_restricted": 30 * KM_PER_MILE,
    "nsl_single": 60 * KM_PER_MILE,
    "nsl_dual": 70 * KM_PER_MILE,
    "gb:motorway": 70 * KM_PER_MILE,
    "de:living_street": 7.0,
    **dict.fromkeys(["by:urban", "ru:urban"], 60.0),
    **dict.fromkeys(["at:rural", "au:rural", "de:rural"], 100.0),
    **dict.fromkeys(["ch:rural", "dk:rural", "fi:rural", "fr:rural", "nl:rural", "no:rural"], 80.0),
    **dict.fromkeys(["be:motorway", "ch:motorway", "es:motorway"], 120.0),
}
_SPEED = re.compile(r"(\d+(?:\.\d+|,\d(?!\d))?)\s*(mph|knots)?|(?:([a-z]{2})[a-z-]*:)?([a-z_]+)")
_KPH_PER = {"mph": KM_PER_MILE, "knots": 1.852}


@lru_cache(maxsize=4096)
def parse_speed(text: str, kph_per_unit: float = 1.0) -> float | None:
    """Return a speed in km/h, or None if there is none. A list like `['30', '50']` is averaged."""
    speeds = [
        float(number.replace(",", ".")) * _KPH_PER.get(unit, kph_per_unit)
        if number
        else IMPLIED_SPEEDS.get(f"{country}:{road}", IMPLIED_SPEEDS.get(road, 0))
        for number, unit, country, road in _SPEED.findall(text.lower())
    ]
    known = [speed for speed in speeds if 0.1 <= speed < 1e4]
    return fmean(known) if known and not text.lstrip().startswith("-") else None
