"""Splitting text into cells: with polars where the quoting is plain, and else with `csv`."""

import csv
import io
from collections.abc import Iterator
from itertools import islice, zip_longest

import polars as pl

from flexride.core.errors import InputError
from flexride.core.files import StrPath

DELIMITERS = ",;\t|"
_BATCH = 50_000  # rows that are Python objects at one time


def first_lines(data: bytes, delimiter: str, count: int) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the line number, end offset and cells of the first `count` non-blank rows."""
    stream, line = io.BytesIO(data), 1
    reader = csv.reader(map(bytes.decode, stream), delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            if any(cells := [cell.strip() for cell in record]):
                yield line, stream.tell(), cells
                if not (count := count - 1):
                    return
            line = reader.line_num + 1
    except csv.Error:
        return  # With another delimiter, these may be rows after all.


def cells_below(
    path: StrPath, data: bytes, start: int, delimiter: str, width: int
) -> tuple[pl.DataFrame, pl.Series]:
    """Parse at least `width` text columns from byte `start` on, with each row's line number."""
    above = data.count(b"\n", 0, start)
    if (cells := _plain_cells(data, above, delimiter, width)) is not None:
        return cells, pl.int_range(above + 1, above + 1 + cells.height, eager=True)
    records, lines = _records(path, data[start:].decode(), above, delimiter), list[int]()
    parts = [pl.DataFrame(schema=_schema(width))]
    while batch := list(islice(records, _BATCH)):
        lines += (line for line, _ in batch)
        columns = list(zip_longest(*(record for _, record in batch)))
        parts.append(pl.DataFrame(columns, _schema(len(columns)), orient="col"))
    # ="007" is how text is kept from a spreadsheet's guesses.
    cells = pl.concat(parts, how="diagonal").select(pl.all().str.replace(r'^="(.*)"$', "$1"))
    return cells, pl.Series(lines, dtype=pl.Int64)


def _schema(width: int) -> pl.Schema:
    return pl.Schema({str(at): pl.String() for at in range(width)})


def _plain_cells(data: bytes, above: int, delimiter: str, width: int) -> pl.DataFrame | None:
    try:
        cells = pl.read_csv(
            data,
            has_header=False,
            separator=delimiter,
            skip_lines=above,
            schema=_schema(width),
            missing_columns="insert",
            truncate_ragged_lines=False,
        )
    except pl.exceptions.PolarsError:
        return None
    odd = pl.any_horizontal(pl.all().str.contains_any(['"', "\n"]).any())
    return None if b'"' in data and cells.select(odd).item() else cells


def _records(
    path: StrPath, text: str, above: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = above + 1
    try:
        for record in reader:
            # An unclosed quote would silently swallow the rows below it.
            if any(cell.count(delimiter) >= len(record) - 1 for cell in record if "\n" in cell):
                raise csv.Error("a quote is not closed")
            if record:
                yield line, record
            line = above + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}") from None
