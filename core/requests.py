"""Ride requests, and reading and writing request tables."""

import gc
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from itertools import repeat
from pathlib import Path

import polars as pl

from flexride.core.errors import InputError
from flexride.core.files import StrPath, peek_text
from flexride.core.limits import require_within
from flexride.core.network import Network, parse_place, place_id, require_matrix_fits
from flexride.core.reading.fork_safety import fork_safe
from flexride.core.reading.optional_columns import format_cells
from flexride.core.reading.options import DEFAULT_READ_OPTIONS, ReadOptions
from flexride.core.reading.places import NO_SERVICE_AREA, ServiceArea
from flexride.core.reading.schemas import REQUESTS
from flexride.core.reading.service_days import require_day as require_day
from flexride.core.reading.service_days import sort_day_names
from flexride.core.reading.table import Table, read_table
from flexride.core.reading.tntp import is_tntp, is_trip_table, sample_od_trips
from flexride.core.reading.trips import (
    DEFAULT_REQUIREMENTS,
    ENDS,
    KINDS,
    TableRequirements,
    trip_columns,
)
from flexride.core.tables import Row, format_clock, write_table

_TABLE_SUFFIXES = (".csv", ".tsv", ".gz", ".zip", ".bz2", ".xz", ".parquet", ".xlsx")
_OUTPUT_COLUMNS = ("id", *ENDS, "earliest", "latest", "passengers", "kind")


@dataclass(frozen=True, slots=True)
class Request:
    """A party that wants a ride. Places are node ids or "lat,lon"; times are minutes."""

    id: str
    origin: str
    destination: str
    earliest: float
    latest: float
    passengers: int = 1
    reserved: bool = False
    rider: str = field(default="", compare=False, kw_only=True, repr=False)
    where: str = field(default="", compare=False, kw_only=True)
    row: Row | None = field(default=None, compare=False, kw_only=True, repr=False)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where or f'request {self.id}'}: {cause}")


@fork_safe
def read_requests(
    path: StrPath,
    reading: ReadOptions = DEFAULT_READ_OPTIONS,
    area: ServiceArea = NO_SERVICE_AREA,
    needs: TableRequirements = DEFAULT_REQUIREMENTS,
    day: str | None = None,
) -> list[Request]:
    """Read the requests of the named day, or of the table's only day."""
    table = request_table(path, reading)
    values = trip_columns(table, area, needs, day)
    if (days := values["day"].drop_nulls().unique(maintain_order=True)).len() > 1:
        require_day(path, sort_day_names(days), None)
    [requests] = _by_day(table, table.settle(values, "requests"), needs).values()
    return requests


@fork_safe
def read_days(
    path: StrPath,
    reading: ReadOptions = DEFAULT_READ_OPTIONS,
    area: ServiceArea = NO_SERVICE_AREA,
    needs: TableRequirements = DEFAULT_REQUIREMENTS,
    day: str | None = None,
) -> dict[str, list[Request]]:
    """Read all days, or only the named one. A table without days gives one day named ""."""
    table = request_table(path, reading)
    return _by_day(table, table.settle(trip_columns(table, area, needs, day), "requests"), needs)


def request_table(path: StrPath, reading: ReadOptions) -> Table:
    """Open a request table, or sample one from a TNTP trip table."""
    if is_trip_table(start := peek_text(path)):
        drawn = ReadOptions(
            skip_bad_rows=reading.skip_bad_rows, centroids=reading.centroids, day_start=0
        )
        return Table(path, sample_od_trips(Path(path), reading), REQUESTS, drawn)
    if is_tntp(start):
        raise InputError(f"{path}: is a TNTP network, and has no trips; give it with --network")
    return read_table(path, REQUESTS, reading)


def find_tables(source: Path) -> dict[str, Path]:
    """Map file stems to paths, for one table or for a folder's tables in name order."""
    if not source.is_dir():
        return {source.stem: source}
    files = [path for path in sorted(source.iterdir()) if path.suffix.lower() in _TABLE_SUFFIXES]
    tables: dict[str, Path] = {}
    # Spreadsheets leave lock files, and a table that is there twice is read from its CSV.
    for path in (path for path in files if not path.name.startswith(("~$", "."))):
        tables.setdefault(Path(re.sub(r"\.(gz|zip|bz2|xz)$", "", path.name)).stem, path)
    if not tables:
        raise InputError(f"{source}: has no .csv files, nor other tables")
    return tables


