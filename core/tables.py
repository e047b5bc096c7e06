"""Table rows that report their file and line in errors, clock times, and CSV writing."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flexride.core.errors import InputError
from flexride.core.files import StrPath, write_atomically

MAX_VALUE = 1e9  # keeps counts within 32 bits, and sums precise
# These two patterns must be valid in both Python and polars.
CLOCK_PATTERN = (
    r"([0-9]{1,3})[:h]([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?\s*(?:([ap])\.?\s?m\.?)?"
)
MINUTES_PATTERN = r"(?:0|[1-9][0-9]{0,3})(?:[.,][0-9]+)?"  # 0705 would not mean minute 705
NOT_A_TIME = "is not a time like 07:05:00, 7:05 PM or 425"


@dataclass(frozen=True, slots=True)
class Row:
    """One row's cells by column. Each accessor names the file and row when it fails."""

    where: str
    cells: dict[str, str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def has(self, column: str) -> bool:
        return bool(self.cells.get(column))

    def text(self, column: str) -> str:
        if not self.has(column):
            raise self.error(f"{column} is empty")
        return self.cells[column]

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        text = self.text(column)
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{column} {text!r} is not a number")
        if not low <= value <= high:
            limit = f"below {low:g}" if value < low else f"above {high:g}"
            raise self.error(f"{column} {text} is {limit}")
        return value

    def amount(self, column: str) -> float:
        return self.number(column, 0, MAX_VALUE)

    def count(self, column: str, low: int = 1) -> int:
        value = self.number(column, low, MAX_VALUE)
        if not value.is_integer():
            raise self.error(f"{column} {self.text(column)} is not a whole number")
        return int(value)

    def minutes(self, column: str) -> float:
        """Parse a clock time or a plain number as minutes since midnight."""
        text = self.text(column)
        if re.fullmatch(MINUTES_PATTERN, text):
            return self.number(column)
        if (minutes := parse_clock(text)) is None:
            raise self.error(f"{column} {text!r} {NOT_A_TIME}")
        return minutes


def parse_clock(text: str) -> float | None:
    """Parse a clock time as minutes since midnight, or return None if it is not one."""
    match = re.fullmatch(CLOCK_PATTERN, text.lower())
    if match is None or (match[4] and not 1 <= int(match[1]) <= 12):
        return None
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4] == "p" else 0)
    return hours * 60 + int(match[2]) + float(match[3] or 0) / 60


def format_clock(minutes: float) -> str:
    """Format minutes since midnight as HH:MM:SS, with a fraction of a second only if needed."""
    whole_minutes, seconds = divmod(round(minutes * 60, 6), 60)
    hours, rest = divmod(int(whole_minutes), 60)
    return f"{hours:02}:{rest:02}:{seconds:09.6f}".rstrip("0").removesuffix(".")


def write_table(path: StrPath, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    write_atomically(path, text.getvalue())
