"""Reading a text, Parquet or workbook file as a header and the raw cells below it."""

import io
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

import polars as pl

from flexride.core.encodings import as_utf8
from flexride.core.errors import InputError, warn
from flexride.core.files import PACKED_WORKBOOK, PARQUET, WORKBOOKS, StrPath, read_bytes
from flexride.core.limits import MAX_BYTES, MAX_ROWS, require_within
from flexride.core.reading import delimited
from flexride.core.reading.options import ReadOptions

HeaderScore = Callable[
    [Sequence[str]], int
]  # how well a row would do as the header; 0 if not at all

_HEADER_WITHIN = 50  # rows, to pass over the titles that exports put first
_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError)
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


def read_sheet(path: StrPath, score: HeaderScore, reading: ReadOptions) -> Sheet:
    """Read a file whose header is the best-scoring row, or else the first of the widest rows."""
    data = read_bytes(path)
    if data.startswith(PARQUET):
        return _from_parquet(path, data)
    if data.startswith(WORKBOOKS):
        return _from_workbook(path, data, score, reading.sheet)
    require_within(path, max(data.count(b"\n"), data.count(b"\r")), MAX_ROWS, "rows", _SPLIT)
    return _from_text(path, *as_utf8(path, data, reading.encoding), score)


def _rank(score: HeaderScore, cells: Sequence[str]) -> tuple[int, int]:
    return (
        (points, 0)
        if (points := score(cells))
        else (0, max(at for at, cell in enumerate(cells) if cell))
    )


def _from_text(path: StrPath, data: bytes, encoding: str, score: HeaderScore) -> Sheet:
    candidates = [
        (delimiter, *line)
        for delimiter in delimited.DELIMITERS
        for line in delimited.first_lines(data, delimiter, _HEADER_WITHIN)
    ]
    if not candidates:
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
        if data.startswith(PACKED_WORKBOOK):
            _check_archive(path, zipfile.ZipFile(io.BytesIO(data)))
        book = fastexcel.read_excel(data)

        def load(name: str, kind: fastexcel.DType) -> pl.DataFrame:
            return book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()

        texts = {name: load(name, "string") for name in book.sheet_names}
        name, at, header = _choose_sheet(path, texts, score, wanted)
        numbers = load(name, "float")
    except InputError:
        raise
    except (fastexcel.FastExcelError, pl.exceptions.PanicException, *_BAD_ARCHIVE):
        raise InputError(
            f"{path}: is no workbook that can be read; it may be cut short, locked or an archive"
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
    # A header with all that is needed scores over twice as much as one without.
    fitting = [name for name in best if 2 * points[name] >= max(points.values())]
    listed = ", ".join(fitting)
    if wanted is not None and wanted not in texts and any(points.values()) and len(texts) > 1:
        raise InputError(f"{path}: has no sheet {wanted!r}; choose from {listed}")
    if wanted not in fitting and len(fitting) > 1 and any(points.values()):
        raise InputError(f"{path}: has several such tables; choose with --set sheet=NAME: {listed}")
    name = wanted if wanted in fitting else fitting[0]
    return name, *best[name]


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
