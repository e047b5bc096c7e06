"""Reading a text, Parquet, workbook or zip file as a header and the raw cells below it."""

import io
import re
import zipfile
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import polars as pl

from flexride.core.encodings import as_utf8
from flexride.core.errors import InputError, warn
from flexride.core.files import (
    BAD_ARCHIVE,
    PARQUET,
    WORKBOOKS,
    ZIP,
    StrPath,
    archived_files,
    read_bytes,
)
from flexride.core.limits import MAX_BYTES, MAX_ROWS, require_within
from flexride.core.reading import delimited
from flexride.core.reading.options import ReadOptions

# How well a row would do as the header, which is 0 if not at all.
HeaderScore = Callable[[Sequence[str]], int]

_HEADER_WITHIN = 50  # rows, to pass over the titles that exports put first
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_START = 2**16  # bytes that hold a header
_SPLIT = "split it by day or by week"


@dataclass(frozen=True)
class Sheet:
    """A table's header and raw cells, which are text except in Parquet.

    `cells` has at least the columns of `header`. `rows` holds each row's number in the file, and
    `form` describes the file's format.
    """

    header: list[str]
    header_row: int
    cells: pl.DataFrame
    rows: pl.Series
    form: dict[str, str]
    has_nul: bool = False


def read_sheet(path: StrPath, score: HeaderScore, reading: ReadOptions) -> Sheet:
    """Read a file whose header is the best-scoring row, or else the first of the widest rows."""
    data = read_bytes(path)
    if data.startswith(ZIP):
        data = _archived_table(path, data, score, reading.sheet)
    if data.startswith(PARQUET):
        return _from_parquet(path, data)
    if data.startswith(WORKBOOKS):
        return _from_workbook(path, data, score, reading.sheet)
    require_within(path, max(data.count(b"\n"), data.count(b"\r")), MAX_ROWS, "rows", _SPLIT)
    text, encoding = as_utf8(path, data, reading.encoding, table=True)
    if re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]"0-9].*[,\[{\]]\s*(\n|$)|\[\s*\n)', text[:_START]):
        raise InputError(f"{path}: is JSON, and not a table; save it as CSV")
    return replace(_from_text(path, text, encoding, score), has_nul=b"\0" in text)