def _by_day(
    table: Table, frame: pl.DataFrame, needs: TableRequirements
) -> dict[str, list[Request]]:
    days = {str(name): day for (name,), day in frame.group_by("day", maintain_order=True)}
    for name, day in days.items():
        subject = f"{table.path}, day {name}" if name else table.path
        require_within(subject, day.height, needs.most, "requests", "that is too many to plan")
        if needs.matrix and "origin_lat" in day:
            require_matrix_fits(day.select("origin_lat", "origin_lon").n_unique())
    if table.reading.sort_rows:
        days = {name: days[name][_argsort_ids(days[name]["id"])] for name in sort_day_names(days)}
    window = ("earliest", "latest") if "latest" in table.used else ()
    in_row = (*needs.extra, *window, "kind") if needs.extra else ()
    with _gc_paused():
        return {name: _build_requests(day, table.path, in_row) for name, day in days.items()}


def _argsort_ids(ids: pl.Series) -> pl.Series:
    """Return the indices that sort ids, shorter first so that numbers keep their natural order."""
    if ids.str.contains(r"^(0|[1-9][0-9]{0,17})$").all():
        return ids.cast(pl.Int64).arg_sort()
    return pl.DataFrame({"length": ids.str.len_bytes(), "id": ids}).to_struct().arg_sort()


def _build_requests(day: pl.DataFrame, path: StrPath, in_row: Sequence[str]) -> list[Request]:
    wheres = (f"{path}, row " + day["row"].cast(pl.String)).to_list()
    columns: dict[str, Iterable[object]] = {
        **{name: day[name].to_list() for name in ("id", "earliest", "latest", "passengers")},
        **{end: _place_ids(day, end) for end in ENDS},
        "reserved": (day["kind"] == "reservation").to_list() if "kind" in day else repeat(False),
        "rider": repeat(""),
        "where": wheres,
        "row": map(Row, wheres, format_cells(day, in_row)) if in_row else repeat(None),
    }
    # Filling the slots column by column is over twice as fast as a frozen class's __init__.
    requests = list(map(object.__new__, repeat(Request, day.height)))
    for slot in fields(Request):
        deque(map(getattr(Request, slot.name).__set__, requests, columns[slot.name]), maxlen=0)
    return requests


def _place_ids(day: pl.DataFrame, end: str) -> list[str]:
    if end in day:
        return day[end].to_list()
    lat, lon = day[f"{end}_lat"], day[f"{end}_lon"]
    if (lat.abs() < 1e-4).any() or (lon.abs() < 1e-4).any():  # Python formats these differently.
        return list(map(place_id, lat, lon))
    return (lat.cast(pl.String) + "," + lon.cast(pl.String)).to_list()


@contextmanager
def _gc_paused() -> Iterator[None]:
    """Pause garbage collection, which for a million new objects costs more than making them."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def parse_request(row: Row, window: float) -> Request:
    """Parse a request from a single row that has `origin`, `destination` and `kind`."""
    earliest = row.minutes("time" if "time" in row.cells else "earliest")
    return Request(
        row.text("id"),
        row.text("origin"),
        row.text("destination"),
        earliest,
        earliest + window if "time" in row.cells else row.minutes("latest"),
        row.count("passengers"),
        reserved=row.text("kind") == "reservation",
        where=row.where,
        row=row,
    )


def validated_requests(requests: Sequence[Request], network: Network | None) -> Iterator[Request]:
    """Yield each request after checking its id, its nodes and its time window."""
    if not requests:
        raise InputError("there are no requests")
    seen: dict[str, Request] = {}
    for request in requests:
        if request.id in seen:
            first = seen[request.id].where.rpartition(", ")[2] or "another request"
            raise request.error(f"duplicate id {request.id}, already used by {first}")
        seen[request.id] = request
        for end, node in (("origin", request.origin), ("destination", request.destination)):
            if network is not None and node not in network.index:
                hint = "; coordinates need no --network" if parse_place(node) else ""
                raise request.error(f"unknown node: {end} {node} is not in the network{hint}")
        if not request.earliest <= request.latest:
            raise request.error(
                f"latest {format_clock(request.latest)} "
                f"is before earliest {format_clock(request.earliest)}"
            )
        yield request


def write_requests(path: StrPath, requests: Sequence[Request]) -> None:
    write_table(path, _OUTPUT_COLUMNS, map(_cells, requests))


def write_days(path: StrPath, days: Mapping[str, Sequence[Request]]) -> None:
    rows = ([*_cells(each), name, each.rider] for name, day in days.items() for each in day)
    write_table(path, (*_OUTPUT_COLUMNS, "day", "rider"), rows)


def _cells(request: Request) -> list[object]:
    places = request.origin, request.destination
    times = format_clock(request.earliest), format_clock(request.latest)
    return [request.id, *places, *times, request.passengers, KINDS[request.reserved]]
