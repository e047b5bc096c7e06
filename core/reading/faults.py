"""Bad rows, and how they are told."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

_MOST_LISTED = 60  # runs of rows for each cause


class Fault(NamedTuple):
    """Rows that are bad in one way. `cause` quotes the first."""

    rows: list[int]
    cause: str


def tell(faults: Sequence[Fault]) -> str:
    told = []
    for (first, *others), cause in faults:
        also = f" (likewise {'rows' if others[1:] else 'row'} {listed(others)})" if others else ""
        told.append(f"row {first}: {cause}{also}")
    return "; ".join(told)


def count_of(faults: Sequence[Fault]) -> str:
    count = sum(len(fault.rows) for fault in faults)
    return f"{count:,} bad row{'s' * (count != 1)}"


def listed(rows: Sequence[int]) -> str:
    """As in 2, 5-9, 14."""
    runs, shown = list[str](), 0
    for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
        if len(runs) == _MOST_LISTED:
            more = f"{len(rows) - shown:,} more, which `flexride inspect --json` lists"
            return f"{', '.join(runs)} and {more}"
        numbers = [row for _, row in run]
        runs.append(f"{numbers[0]}-{numbers[-1]}" if numbers[1:] else str(numbers[0]))
        shown += len(numbers)
    return ", ".join(runs)
