"""Delimited text tables whose rows know where they came from."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from flexride.core.errors import InputError
from flexride.core.files import StrPath, read_text

LARGEST = 1e9  # keeps counts within 32 bits, and sums precise
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 20  # rows, to pass over the titles that exports put first
_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*([ap]m)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Row:
    """One row's cells by column. Each accessor names the file and row when it fails."""

    where: str
    cells: dict[str, str]
    decimal_comma: bool = False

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
            value = float(text.replace(",", ".") if self.decimal_comma else text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{column} {text!r} is not a number")
        if not low <= value <= high:
            limit = f"below {low:g}" if value < low else f"above {high:g}"
            raise self.error(f"{column} {text} is {limit}")
        return value

    def amount(self, column: str) -> float:
        text = self.text(column)
        grouped = self.decimal_comma and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text)
        if grouped and any(re.fullmatch(r"-?\d+,\d+", cell) for cell in self.cells.values()):
            raise self.error(f"{column} {text} is ambiguous beside decimal commas; drop the point")
        return self.number(column, 0, LARGEST)

    def count(self, column: str, low: int = 1) -> int:
        value = self.number(column, low, LARGEST)
        if not value.is_integer():
            raise self.error(f"{column} {self.text(column)} is not a whole number")
        return int(value)

    def minutes(self, column: str) -> float:
        """Minutes since midnight, from a clock time or a plain number of minutes."""
        text = self.text(column)
        if re.fullmatch(r"(0|[1-9]\d{0,3})([.,]\d+)?", text):  # 0705 would not mean minute 705
            return self.number(column)
        if (minutes := parse_clock(text)) is None:
            raise self.error(f"{column} {text!r} is not a time like 07:05:00, 7:05 PM or 425")
        return minutes


@dataclass(frozen=True)
class Table:
    path: StrPath
    columns: list[str]
    rows: list[Row]

    def has(self, *columns: str) -> bool:
        return all(column in self.columns for column in columns)

    def choose(self, *choices: tuple[str, ...]) -> tuple[str, ...]:
        """The first set of columns that the table has in full."""
        for choice in choices:
            if self.has(*choice):
                return choice
        wanted = " or ".join(", ".join(choice) for choice in choices)
        raise InputError(f"{self.path}: needs {wanted} among its columns {', '.join(self.columns)}")


def read_table(path: StrPath, expected: Collection[str], also: Collection[str] = ()) -> Table:
    """Read a table whose header is the first row with two `expected` columns, or all of `also`."""
    text = read_text(path)
    for delimiter in _DELIMITERS:
        records = _records(path, text, delimiter)
        for _, (line, cells) in zip(range(_HEADER_WITHIN), records, strict=False):
            columns = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
            if len(set(columns) & set(expected)) >= 2 or (also and set(also) <= set(columns)):
                if twice := [name for name in expected if columns.count(name) > 1]:
                    raise InputError(f"{path}, row {line}: column {twice[0]} appears twice")
                rows = [_row(path, columns, delimiter, *record) for record in records]
                return Table(path, columns, rows)
    raise InputError(f"{path}: found no header row with columns such as {', '.join(expected)}")


def read_grid(path: StrPath) -> list[Row]:
    """Read a table without column names; the cells are keyed "column 1", "column 2", ..."""
    text = read_text(path)
    delimiter = max(_DELIMITERS, key=text.lstrip().partition("\n")[0].count)
    return [
        _row(path, [f"column {n + 1}" for n in range(len(cells))], delimiter, line, cells)
        for line, cells in _records(path, text, delimiter)
    ]


def parse_clock(text: str) -> float | None:
    """Minutes since midnight, or None if the text is no clock time."""
    match = _CLOCK.fullmatch(text)
    if match is None or (match[4] and not 1 <= int(match[1]) <= 12):
        return None
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "pm" else 0)
    return hours * 60 + int(match[2]) + float(match[3] or 0) / 60


def clock(minutes: float) -> str:
    """Minutes since midnight as HH:MM:SS, with a fraction of a second only if there is one."""
    whole_minutes, seconds = divmod(round(minutes * 60, 6), 60)
    hours, rest = divmod(int(whole_minutes), 60)
    return f"{hours:02}:{rest:02}:{seconds:09.6f}".rstrip("0").removesuffix(".")


def _records(path: StrPath, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with the line that it starts on."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            # An unclosed quote would silently swallow the rows below it.
            if any(cell.count(delimiter) >= len(record) - 1 for cell in record if "\n" in cell):
                raise csv.Error("a quote is not closed")
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}") from None


def _row(path: StrPath, columns: list[str], delimiter: str, line: int, cells: list[str]) -> Row:
    row = Row(f"{path}, row {line}", dict(zip(columns, cells, strict=False)), delimiter == ";")
    if len(cells) > len(columns):
        raise row.error(f"has {len(cells)} cells, but the header has {len(columns)}")
    return row
