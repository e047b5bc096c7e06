"""The request table."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from flexride.core.errors import InputError
from flexride.core.files import StrPath, write_whole
from flexride.core.network import Network, parse_place, place_id
from flexride.core.tables import Row, Table, clock, read_table

_NODES = ("origin", "destination")
_COORDINATES = ("origin_lat", "origin_lon", "destination_lat", "destination_lon")
REQUEST_COLUMNS = (
    "id",
    *_NODES,
    *_COORDINATES,
    "earliest",
    "latest",
    "time",
    "passengers",
    "kind",
    "day",
)
_KINDS = ("immediate", "reservation")
# The paratransit export of CARTA, Chattanooga.
_CARTA_COLUMNS = {
    "bookingid": "id",
    "sch_time_in_hh:mm:ss": "time",
    "ldate": "day",
    "pickup_lat": "origin_lat",
    "pickup_lon": "origin_lon",
    "dropoff_lat": "destination_lat",
    "dropoff_lon": "destination_lon",
    "passenger_types": "passengers",
}
_WHEELCHAIR_SEATS = 3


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


def read_requests(
    path: StrPath,
    *,
    day: str | None = None,
    window: float = 15.0,
    coordinates: bool = False,
    extra: Sequence[str] = (),
) -> list[Request]:
    """Read one day of requests.

    A table with one `time` gets pickup windows of `window` minutes from then. One with both node
    ids and coordinates is read by its ids, unless `coordinates` is set. `extra` names the
    columns that the caller will read from each request's row.
    """
    table = _request_table(path, extra)
    return _requests_in(table, _rows_of_day(table, day), window, coordinates)


def read_days(
    path: StrPath, *, window: float, coordinates: bool, extra: Sequence[str] = ()
) -> dict[str, list[Request]]:
    """As `read_requests`, for every day. That of a table without a day column is named ""."""
    table, days = _request_table(path, extra), defaultdict(list)
    for request in _requests_in(table, table.rows, window, coordinates):
        assert request.row is not None
        days[request.row.text("day") if table.has("day") else ""].append(request)
    return dict(days)


def tables_in(source: Path) -> list[Path]:
    """A table, or those of a folder in the order of their names."""
    tables = sorted(source.glob("*.csv")) if source.is_dir() else [source]
    if not tables:
        raise InputError(f"{source}: has no .csv files")
    return tables


def require_day(path: StrPath, days: Collection[str], day: str | None) -> str:
    """The day asked for, or the only one."""
    if day is not None and "" in days:
        raise InputError(f"{path}: has no day column to choose day {day} from")
    if day is None and len(days) == 1:
        return next(iter(days))
    if day is None or day not in days:
        listed = ", ".join(list(days)[:5]) + (", ..." if len(days) > 5 else "")
        raise InputError(f"{path}: choose one of its days with --day: {listed}")
    return day


def _request_table(path: StrPath, extra: Sequence[str]) -> Table:
    table = read_table(path, (*REQUEST_COLUMNS, *extra), also=_CARTA_COLUMNS)
    if table.has(*_CARTA_COLUMNS) and not table.has("id"):
        table = _from_carta(table)
    table.choose(("id", "passengers"))
    if not table.rows:
        raise InputError(f"{table.path}: has no requests")
    return table


def _requests_in(table: Table, rows: list[Row], window: float, coordinates: bool) -> list[Request]:
    places = table.choose(*((_COORDINATES, _NODES) if coordinates else (_NODES, _COORDINATES)))
    times = table.choose(("earliest", "latest"), ("time",))
    requests = [_request(row, places, times, window, table.has("kind")) for row in rows]
    _refuse_misreadings(table, requests, times[0])
    return requests


def request_in(row: Row, window: float) -> Request:
    """From a row that stands alone, with `origin`, `destination` and `kind`."""
    times = ("time",) if "time" in row.cells else ("earliest", "latest")
    return _request(row, _NODES, times, window, has_kind=True)


def _request(
    row: Row, places: tuple[str, ...], times: tuple[str, ...], window: float, has_kind: bool
) -> Request:
    earliest = row.minutes(times[0])
    latest = row.minutes("latest") if "latest" in times else earliest + window
    kind = row.text("kind").lower() if has_kind else "immediate"
    if kind not in _KINDS:
        raise row.error(f"kind {row.text('kind')!r} is neither {' nor '.join(_KINDS)}")
    return Request(
        row.text("id"),
        _place(row, "origin", places),
        _place(row, "destination", places),
        earliest,
        latest,
        row.count("passengers"),
        reserved=kind == "reservation",
        where=row.where,
        row=row,
    )


def checked(requests: Sequence[Request], network: Network | None) -> Iterator[Request]:
    """Each request, once it is seen to make sense on this network whatever the problem."""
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
                f"latest {clock(request.latest)} is before earliest {clock(request.earliest)}"
            )
        yield request


def write_requests(path: StrPath, requests: Sequence[Request]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", *_NODES, "earliest", "latest", "passengers", "kind"])
    for request in requests:
        places = request.origin, request.destination
        times = clock(request.earliest), clock(request.latest)
        writer.writerow([request.id, *places, *times, request.passengers, _KINDS[request.reserved]])
    write_whole(path, text.getvalue())


def _from_carta(table: Table) -> Table:
    rows = []
    for row in table.rows:
        seats = 0
        for party in row.text("passenger_types").split(","):
            if not (match := re.fullmatch(r"([A-Z]{2})(\d+)", party.strip())):
                raise row.error(f"passenger type {party!r} is not like AM2 or WH1")
            seats += int(match[2]) * (_WHEELCHAIR_SEATS if match[1] == "WH" else 1)
        cells = {_CARTA_COLUMNS.get(column, column): cell for column, cell in row.cells.items()}
        rows.append(replace(row, cells=cells | {"passengers": str(seats)}))
    return Table(table.path, [_CARTA_COLUMNS.get(name, name) for name in table.columns], rows)


def _rows_of_day(table: Table, day: str | None) -> list[Row]:
    days = [row.text("day") if table.has("day") else "" for row in table.rows]
    chosen = require_day(table.path, dict.fromkeys(days), day)
    return [row for row, name in zip(table.rows, days, strict=True) if name == chosen]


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
                if cell.lower() == "reservation" and column not in REQUEST_COLUMNS:
                    raise row.error(f"column {column!r} marks reservations; name it kind")


def _place(row: Row, end: str, columns: tuple[str, ...]) -> str:
    if columns == _NODES:
        return row.text(end)
    return coordinates_in(row, end)


def coordinates_in(row: Row, end: str) -> str:
    return place_id(row.number(f"{end}_lat", -90, 90), row.number(f"{end}_lon", -180, 180))
