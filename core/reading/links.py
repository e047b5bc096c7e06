"""Reading a table of links, including those of GMNS and OSMnx."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from flexride.core.limits import MAX_LINKS, require_within
from flexride.core.network import Matrix, Network, Position
from flexride.core.reading import link_units
from flexride.core.reading.columns import Column, TableSchema, normalise_header
from flexride.core.reading.ids import unify_spellings
from flexride.core.reading.nodes import read_node_places, table_in
from flexride.core.reading.speeds import parse_speed
from flexride.core.reading.table import AMOUNT, Range, Table, as_text, read_table
from flexride.core.reading.units import (
    DURATION_UNITS,
    LENGTH_UNITS,
    SPEED_UNITS,
    header_unit,
    per_minute,
)

TIME_RANGE = Range(low=0)

_TIMES, _SPEEDS = ("seconds", "minutes", "travel_time"), ("speed", "maxspeed")
_OSMNX_UNITS = {"travel_time": "seconds", "length": "m", "speed": "kph", "maxspeed": "kph"}
_OSMNX_MARKS = {"key", "osmid", "highway", "maxspeed", "speedkph"}
_NOT_DRIVEN = r"(?i)^((walk(ing)?|ped(estrian)?|foot|bike|bicycle|rail(way)?)[\s,;|]*)+$"
_YES, _NO = ("true", "t", "yes", "y", "1", "1.0"), ("false", "f", "no", "n", "0", "0.0")
_GMNS_CONFIG = TableSchema("config", {"long_length": Column(""), "speed": Column("")})


def parse_links(table: Table, road_speed: float) -> Network:
    """Build the network of a link table. `road_speed`, in km/h, is for links without a speed."""
    require_within(table.path, len(table), MAX_LINKS, "links", "simplify or crop it")
    format_units = _format_units(table)
    has_speeds = format_units is not None or any(map(table.has, _SPEEDS))
    columns = (*_TIMES, "length") if has_speeds else _TIMES
    table.require_unambiguous(() if any(map(table.has, _TIMES)) else (*_TIMES, *_SPEEDS))
    *_, column = table.choose(*(("from", "to", name) for name in columns))
    if table.has("allowed_uses"):
        not_driven = table.text("allowed_uses", required=False).str.contains(_NOT_DRIVEN)
        table.keep(~not_driven.fill_null(False), "not for driving")
    backwards, both_ways = _directions(table)
    ends = [table.text("from"), table.text("to")]
    tails, heads = unify_spellings(table, ends, lambda groups: _are_slips(groups, ends, both_ways))
    nodes = set(pl.concat([tails, heads]).drop_nulls().unique())
    places = read_node_places(Path(table.path), nodes, table.reading)
    measure = _Measures(table, tails, heads, places.degrees, format_units or {})
    minutes = measure.from_lengths(road_speed) if column == "length" else measure.times(column)
    values = {"from": heads.zip_with(backwards, tails), "to": tails.zip_with(backwards, heads)}
    frame = table.settle(values | {"minutes": minutes, "both": both_ways}, "links")
    # OSMnx marks a two-way street, and lists both of its directions too.
    turned = frame.filter("both").rename({"from": "to", "to": "from"})
    turned = turned.join(frame.filter("both"), ["from", "to"], "anti", maintain_order="left")
    links = pl.concat([frame, turned], how="diagonal").select("from", "to", "minutes")
    network = Network.from_links(links.iter_rows(), source=table.path)
    return network.placed(*places).described(table.description)


class _Measures:
    """Converts a table's times, or its lengths and speeds, to minutes."""

    def __init__(
        self,
        table: Table,
        tails: pl.Series,
        heads: pl.Series,
        degrees: Mapping[str, Position],
        format_units: Mapping[str, str | None],
    ) -> None:
        self._table, self._format_units = table, format_units
        self._step = link_units.sample_step(len(table))
        ends = zip(tails.gather_every(self._step), heads.gather_every(self._step), strict=True)
        self._km = link_units.straight_km(list(ends), degrees)

    def times(self, column: str) -> pl.Series:
        table, times = self._table, self._table.number(column, TIME_RANGE)
        links = link_units.LinkSample(
            self._sample(times), self._km, self._peek("length"), self._peek("speed")
        )
        named = column if column in DURATION_UNITS else None
        unit = named or header_unit(table.header(column), DURATION_UNITS) or table.reading.link_unit
        unit = unit or self._format_units.get(column)
        if len(table) and not (unit or link_units.unit_from_speeds(links)):
            raise table.error(
                f"column {table.header(column)} has no unit; name it with --set link_unit=seconds, "
                "minutes or hours"
            )
        unit = link_units.checked_time_unit(table.path, links, unit)
        table.units.append(f"times in {unit}")
        # polars would multiply with the inverse, which rounds differently.
        return pl.Series(times.to_numpy() / per_minute(unit))

    def from_lengths(self, road_speed: float) -> pl.Series:
        table, lengths = self._table, self._table.number("length", AMOUNT)
        unit = self._length_unit(lengths)
        table.units.append(f"lengths in {unit}")
        kph = pl.repeat(None, len(table), dtype=pl.Float64, eager=True)
        for column in filter(table.has, _SPEEDS):
            per = header_unit(table.header(column), SPEED_UNITS) or table.reading.speed_unit
            per = (
                per or self._format_units.get(column) or ("mph" if unit in ("mi", "ft") else "kph")
            )
            table.units.append(f"{column} in {per}")
            texts, size = table.text(column, required=False), SPEED_UNITS[per].size
            speeds = {text: parse_speed(text, size) for text in texts.drop_nulls().unique()}
            kph = kph.fill_null(
                texts.replace_strict(speeds or {"": 0}, default=None, return_dtype=pl.Float64)
            )
        if missing := kph.null_count():
            table.warn(f"{missing:,} links have no speed, and take road_speed, {road_speed:g} km/h")
        return lengths * LENGTH_UNITS[unit].size * 60 / kph.fill_null(road_speed)

    def _length_unit(self, lengths: pl.Series) -> str:
        table, remedy = self._table, "--set length_unit=m, km, ft or mi"
        unit = header_unit(table.header("length"), LENGTH_UNITS) or table.reading.length_unit
        stated = self._format_units.get("length")
        seen = link_units.length_unit_from_places(self._sample(lengths), self._km)
        if unit or not len(table):
            return unit or "km"
        if stated and seen and not 0.1 < LENGTH_UNITS[stated].size / LENGTH_UNITS[seen].size < 10:
            raise table.error(
                f"its lengths should be in {stated}, but its nodes' places suggest {seen}; "
                f"say which with {remedy}"
            )
        if not (stated or seen):
            raise table.error(f"column {table.header('length')} has no unit; name it with {remedy}")
        if not stated:
            table.warn(
                f"its nodes' places show that its lengths are in {seen}; if not, use {remedy}"
            )
        return str(stated or seen)

    def _sample(self, values: pl.Series) -> Matrix:
        return np.asarray(values.gather_every(self._step).to_numpy(), np.float64)

    def _peek(self, column: str) -> Matrix | float:
        """Sample a column that is only evidence, and so may have bad cells."""
        if not self._table.has(column):
            return np.nan
        texts = as_text(self._table.peek(column).gather_every(self._step))
        return texts.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()


