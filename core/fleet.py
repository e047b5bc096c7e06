"""The fleet table."""

from collections.abc import Sequence
from dataclasses import dataclass

from flexride.core.errors import InputError
from flexride.core.files import StrPath
from flexride.core.requests import coordinates_in
from flexride.core.tables import Row, read_table

_PLACES = ("start", "start_lat", "start_lon", "end", "end_lat", "end_lon")
FLEET_COLUMNS = ("id", *_PLACES, "capacity", "earliest", "latest", "max_duration", "cost")


@dataclass(frozen=True, slots=True)
class FleetEntry:
    """One vehicle. What its row leaves empty is None, for the problem's settings to fill."""

    id: str
    row: Row
    start: str | None = None
    end: str | None = None
    capacity: int | None = None
    earliest: float | None = None
    latest: float | None = None
    max_duration: float | None = None
    cost: float | None = None


def read_fleet(path: StrPath, *, coordinates: bool, extra: Sequence[str] = ()) -> list[FleetEntry]:
    """A row with both a node id and coordinates is read by its id, unless `coordinates` is set."""
    table = read_table(path, (*FLEET_COLUMNS, *extra))
    table.choose(("id",))
    if not table.rows:
        raise InputError(f"{path}: has no vehicles")
    fleet: dict[str, FleetEntry] = {}
    for row in table.rows:
        if (name := row.text("id")) in fleet:
            raise row.error(f"duplicate id {name}")
        if name.lower() in ("total", "totals", "sum"):
            raise row.error("looks like a row of totals, not a vehicle; remove it")
        fleet[name] = FleetEntry(
            name,
            row,
            _place(row, "start", coordinates),
            _place(row, "end", coordinates),
            row.count("capacity") if row.has("capacity") else None,
            row.minutes("earliest") if row.has("earliest") else None,
            row.minutes("latest") if row.has("latest") else None,
            row.amount("max_duration") if row.has("max_duration") else None,
            row.amount("cost") if row.has("cost") else None,
        )
    return list(fleet.values())


def _place(row: Row, end: str, coordinates: bool) -> str | None:
    if (row.has(f"{end}_lat") or row.has(f"{end}_lon")) and (coordinates or not row.has(end)):
        return coordinates_in(row, end)
    return row.text(end) if row.has(end) else None
