"""Reading and writing fleet tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from flexride.core.errors import InputError
from flexride.core.files import StrPath
from flexride.core.network import place_id
from flexride.core.reading.bad_rows import format_row_ranges
from flexride.core.reading.fork_safety import fork_safe
from flexride.core.reading.optional_columns import format_cells, read_optional
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.places import ServiceArea, read_coordinates, read_places, snap_to_network
from flexride.core.reading.schemas import FLEET
from flexride.core.reading.service_days import ServiceDays
from flexride.core.reading.table import Table, read_table
from flexride.core.tables import Row, write_table

OPTIONAL_FLEET_COLUMNS = ("capacity", "latest", "max_duration", "cost")


@dataclass(frozen=True, slots=True)
class FleetEntry:
    """One row of a fleet table. Empty cells are None, for the problem's settings to fill."""

    id: str
    row: Row
    start: str | None = None
    end: str | None = None
    capacity: int | None = None
    earliest: float | None = None
    latest: float | None = None
    max_duration: float | None = None
    cost: float | None = None


@fork_safe
def read_fleet(
    path: StrPath,
    reading: ReadOptions,
    area: ServiceArea,
    *,
    coordinates: bool,
    count: int | None = None,
    optional: Sequence[str] = OPTIONAL_FLEET_COLUMNS,
    strict: bool = False,
) -> list[FleetEntry]:
    """Read the first `count` vehicles, with the `optional` columns.

    A row with both a node and coordinates is read by its node, unless `coordinates` is set.
    If `strict`, a column that is not read gets a warning.
    """
    table = read_table(path, FLEET, reading)
    values = fleet_columns(table, area, coordinates, optional)
    if strict:
        table.warn_of_unused_columns()
    frame = table.settle(values, "vehicles")
    if (count or 0) > frame.height:
        raise InputError(f"{path}: has {frame.height} vehicles, not {count}")
    rows = zip(frame["row"], format_cells(frame, values), strict=True)
    fleet = [_entry(Row(f"{path}, row {number}", cells)) for number, cells in rows][:count]
    # Row order is kept only where it assigns vehicles to several depots.
    if reading.sort_rows and (len(area.depots) < 2 or all(entry.start for entry in fleet)):
        fleet.sort(key=lambda entry: (len(entry.id.encode()), entry.id))
    return fleet


def fleet_columns(
    table: Table, area: ServiceArea, coordinates: bool, optional: Sequence[str]
) -> dict[str, pl.Series]:
    table.choose(("id",))
    if len(table.columns) < 2:
        raise table.error("needs a column beside id, such as start or capacity; see --columns")
    table.require_unambiguous(("start", "end", "earliest"))
    ids, days = table.text("id"), ServiceDays(table, "earliest", required=False, guess=False)
    values = {"id": ids, "earliest": days.minutes} | read_optional(table, optional, days)
    values |= {end: _places(table, end, area, coordinates) for end in ("start", "end")}
    table.flag_totals(ids)
    table.flag(~ids.is_first_distinct(), lambda at: f"duplicate id {ids[at]}")
    bare = pl.DataFrame(values).select(pl.all_horizontal(pl.exclude("id").is_null())).to_series()
    if (bare := bare & table.good()).any() and not bare.all():
        rows = format_row_ranges(table.rows.filter(bare).to_list())
        table.warn(f"a row with only an id counts as a vehicle; if it is a note, remove it: {rows}")
    return values


def write_fleet(path: StrPath, fleet: Sequence[FleetEntry]) -> None:
    write_table(path, list(fleet[0].row.cells), (entry.row.cells.values() for entry in fleet))


def _places(table: Table, end: str, area: ServiceArea, coordinates: bool) -> pl.Series:
    names = points = pl.repeat(None, len(table), dtype=pl.String, eager=True)
    if table.has(end):
        names = read_places(table, end, area, required=False)
    pair = f"{end}_lat", f"{end}_lon"
    if any(map(table.has, pair)) and (coordinates or names.has_nulls()):
        table.choose(pair)
        lat, lon = read_coordinates(table, pair, area, required=False)
        if area.network is not None and lat.count():
            points = snap_to_network(table, end, lat, lon, area.network)
        else:
            ids = [None if None in each else place_id(*each) for each in zip(lat, lon, strict=True)]
            points = pl.Series(ids, dtype=pl.String)
    return points.fill_null(names) if coordinates else names.fill_null(points)


def _entry(row: Row) -> FleetEntry:
    return FleetEntry(
        row.text("id"),
        row,
        row.cells["start"] or None,
        row.cells["end"] or None,
        row.count("capacity") if row.has("capacity") else None,
        row.minutes("earliest") if row.has("earliest") else None,
        row.minutes("latest") if row.has("latest") else None,
        row.amount("max_duration") if row.has("max_duration") else None,
        row.amount("cost") if row.has("cost") else None,
    )