def _format_units(table: Table) -> Mapping[str, str | None] | None:
    """Return the units that OSMnx or GMNS gives each column, or None for any other table."""
    headers = set(map(normalise_header, table.sheet.header))
    if {"u", "v"} <= headers and (headers & _OSMNX_MARKS or {"length", "traveltime"} <= headers):
        return _OSMNX_UNITS
    if not ({"fromnodeid", "tonodeid"} <= headers and headers & {"linkid", "freespeed"}):
        return None
    if (path := table_in(Path(table.path).parent, "config")) is None:
        return {}
    config, found = read_table(path, _GMNS_CONFIG), {}
    for ours, theirs, units in (
        ("length", "long_length", LENGTH_UNITS),
        ("speed", "speed", SPEED_UNITS),
    ):
        for text in config.text(theirs, False).drop_nulls()[:1] if config.has(theirs) else ():
            found[ours] = header_unit(text, units)
            if not (found[ours] or getattr(table.reading, f"{ours}_unit")):
                raise config.error(
                    f"{theirs} {text!r} is no known unit; name it with --set {ours}_unit="
                )
    return found


def _directions(table: Table) -> tuple[pl.Series, pl.Series]:
    """Return whether each link runs backwards, and whether it runs both ways."""
    backwards = both_ways = pl.repeat(False, len(table), eager=True)
    for column, answers in (("directed", _NO), ("two_way", _YES)):
        if table.has(column):
            texts = table.text(column, required=False).str.to_lowercase()
            both_ways = both_ways | texts.is_in(answers).fill_null(False)
            for text in texts.filter(~texts.is_in([*_YES, *_NO]))[:1]:
                table.warn(
                    f"{table.header(column)} {text!r} is not true or false, so it is one way"
                )
    if table.has("dir_flag"):
        flags = table.number("dir_flag", Range(-1, 1, whole=True), required=False).fill_null(1)
        backwards, both_ways = flags == -1, both_ways | (flags == 0)
    return backwards, both_ways


def _are_slips(groups: list[list[str]], ends: list[pl.Series], both_ways: pl.Series) -> bool:
    """Return whether no group has two spellings that each have links both in and out."""
    tails, heads = (set(end.unique()) for end in ends)
    complete = (tails & heads).union(*(end.filter(both_ways).unique() for end in ends))
    return all(len(complete.intersection(group)) < 2 for group in groups)