def _archived_table(path: StrPath, data: bytes, score: HeaderScore, wanted: str | None) -> bytes:
    """Unpack the text table whose header fits best. A workbook is returned as it is."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if _WORKBOOK_PARTS.intersection(names := archived_files(archive)):
            return data
        points = dict.fromkeys(names, 0)
        for name in names:
            start = archive.open(name).read(_START).replace(b"\0", b"").decode("ascii", "ignore")
            with suppress(ValueError):
                points[name] = max(score(header) for *_, header in _first_lines(start.encode()))
        if not any(points.values()):
            raise InputError(f"{path}: has no such table among {', '.join(names[:10])}; unpack it")
        name = _choose(path, points, wanted)
        require_within(path, archive.getinfo(name).file_size, MAX_BYTES, "bytes unpacked", _SPLIT)
        return archive.read(name)
    except InputError:
        raise
    except (*BAD_ARCHIVE, OSError):
        raise InputError(
            f"{path}: is damaged, locked or cut short, and cannot be unpacked"
        ) from None


def _rank(score: HeaderScore, cells: Sequence[str]) -> tuple[int, int]:
    return (
        (points, 0)
        if (points := score(cells))
        else (0, max(at for at, cell in enumerate(cells) if cell))
    )


def _first_lines(data: bytes) -> list[tuple[str, int, int, list[str]]]:
    return [
        (delimiter, *line)
        for delimiter in delimited.DELIMITERS
        for line in delimited.first_lines(data, delimiter, _HEADER_WITHIN)
    ]


def _from_text(path: StrPath, data: bytes, encoding: str, score: HeaderScore) -> Sheet:
    if not (candidates := _first_lines(data)):
        raise InputError(f"{path}: is empty")
    delimiter, row, end, header = max(candidates, key=lambda each: _rank(score, each[-1]))
    cells, rows = delimited.cells_below(path, data, end, delimiter, len(header))
    form = {"format": "text", "encoding": encoding, "separator": delimiter}
    return _sheet(header, row, cells, rows, form)


def _from_parquet(path: StrPath, data: bytes) -> Sheet:
    try:
        count = pl.scan_parquet(io.BytesIO(data)).select(pl.len()).collect().item()
        require_within(path, count, MAX_ROWS, "rows", _SPLIT)
        frame = pl.read_parquet(io.BytesIO(data))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{path}: is damaged or cut short, and no Parquet file: {error}") from None
    rows = pl.int_range(1, frame.height + 1, eager=True)
    return _sheet(frame.columns, 0, frame, rows, {"format": "Parquet"})


def _from_workbook(path: StrPath, data: bytes, score: HeaderScore, wanted: str | None) -> Sheet:
    import fastexcel

    try:
        if data.startswith(ZIP):
            _check_archive(path, zipfile.ZipFile(io.BytesIO(data)))
        book = fastexcel.read_excel(data)

        def load(name: str, kind: fastexcel.DType) -> pl.DataFrame:
            return book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()

        texts = {name: load(name, "string") for name in book.sheet_names}
        name, at, header = _choose_sheet(path, texts, score, wanted)
        numbers = load(name, "float")
    except InputError:
        raise
    except (fastexcel.FastExcelError, pl.exceptions.PanicException, OSError, *BAD_ARCHIVE):
        raise InputError(
            f"{path}: is no workbook that can be read; it may be cut short or locked"
        ) from None
    # As text, a fraction has been rounded to nine places.
    cells = pl.select(
        pl.when(text.str.contains(r"\.[0-9]{6}") & number.is_not_null())
        .then(number.cast(pl.String))
        .otherwise(text)
        .alias(text.name)
        for text, number in zip(texts[name], numbers, strict=True)
    )[at + 1 :]
    rows = pl.int_range(at + 2, at + 2 + cells.height, eager=True)
    return _sheet(header, at + 1, cells, rows, {"format": "workbook", "sheet": name})


def _check_archive(path: StrPath, archive: zipfile.ZipFile) -> None:
    size = sum(part.file_size for part in archive.infolist())
    require_within(path, size, MAX_BYTES, "bytes when unpacked", "save it as CSV")
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    if errors := sum(archive.read(name).count(b' t="e"') for name in sheets):
        warn(f"{path}: cells with an error such as #N/A count as empty, and it has {errors:,}")


def _choose_sheet(
    path: StrPath, texts: dict[str, pl.DataFrame], score: HeaderScore, wanted: str | None
) -> tuple[str, int, list[str]]:
    """Choose a worksheet, and return its name and its header's row index and cells."""
    best = {}
    for name, frame in texts.items():
        rows = enumerate([(cell or "").strip() for cell in row] for row in frame.iter_rows())
        if first := list(islice((row for row in rows if any(row[1])), _HEADER_WITHIN)):
            best[name] = max(first, key=lambda row: _rank(score, row[1]))
    if not best:
        raise InputError(f"{path}: is empty")
    points = {name: score(header) for name, (_, header) in best.items()}
    name = _choose(path, points, wanted, texts)
    return name, *best[name]


def _choose(
    path: StrPath, points: dict[str, int], wanted: str | None, others: Collection[str] = ()
) -> str:
    """Choose among a file's tables by their headers' scores. `others` may name empty ones too."""
    # A header with all that is needed scores over twice as much as one without.
    fitting = [name for name in points if 2 * points[name] >= max(points.values())]
    listed, names = ", ".join(fitting), {*points, *others}
    if wanted is not None and wanted not in names and any(points.values()) and len(names) > 1:
        raise InputError(f"{path}: has no sheet {wanted!r}; choose from {listed}")
    if wanted not in fitting and len(fitting) > 1 and any(points.values()):
        raise InputError(f"{path}: has several such tables; choose with --set sheet=NAME: {listed}")
    return wanted if wanted in fitting else fitting[0]


def _sheet(
    header: list[str], row: int, cells: pl.DataFrame, rows: pl.Series, form: dict[str, str]
) -> Sheet:
    """Build a sheet without its blank rows and trailing blank headers."""
    while header and not header[-1]:
        header = header[:-1]
    blank = pl.repeat(True, cells.height, eager=True)
    for column in cells:
        blank &= empty_cells(column)
        if not blank.any():
            return Sheet(header, row, cells, rows, form)
    return Sheet(header, row, cells.filter(~blank), rows.filter(~blank), form)


def empty_cells(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String or column.null_count() == len(column):
        return column.is_null()
    return column.str.strip_chars().str.len_bytes().fill_null(0) == 0
