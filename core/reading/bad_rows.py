"""Describing a table's bad rows in error messages."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

_MAX_RANGES = 60  # runs of rows for each cause


class BadRows(NamedTuple):
    """Rows that share one fault. `cause` describes the first of them."""

    rows: list[int]
    cause: str


def describe_bad_rows(faults: Sequence[BadRows]) -> str:
    messages = []
    for (first, *others), cause in faults:
        also = (
            f" (likewise {'rows' if others[1:] else 'row'} {format_row_ranges(others)})"
            if others
            else ""
        )
        messages.append(f"row {first}: {cause}{also}")
    return "; ".join(messages)


def describe_bad_row_count(faults: Sequence[BadRows]) -> str:
    count = sum(len(fault.rows) for fault in faults)
    return f"{count:,} bad row{'s' * (count != 1)}"


def format_row_ranges(rows: Sequence[int]) -> str:
    """Format row numbers as ranges, as in 2, 5-9, 14."""
    runs, shown = list[str](), 0
    for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
        if len(runs) == _MAX_RANGES:
            more = f"{len(rows) - shown:,} more, which `flexride inspect --json` lists"
            return f"{', '.join(runs)} and {more}"
        numbers = [row for _, row in run]
        runs.append(f"{numbers[0]}-{numbers[-1]}" if numbers[1:] else str(numbers[0]))
        shown += len(numbers)
    return ", ".join(runs)
