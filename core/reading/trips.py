"""Parsing and validating the columns of a request table."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from flexride.core.limits import MAX_ROWS
from flexride.core.network import Network
from flexride.core.reading.columns import header_words, normalise_header
from flexride.core.reading.optional_columns import read_optional
from flexride.core.reading.passengers import read_passengers
from flexride.core.reading.places import ServiceArea, read_coordinates, read_places, snap_to_network
from flexride.core.reading.schemas import COORDINATES
from flexride.core.reading.service_days import ServiceDays
from flexride.core.reading.table import Table, as_text
from flexride.core.tables import format_clock

KINDS = ("immediate", "reservation")
ENDS = ("origin", "destination")
ZONES = ("origin_zone", "destination_zone")

_SAMPLED = 1000


class TableRequirements(NamedTuple):
    """What a problem requires of a request table."""

    window: float = 15.0  # minutes after a single `time`
    extra: Sequence[str] = ()  # the optional columns that it reads from each request's row
    seats: int | None = None  # in the largest vehicle, if it cannot leave a request unserved
    strict: bool = False  # whether a column that it does not read gets a warning
    most: int = MAX_ROWS  # requests in a day
    matrix: bool = False  # whether it builds a travel-time matrix over a day's places
    immediate: bool = False  # whether it takes each request as it comes, with no latest pickup


DEFAULT_REQUIREMENTS = TableRequirements()


def trip_columns(
    table: Table, area: ServiceArea, needs: TableRequirements, day: str | None
) -> dict[str, pl.Series]:
    """Parse one day, or all. Each end is one column, or two if it stays as coordinates."""
    # The TLC's files have no ids, and its cars drive round the clock.
    headers = [normalise_header(name) for name in table.sheet.header]
    taxis = any(name.startswith(("tpep", "lpep")) or name.endswith("basenum") for name in headers)
    if taxis and "requestdatetime" in headers and not table.has("time"):
        table.columns["time"] = headers.index("requestdatetime")
    places, times = _place_columns(table, area), table.choose(("earliest", "latest"), ("time",))
    table.require_unambiguous(("id", "passengers", "day"))
    ids, days = _ids(table, expected=not taxis), ServiceDays(table, times[0], guess=not taxis)
    _warn_of_unread_dates(table, days)
    if day is not None and len(table):
        ids = ids.filter(days.keep(day))
    table.flag_totals(ids)
    values = {"day": days.names, "id": ids, "earliest": days.minutes}
    values["latest"] = _latest(table, days, times, needs.window)
    values |= _places(table, area, places, needs)
    values |= read_optional(table, needs.extra, days)
    values |= _kinds(table)
    values["passengers"] = read_passengers(table, ids, needs.seats, taxis)
    _flag_duplicates(table, ids, days.names)
    if needs.strict:
        table.warn_of_unused_columns()
    if needs.immediate:
        _warn_of_bookings(table, values)
    return values


def _warn_of_unread_dates(table: Table, days: ServiceDays) -> None:
    """Warn of a column that may name days, if the trips are all taken for one day."""
    if "day" in table.reading.mapping or days.names.n_unique() > 1 or table.has("day"):
        return
    for name, cells in table.unused_columns().items():
        words = set(header_words(name))
        dated = words & {"date", "day", "weekday"} and not words & {"birth", "time", "end"}
        if dated and (days.names == "").all() and as_text(cells).drop_nulls().n_unique() > 1:
            table.warn(
                f"its trips are taken as one day; if {name!r} names their days, use "
                f"{table.option('day', name)}"
            )


def _warn_of_bookings(table: Table, values: Mapping[str, pl.Series]) -> None:
    rules = {
        "latest": (values["latest"] > values["earliest"]).any(),
        "kind": "kind" in values and (values["kind"] == "reservation").any(),
    }
    if headers := [table.header(name) for name, found in rules.items() if found]:
        table.warn(
            "each request is served as soon as possible after it is made, so these columns are "
            f"not applied: {', '.join(headers)}"
        )


def _place_columns(table: Table, area: ServiceArea) -> tuple[str, ...]:
    """Choose the node, zone or coordinate columns that suit the network."""
    if area.zones:
        return table.choose(ZONES, ENDS, COORDINATES)
    if area.network is not None and table.has(*ENDS) and _names_nodes(table, area.network):
        return ENDS
    chosen = table.choose(COORDINATES, ENDS, ZONES)
    zoned = chosen == ZONES or normalise_header(table.header(chosen[0])) == "pulocationid"
    if zoned and area.network is None:
        raise table.error("names zones; say where they lie with --centroids, or give a --network")
    return chosen


def _names_nodes(table: Table, network: Network) -> bool:
    """Return whether the origins are nodes, and not addresses or stations beside coordinates."""
    if not network.degrees:
        return True
    # A station's number may well be that of an unrelated node.
    if "station" in table.header("origin").lower() and "origin" not in table.reading.mapping:
        return False
    return any(name in network.index for name in as_text(table.peek("origin").head(_SAMPLED)))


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


def _flag_duplicates(table: Table, ids: pl.Series, days: pl.Series) -> None:
    if ids.hash().n_unique() == len(ids):  # Hashes are counted several times as fast as texts.
        return
    frame = pl.DataFrame({"id": ids, "day": days, "row": table.rows, "good": table.good()})
    first = frame.select(pl.col("row").first().over("id", "day", "good")).to_series()
    table.flag(
        first != table.rows, lambda at: f"duplicate id {ids[at]}, already used by row {first[at]}"
    )
