"""Parsing and validating the columns of a request table."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from flexride.core.limits import MAX_ROWS
from flexride.core.reading.columns import COORDINATES, normalise_header
from flexride.core.reading.optional_columns import read_optional
from flexride.core.reading.places import ServiceArea, read_coordinates, read_places, snap_to_network
from flexride.core.reading.service_days import ServiceDays
from flexride.core.reading.table import COUNT, Table, as_text
from flexride.core.tables import format_clock

KINDS = ("immediate", "reservation")
ENDS = ("origin", "destination")
ZONES = ("origin_zone", "destination_zone")

_WHEELCHAIR_SEATS = 3
_SAMPLED = 1000


class TableRequirements(NamedTuple):
    """What a problem requires of a request table."""

    window: float = 15.0  # minutes after a single `time`
    extra: Sequence[str] = ()  # the optional columns that it reads from each request's row
    seats: int | None = None  # in the largest vehicle, if it cannot leave a request unserved
    strict: bool = False  # whether a column that it does not read gets a warning
    most: int = MAX_ROWS  # requests in a day
    matrix: bool = False  # whether it builds a travel-time matrix over a day's places


DEFAULT_REQUIREMENTS = TableRequirements()


def trip_columns(
    table: Table, area: ServiceArea, needs: TableRequirements, day: str | None
) -> dict[str, pl.Series]:
    """Parse one day, or all. Each end is one column, or two if it stays as coordinates."""
    places, times = _place_columns(table, area), table.choose(("earliest", "latest"), ("time",))
    table.require_unambiguous(("id", "passengers", "day", *places, *times))
    # New York's taxis have no ids, and drive round the clock.
    taxis = normalise_header(table.header(times[0])).startswith(("tpep", "lpep"))
    ids, days = _ids(table, expected=not taxis), ServiceDays(table, times[0], guess=not taxis)
    if day is not None and len(table):
        ids = ids.filter(days.keep(day))
    values = {"day": days.names, "id": ids, "earliest": days.minutes}
    values["latest"] = _latest(table, days, times, needs.window)
    values |= _places(table, area, places, needs)
    values |= read_optional(table, needs.extra, days)
    values |= _kinds(table)
    values["passengers"] = _passengers(table, ids, needs.seats)
    _flag_duplicates(table, ids, days.names)
    if needs.strict:
        table.warn_of_unused_columns()
    return values


def _place_columns(table: Table, area: ServiceArea) -> tuple[str, ...]:
    """Choose the node, zone or coordinate columns that suit the network."""
    if area.zones:
        return table.choose(ZONES, ENDS, COORDINATES)
    if area.network is not None and table.has(*ENDS):
        names = as_text(table.peek("origin").head(_SAMPLED))
        if not area.network.degrees or any(name in area.network.index for name in names):
            return ENDS
    chosen = table.choose(COORDINATES, ENDS, ZONES)
    zoned = chosen == ZONES or normalise_header(table.header(chosen[0])) == "pulocationid"
    if zoned and area.network is None:
        raise table.error("names zones; say where they lie with --centroids, or give a --network")
    return chosen


def _places(
    table: Table, area: ServiceArea, columns: tuple[str, ...], needs: TableRequirements
) -> dict[str, pl.Series]:
    values, network = {}, area.network
    for at, end in enumerate(ENDS):
        if columns != COORDINATES:
            values[end] = read_places(table, columns[at], area)
            continue
        pair = f"{end}_lat", f"{end}_lon"
        lat, lon = read_coordinates(table, pair, area)
        if network is None:
            values |= {pair[0]: lat, pair[1]: lon}
        else:
            values[end] = snap_to_network(table, end, lat, lon, network)
    # Without skipping, the problem itself says which path is missing.
    if network is not None and needs.seats and table.reading.skip_bad_rows:
        for end in ENDS:
            _flag_cut_off(table, values[end].alias(end), network.main_component)
    return values


def _flag_cut_off(table: Table, nodes: pl.Series, main_component: Sequence[str]) -> None:
    cut_off = ~nodes.is_in(main_component)
    table.flag(cut_off, lambda at: f"{nodes.name} {nodes[at]} is cut off from the other roads")


def _ids(table: Table, expected: bool) -> pl.Series:
    if table.has("id"):
        return table.text("id")
    if expected:
        option = table.option("id", "NAME")
        table.warn(f"has no id column, so its trips are numbered from 1; if it has, use {option}")
    return pl.int_range(1, len(table) + 1, eager=True).cast(pl.String)


def _latest(table: Table, days: ServiceDays, times: tuple[str, ...], window: float) -> pl.Series:
    earliest = days.minutes
    if "latest" not in times:
        for column, other in (("earliest", "latest"), ("latest", "earliest")):
            if table.has(column):
                table.warn(
                    f"column {table.header(column)} is not used without {other}; for a window, "
                    f"use {table.option(other, table.header('time'))}"
                )
        return earliest + window
    latest = days.other("latest", required=True)
    table.flag(
        latest < earliest,
        lambda at: (
            f"latest {format_clock(latest[at])} is before earliest {format_clock(earliest[at])}"
        ),
    )
    return latest


def _kinds(table: Table) -> dict[str, pl.Series]:
    """Read the `kind` column. A synonym such as `type` counts only if it holds known kinds."""
    if table.has("kind"):
        named = normalise_header(table.header("kind")) == "kind" or "kind" in table.reading.mapping
        if named or as_text(table.peek("kind")).str.to_lowercase().is_in(KINDS).any():
            texts = table.text("kind")
            kinds = texts.str.to_lowercase()
            cause = f"is neither {' nor '.join(KINDS)}"
            table.flag(~kinds.is_in(KINDS), lambda at: f"kind {texts[at]!r} {cause}")
            return {"kind": kinds}
    for name, cells in table.unused_columns().items():
        if cells.dtype != pl.String or "kind" in table.reading.mapping:
            continue
        if (marked := cells.str.contains(r"^\s*(?i:reservation)\s*$")).any():
            raise table.error(
                f"column {name!r} marks reservations; use {table.option('kind', name)}, or "
                f"{table.option('kind', '')} to ignore it",
                marked.arg_true()[0],
            )
    return {}


def _passengers(table: Table, ids: pl.Series, seats: int | None) -> pl.Series:
    if not table.has("passengers"):
        _require_no_count(table)
        return pl.repeat(1, len(table), eager=True)
    if normalise_header(table.header("passengers")) == "passengertypes":
        counts = _seats_by_type(table)
    else:
        counts = table.number("passengers", COUNT).cast(pl.Int64)
    if seats is not None:
        table.flag(
            counts > seats,
            lambda at: (
                f"request {ids[at]} has {counts[at]} passengers, and the largest vehicle has "
                f"{seats} seats"
            ),
        )
    return counts


def _require_no_count(table: Table) -> None:
    """Refuse a table with an unread column that may count passengers, lest vehicles overfill."""
    if "passengers" in table.reading.mapping:
        return
    for name, cells in table.unused_columns().items():
        countable = cells.dtype.is_numeric() or cells.dtype == pl.String
        if countable and cells.count() and as_text(cells).str.contains(r"^[0-9]{1,2}$").all():
            raise table.error(
                f"needs passengers; if {name!r} is that, use {table.option('passengers', name)}, "
                f"or else {table.option('passengers', '')} for one seat a trip"
            )
    table.warn("has no passengers column, so each trip takes one seat")


def _seats_by_type(table: Table) -> pl.Series:
    """Parse the passenger types of CARTA, Chattanooga: AM2 is two on foot, WH1 a wheelchair."""
    texts, seats = table.text("passengers"), {}
    for text in texts.drop_nulls().unique():
        parties = [
            re.fullmatch(r"([A-Z]{2})([1-9]\d?|0)", part.strip()) for part in text.split(",")
        ]
        if all(parties):
            sizes = (int(p[2]) * (_WHEELCHAIR_SEATS if p[1] == "WH" else 1) for p in parties if p)
            seats[text] = sum(sizes) or None
    counts = texts.replace_strict(seats or {"": 0}, default=None, return_dtype=pl.Int64)
    table.flag(counts.is_null(), lambda at: f"passenger type {texts[at]!r} is not like AM2 or WH1")
    return counts


def _flag_duplicates(table: Table, ids: pl.Series, days: pl.Series) -> None:
    if ids.hash().n_unique() == len(ids):  # Hashes are counted several times as fast as texts.
        return
    frame = pl.DataFrame({"id": ids, "day": days, "row": table.rows, "good": table.good()})
    first = frame.select(pl.col("row").first().over("id", "day", "good")).to_series()
    table.flag(
        first != table.rows, lambda at: f"duplicate id {ids[at]}, already used by row {first[at]}"
    )
