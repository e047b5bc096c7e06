"""Reading optional columns, in which any cell may be empty."""

from collections.abc import Collection

import polars as pl

from flexride.core.reading.ids import unify_spellings
from flexride.core.reading.service_days import ServiceDays
from flexride.core.reading.table import AMOUNT, COUNT, Range, Table, as_text
from flexride.core.reading.units import DURATION_UNITS, header_unit, per_minute
from flexride.core.tables import MAX_VALUE, format_clock

_TIMES = (
    *("time", "earliest", "latest", "dropoff_earliest", "dropoff_latest"),
    *("promised", "booked", "cancelled"),
)
_DURATIONS = ("dwell", "max_ride", "max_duration")
_IDS = ("rider", "origin_zone", "destination_zone")
_NUMBERS = {
    **dict.fromkeys(("penalty", "cost", "km_cost"), AMOUNT),
    "capacity": COUNT,
    "max_coriders": Range(0, MAX_VALUE, whole=True),
}


def read_optional(
    table: Table, columns: Collection[str], days: ServiceDays
) -> dict[str, pl.Series]:
    table.require_unambiguous(columns)
    values = {}
    for column in filter(table.has, columns):
        if column in _TIMES:
            values[column] = days.other(column)
        elif column in _DURATIONS:
            values[column] = _duration(table, column)
        elif column in _IDS:
            [values[column]] = unify_spellings(table, [table.text(column, required=False)])
        elif column in _NUMBERS:
            values[column] = table.number(column, _NUMBERS[column], required=False)
        else:
            values[column] = table.text(column, required=False)
    return values


def _duration(table: Table, column: str) -> pl.Series:
    """Read a duration as minutes, which is also its unit unless its header names another."""
    values = table.number(column, AMOUNT, required=False)
    unit = header_unit(header := table.header(column), DURATION_UNITS)
    if unit is None and table.reading.time_unit in ("seconds", "hours") and values.count():
        table.warn(
            f"{header} is read as minutes, since time_unit is for times of day; for another unit, "
            f"head it like {column} ({table.reading.time_unit})"
        )
    table.units.append(f"{column} in {unit or 'minutes'}")
    return table.require_range(values / per_minute(unit or "minutes"), AMOUNT)


def format_cells(frame: pl.DataFrame, columns: Collection[str]) -> list[dict[str, str]]:
    """Format each row's cells as text, with clock times and decimal points."""
    texts = {
        name: ["" if time is None else format_clock(time) for time in frame[name]]
        if name in _TIMES
        else as_text(frame[name]).fill_null("").to_list()
        for name in columns
        if name in frame.columns
    }
    return [{name: cells[at] for name, cells in texts.items()} for at in range(frame.height)]
