"""The request table."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field

from flexride.core.errors import InputError
from flexride.core.files import StrPath, write_whole
from flexride.core.network import place_id
from flexride.core.tables import Row, Table, clock, read_table

_NODES = ("origin", "destination")
_COORDINATES = ("origin_lat", "origin_lon", "destination_lat", "destination_lon")
_COLUMNS = ("id", *_NODES, *_COORDINATES, "earliest", "latest", "time", "passengers", "kind", "day")
_KINDS = ("immediate", "reservation")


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
    where: str = field(default="", compare=False, kw_only=True)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where or f'request {self.id}'}: {cause}")


def read_requests(
    path: StrPath, *, day: str | None = None, window: float = 15.0, coordinates: bool = False
) -> list[Request]:
    """Read one day of requests.

    A table with one `time` gets pickup windows of `window` minutes from then. One with both node
    ids and coordinates is read by its ids, unless `coordinates` is set.
    """
    table = read_table(path, _COLUMNS)
    table.choose(("id", "passengers"))
    places = table.choose(*((_COORDINATES, _NODES) if coordinates else (_NODES, _COORDINATES)))
    times = table.choose(("earliest", "latest"), ("time",))
    requests = []
    for row in _rows_of_day(table, day):
        earliest = row.minutes(times[0])
        latest = row.minutes("latest") if "latest" in times else earliest + window
        kind = row.text("kind").lower() if table.has("kind") else "immediate"
        if kind not in _KINDS:
            raise row.error(f"kind {row.text('kind')!r} is neither {' nor '.join(_KINDS)}")
        requests.append(
            Request(
                row.text("id"),
                _place(row, "origin", places),
                _place(row, "destination", places),
                earliest,
                latest,
                row.count("passengers"),
                reserved=kind == "reservation",
                where=row.where,
            )
        )
    _refuse_misreadings(table, requests, times[0])
    return requests


def write_requests(path: StrPath, requests: Sequence[Request]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", *_NODES, "earliest", "latest", "passengers", "kind"])
    for request in requests:
        places = request.origin, request.destination
        times = clock(request.earliest), clock(request.latest)
        writer.writerow([request.id, *places, *times, request.passengers, _KINDS[request.reserved]])
    write_whole(path, text.getvalue())


def _rows_of_day(table: Table, day: str | None) -> list[Row]:
    if not table.rows:
        raise InputError(f"{table.path}: has no requests")
    if not table.has("day"):
        if day is not None:
            raise InputError(f"{table.path}: has no day column to choose day {day} from")
        return table.rows
    days = list(dict.fromkeys(row.text("day") for row in table.rows))
    if day is None and len(days) == 1:
        return table.rows
    if day not in days:
        listed = ", ".join(days[:5]) + (", ..." if len(days) > 5 else "")
        raise InputError(f"{table.path}: choose one of its days with --day: {listed}")
    return [row for row in table.rows if row.text("day") == day]


def _refuse_misreadings(table: Table, requests: list[Request], time_column: str) -> None:
    """Tables that would read without an error, and mean something else."""
    as_clock = any(":" in row.cells.get(time_column, "") for row in table.rows)
    if not as_clock and 0 < max(request.earliest for request in requests) < 1:
        raise requests[0].error("times look like fractions of a day; write them as HH:MM:SS")
    if not table.has("day") and len({row.cells.get("date") for row in table.rows}) > 1:
        raise InputError(
            f"{table.path}: has several dates; name that column day, and choose with --day"
        )
    if not table.has("kind"):
        for row in table.rows:
            for column, cell in row.cells.items():
                if cell.lower() == "reservation" and column not in _COLUMNS:
                    raise row.error(f"column {column!r} marks reservations; name it kind")


def _place(row: Row, end: str, columns: tuple[str, ...]) -> str:
    if columns == _NODES:
        return row.text(end)
    return place_id(row.number(f"{end}_lat", -90, 90), row.number(f"{end}_lon", -180, 180))
