"""Reading optional columns, in which any cell may be empty."""

from collections.abc import Collection

import polars as pl

from flexride.core.reading.service_days import ServiceDays
from flexride.core.reading.table import AMOUNT, COUNT, Range, Table, as_text
from flexride.core.tables import MAX_VALUE, format_clock

_TIMES = (
    *("time", "earliest", "latest", "dropoff_earliest", "dropoff_latest"),
    *("promised", "booked", "cancelled"),
)
_NUMBERS = {
    **dict.fromkeys(("dwell", "max_ride", "penalty", "max_duration", "cost", "km_cost"), AMOUNT),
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
        elif column in _NUMBERS:
            values[column] = table.number(column, _NUMBERS[column], required=False)
        else:
            values[column] = table.text(column, required=False)
    return values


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
