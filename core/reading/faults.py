"""Describing a table's bad rows in error messages."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

_MOST_LISTED = 60  # runs of rows for each cause


class Fault(NamedTuple):
    """Rows that share one fault. `cause` describes the first of them."""

    rows: list[int]
    cause: str


def tell(faults: Sequence[Fault]) -> str:
    messages = []
    for (first, *others), cause in faults:
        also = f" (likewise {'rows' if others[1:] else 'row'} {listed(others)})" if others else ""
        messages.append(f"row {first}: {cause}{also}")
    return "; ".join(messages)


def count_of(faults: Sequence[Fault]) -> str:
    count = sum(len(fault.rows) for fault in faults)
    return f"{count:,} bad row{'s' * (count != 1)}"


def listed(rows: Sequence[int]) -> str:
    """Format row numbers as ranges, as in 2, 5-9, 14."""
    runs, shown = list[str](), 0
    for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
        if len(runs) == _MOST_LISTED:
            more = f"{len(rows) - shown:,} more, which `flexride inspect --json` lists"
            return f"{', '.join(runs)} and {more}"
        numbers = [row for _, row in run]
        runs.append(f"{numbers[0]}-{numbers[-1]}" if numbers[1:] else str(numbers[0]))
        shown += len(numbers)
    return ", ".join(runs)
