"""Working out the unit of a network's times and lengths from the rest of its data."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from flexride.core.errors import InputError, warn
from flexride.core.network import Matrix, Position, great_circle_km
from flexride.core.reading.units import DURATION_UNITS, LENGTH_UNITS, SPEED_UNITS, per_minute

_SAMPLED = 200  # links
_ROAD_SPEEDS = (5, 150)  # km/h that a typical link may have
_POSSIBLE_SPEEDS = (1, 300)
_LONGEST_TYPICAL = 180  # minutes between two places
_NO_ROUTE = 9999  # and above, as some tools write it
_REMEDY = "name the unit with --set link_unit=seconds, minutes or hours"


class LinkSample(NamedTuple):
    """Some of a network's links, in the file's own units. NaN or 0 stands for an unknown value."""

    times: Matrix
    straight_km: Matrix
    lengths: Matrix | float = math.nan
    speeds: Matrix | float = math.nan


def sample_step(count: int) -> int:
    return max(count // _SAMPLED, 1)


def straight_km(ends: Sequence[tuple[str, str]], degrees: Mapping[str, Position]) -> Matrix:
    """Return the great-circle distance between each pair of nodes, or NaN if it is not known."""
    if not ends:
        return np.empty(0)
    nowhere = (math.nan, math.nan)
    tails, heads = (np.radians([degrees.get(pair[at], nowhere) for pair in ends]) for at in (0, 1))
    return great_circle_km(tails, heads).diagonal()


def unit_from_speeds(links: LinkSample) -> str | None:
    """Return the unit in which the times equal the lengths over the speeds, if there is one."""
    ratio, speed = _typical(links.times * links.speeds, links.lengths), _typical(links.speeds)
    if not _ROAD_SPEEDS[0] <= speed <= _ROAD_SPEEDS[1]:
        return None
    # Metres over m/s give the same numbers as km over km/h, but no link takes hours.
    for (length, per), unit in product(
        [("km", "kph"), ("m", "kph"), ("m", "mps"), ("ft", "mph")], DURATION_UNITS
    ):
        hours = LENGTH_UNITS[length].size / SPEED_UNITS[per].size
        minutes = _typical(links.times) / per_minute(unit)
        km = _typical(links.lengths) * LENGTH_UNITS[length].size
        fits = math.isclose(ratio, hours * 60 * per_minute(unit), rel_tol=0.15)
        if fits and minutes < _LONGEST_TYPICAL and km >= 0.01 and not (unit == "hours" and km > 80):
            return unit
    return None


def checked_time_unit(path: object, links: LinkSample, stated: str | None) -> str:
    """Return the stated unit, else the one that the speeds show, else minutes if those fit."""
    if stated is not None:
        if cause := _impossible_speed(links, stated):
            warn(f"{path}: {cause}; check the unit of its times")
        return stated
    if (unit := unit_from_speeds(links)) is None:
        if cause := _impossible_speed(links, "minutes") or _unlike_minutes(links):
            raise InputError(f"{path}: its times have no unit, and {cause}; {_REMEDY}")
    elif unit != "minutes":
        warn(f"{path}: its lengths and speeds show that its times are {unit}; if not, {_REMEDY}")
    return unit or "minutes"


def length_unit_from_places(lengths: Matrix, km: Matrix) -> str | None:
    """Return the unit in which the lengths are a little longer than the straight lines."""
    for name, unit in LENGTH_UNITS.items():
        if 0.85 <= _typical(lengths, km) * unit.size < 0.85 * LENGTH_UNITS["mi"].size:
            return name
    return None


def _impossible_speed(links: LinkSample, unit: str) -> str | None:
    """Say why the nodes' coordinates rule a unit out, provided that they suit another."""
    kph = {
        name: 60 * per_minute(name) * _typical(links.straight_km, links.times)
        for name in DURATION_UNITS
    }
    slowest, fastest = _POSSIBLE_SPEEDS
    others_fit = any(_ROAD_SPEEDS[0] <= each <= _ROAD_SPEEDS[1] for each in kph.values())
    if others_fit and not slowest <= kph[unit] <= fastest:
        return f"as {unit} they would mean {kph[unit]:,.1f} km/h between its nodes"
    return None


def _unlike_minutes(links: LinkSample) -> str | None:
    time = _typical(np.where(links.times < _NO_ROUTE, links.times, 0))
    if time > _LONGEST_TYPICAL:
        return f"as minutes a typical one would be {time / 60:,.1f} hours"
    # In a minute, a vehicle covers a few km or miles at most, or else hundreds of metres or feet.
    pace = _typical(links.lengths, links.times)
    hours_like, seconds_like = time <= 1 and 10 <= pace <= 140, time >= 10 and 4 <= pace <= 40
    if hours_like or seconds_like or (time >= 30 and pace < 0.04):
        return f"a length of {pace:,.3g} in a minute is no vehicle's speed in km, miles or metres"
    return None


def _typical(values: Matrix | float, over: Matrix | float = 1.0) -> float:
    """Return the median of the positive ratios, or NaN if there is none."""
    with np.errstate(all="ignore"):
        ratios = np.atleast_1d(np.divide(values, over))
    known = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(np.quantile(known, 0.5, method="lower")) if len(known) else math.nan
