"""A table with standard column names, whose columns are parsed and validated one at a time."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import polars as pl

from flexride.core.errors import InputError, warn
from flexride.core.files import StrPath
from flexride.core.reading import numbers
from flexride.core.reading.bad_rows import BadRows, describe_bad_row_count, describe_bad_rows
from flexride.core.reading.columns import TableSchema, normalise_header
from flexride.core.reading.notes import note_reading
from flexride.core.reading.options import DEFAULT_READ_OPTIONS, ReadOptions
from flexride.core.reading.sheets import Sheet, empty_cells, read_sheet
from flexride.core.reading.unapplied import looks_like_rule
from flexride.core.tables import MAX_VALUE

Cause = Callable[[int], str]  # builds a message from a row's index at the time it was flagged

_COMPLETE = 100  # points for a header that has all that is needed
_MAX_NAMED = 8  # columns in one line


class Range(NamedTuple):
    low: float = -math.inf
    high: float = math.inf
    whole: bool = False


ANY, AMOUNT, COUNT = Range(), Range(0, MAX_VALUE), Range(1, MAX_VALUE, whole=True)
LATITUDE, LONGITUDE = Range(-90, 90), Range(-180, 180)


class _Flagged(NamedTuple):
    rows: pl.Series
    places: pl.Series
    cause: Cause


def header_score(header: Sequence[str], schema: TableSchema, reading: ReadOptions) -> int:
    found = schema.match(header, reading.mapping, not reading.verbatim)
    return 0 if len(found) < 2 else len(found) + _COMPLETE * schema.is_satisfied_by(found)


def read_table(
    path: StrPath, schema: TableSchema, reading: ReadOptions = DEFAULT_READ_OPTIONS
) -> "Table":
    sheet = read_sheet(path, lambda header: header_score(header, schema, reading), reading)
    return Table(path, sheet, schema, reading)


class Table:
    """An input table. Bad cells are flagged and read as null, and `settle` reports them."""

    def __init__(
        self, path: StrPath, sheet: Sheet, schema: TableSchema, reading: ReadOptions
    ) -> None:
        self.path, self.sheet, self.schema, self.reading = path, sheet, schema, reading
        self.rows, self._cells = sheet.rows, sheet.cells
        self._flagged: list[_Flagged] = []
        self._matched = schema.match(sheet.header, reading.mapping, not reading.verbatim)
        self.columns = {ours: at[0] for ours, at in self._matched.items() if len(at) == 1}
        self._decimal = None if reading.verbatim else reading.decimal
        self.used: set[str] = set()
        self._dropped: dict[str, int] = {}
        self._warned: set[str] = set()
        self.notes: list[str] = []
        self.units: list[str] = []
        self.description = ""  # of how it was read, once it is settled
        self._require_mapped()
        width = len(sheet.header)
        for at in reversed(range(width, self._cells.width)):
            self._flag_surplus(at, width)

    def __len__(self) -> int:
        return len(self.rows)

    def error(self, cause: str, at: int | None = None) -> InputError:
        return InputError(f"{self.where(at)}: {cause}")

    def where(self, at: int | None = None) -> str:
        return str(self.path) if at is None else f"{self.path}, row {self.rows[at]}"

    def warn(self, note: str) -> None:
        self.notes.append(note)
        warn(f"{self.path}: {note}")

    def has(self, *columns: str) -> bool:
        return all(column in self.columns for column in columns)

    def header(self, column: str) -> str:
        return self.sheet.header[self.columns[column]]

    def choose(self, *choices: tuple[str, ...]) -> tuple[str, ...]:
        """Return the first of these sets of columns that the table has in full."""
        for choice in choices:
            if self.has(*choice):
                return choice
        nearest = max(choices, key=lambda choice: sum(c in self._matched for c in choice))
        self.require_unambiguous(nearest)
        if sum(bool(re.fullmatch(r"-?[0-9.,:]+", name)) for name in self.sheet.header) > 1:
            needed = ",".join(name for need in self.schema.needs for name in need[0])
            raise self.error(f"has no header; name its columns in a first line, such as {needed}")
        wanted = " or ".join(", ".join(choice) for choice in choices)
        missing = next(column for column in nearest if not self.has(column))
        raise self.error(
            f"needs {wanted} among its columns {self._listed}; name yours with "
            f"{self.option(missing, 'NAME')}"
        )

    def require_unambiguous(self, columns: Collection[str]) -> None:
        for ours, places in self._matched.items():
            if ours in columns and len(places) > 1:
                first, second, *_ = (self.sheet.header[at] for at in places)
                where = f"{self.path}, row {self.sheet.header_row}"
                if first.lower() == second.lower():
                    raise InputError(f"{where}: column {ours} appears twice")
                raise InputError(
                    f"{where}: both {first!r} and {second!r} could be {ours}; choose with "
                    f"{self.option(ours, first)}"
                )

    def option(self, column: str, theirs: str) -> str:
        ours = column if self.schema.owns(column) else f"{self.schema.name}.{column}"
        return f'--columns "{ours}={theirs}"'

    def unused_columns(self) -> dict[str, pl.Series]:
        """Return the columns that have not been read so far, by header."""
        read = {self.columns[ours] for ours in self.used if ours in self.columns}
        header = enumerate(self.sheet.header)
        return {name: self._cells[:, at] for at, name in header if name and at not in read}

    def warn_of_unused_columns(self) -> None:
        """Warn of all unread columns, since a misspelt one would silently drop a constraint."""
        if others := self.unused_columns():
            self.warn(f"these columns are not used: {', '.join(others)}")
            self._warned |= others.keys()

    def warn_of_unapplied_rules(self) -> None:
        """Warn of the unread columns that look like rules, unless `--columns` dismisses them."""
        ours = {
            self.sheet.header[at]: name for name, found in self._matched.items() for at in found
        }
        dismissed = {name.rpartition(".")[2] for name, to in self.reading.mapping.items() if not to}
        rules = [
            header
            for header, cells in self.unused_columns().items()
            if header not in self._warned | dismissed
            and looks_like_rule(self.schema, header, ours.get(header), cells)
        ]
        if rules:
            self.warn(f"these columns look like rules, but are not applied: {', '.join(rules)}")

    def peek(self, column: str) -> pl.Series:
        return self._cells[:, self.columns[column]].alias(column)

    def raw(self, column: str) -> pl.Series:
        self.used.add(column)
        return self.peek(column)

    def text(self, column: str, required: bool = True) -> pl.Series:
        """Read a column as trimmed text, with null for empty cells."""
        raw = self.raw(column)
        if raw.dtype.is_nested() or raw.dtype in (pl.Binary, pl.Duration, pl.Object):
            raise self.error(
                f"column {self.header(column)} holds {raw.dtype}, which is no {column}"
            )
        texts = as_text(raw)
        if self.sheet.has_nul:
            self.flag(texts.str.contains("\0", literal=True), lambda _: f"{column} has a NUL byte")
        if required:
            self.flag(texts.is_null(), lambda _: f"{column} is empty")
        return texts

    def number(
        self, column: str, allowed: Range = ANY, required: bool = True, empty: Sequence[str] = ()
    ) -> pl.Series:
        """Read a column of numbers. The texts in `empty`, in lower case, count as empty cells."""
        raw = self.raw(column)
        if raw.dtype in (pl.Float32, pl.Decimal) or not (
            raw.dtype.is_numeric() or raw.dtype == pl.String
        ):
            raw = self.text(column, False)  # which has the digits that were meant
        values = raw.cast(pl.Float64, strict=False)
        values = values.fill_nan(None) if raw.dtype.is_float() else values
        texts = raw
        unusual = values.has_nulls() or (bool(empty) and not values.is_finite().all())
        if unusual or (raw.dtype == pl.String and self._commas_decimal):
            texts = self.text(column, required)
            texts = _null_where(texts, texts.str.to_lowercase().is_in(empty)) if empty else texts
            values = self._parse_numbers(texts, small=max(-allowed.low, allowed.high) < 1000)
        unread = ~values.is_finite().fill_null(texts.is_null())
        self.flag(unread, lambda at: f"{column} {str(texts[at]).strip()!r} is not a number")
        return self.require_range(_null_where(values, unread), allowed)

    def require_range(self, values: pl.Series, allowed: Range) -> pl.Series:
        """Flag the values outside the range, and replace them with null."""
        low, high, whole = allowed
        self.flag(below := values < low, _value_message(values, f"is below {low:g}"))
        self.flag(above := values > high, _value_message(values, f"is above {high:g}"))
        if whole:
            self.flag(
                broken := values != values.floor(), _value_message(values, "is not a whole number")
            )
            above |= broken
        return _null_where(values, below | above)

    def flag(self, bad: pl.Series, cause: Cause) -> None:
        if bad.any():
            places = bad.arg_true()
            self._flagged.append(_Flagged(self.rows.gather(places), places, cause))

    def flag_totals(self, ids: pl.Series) -> None:
        totals = ids.str.contains(r"^(?i:totals?|sum)$")
        self.flag(totals, lambda _: "looks like a row of totals")

    def keep(self, wanted: pl.Series, why: str) -> None:
        """Drop all other rows, together with their faults. `why` describes them in a few words."""
        self._dropped[why] = len(self) - int(wanted.sum())
        self.rows, self._cells = self.rows.filter(wanted), self._cells.filter(wanted)

    def good(self) -> pl.Series:
        """Return whether each row is free of faults so far."""
        if not self._flagged:
            return pl.repeat(True, len(self), eager=True)
        return ~self.rows.is_in(pl.concat([each.rows for each in self._flagged]).implode())

    def faults(self) -> list[BadRows]:
        """List each bad row once, under the first cause that was found."""
        faults, left = [], self.rows
        for rows, places, cause in self._flagged:
            if (new := rows.is_in(left.implode())).any():
                faults.append(BadRows(rows.filter(new).to_list(), cause(places.filter(new)[0])))
                left = left.filter(~left.is_in(rows.implode()))
        return sorted(faults)

    def settle(self, values: Mapping[str, pl.Series], things: str) -> pl.DataFrame:
        """Return the good rows, numbered in `row`. Bad rows raise unless `skip_bad_rows` is set."""
        frame = pl.DataFrame({**values, "row": self.rows})
        if faults := self.faults():
            frame, count = frame.filter(self.good()), describe_bad_row_count(faults)
            if frame.is_empty():
                raise InputError(f"{self.path}, {describe_bad_rows(faults)}")
            if not self.reading.skip_bad_rows:
                raise InputError(
                    f"{self.path}, {describe_bad_rows(faults)}. "
                    f"Correct the {count}, or use --skip-bad-rows"
                )
            warn(f"{self.path}: skipped {count} of {len(self):,}: {describe_bad_rows(faults)}")
        if frame.is_empty():
            raise self.error(f"has no {things}")
        self.warn_of_unapplied_rules()
        self.description = self._describe(frame.height, things)
        note_reading(self.path, self.description)
        return frame

    def _describe(self, count: int, things: str) -> str:
        """Say in a line which rows, units and columns were used."""
        counts = {"bad": len(self) - count, **self._dropped}
        left_out = " and ".join(f"{rows:,} {why}" for why, rows in counts.items() if rows)
        renamed = [
            f"{self.header(ours)} as {ours}"
            for ours in self.columns
            if ours in self.used and normalise_header(self.header(ours)) != normalise_header(ours)
        ]
        ignored = list(self.unused_columns())
        if more := len(ignored[_MAX_NAMED:]):
            ignored[_MAX_NAMED:] = [f"and {more} more"]
        parts = [
            f"{count:,} of {len(self.sheet.rows):,} rows as {things}",
            left_out and f"left out {left_out}",
            ", ".join(dict.fromkeys(self.units)),
            ", ".join(renamed),
            ", ".join(ignored) and f"ignored {', '.join(ignored)}",
        ]
        return "; ".join(filter(None, parts))

    @property
    def _listed(self) -> str:
        return ", ".join(filter(None, self.sheet.header[:40]))

    @cached_property
    def _commas_decimal(self) -> bool:
        if self._decimal is not None or self.sheet.form.get("separator", ",") == ",":
            return self._decimal == "comma"
        texts = (column for column in self.sheet.cells if column.dtype == pl.String)
        return any(map(numbers.has_decimal_comma, texts))

    def _parse_numbers(self, texts: pl.Series, small: bool) -> pl.Series:
        """Parse numbers with either decimal mark. `small` ones, like degrees, have no thousands."""
        decimal = None if small else self._decimal or numbers.detect_decimal_mark(texts)
        if not (small or decimal):
            semicolons = self.sheet.form.get("separator") == ";"
            for at in numbers.ambiguous(texts, self._commas_decimal, semicolons).arg_true()[:1]:
                raise self.error(
                    f"{texts.name} {texts[at]} is ambiguous, as its mark may group thousands; name "
                    "the decimal mark with --set decimal=point or decimal=comma",
                    at,
                )
        return numbers.parse_numbers(texts, decimal)

    def _require_mapped(self) -> None:
        """Refuse a mapping to a header that the table lacks, since it may be misspelt."""
        for name, theirs in self.reading.mapping.items():
            ours = name.rpartition(".")[2]
            if theirs and self.schema.owns(name) and ours not in self._matched:
                hint = "" if "." in name else f"; for another table, write as in fleet.{ours}="
                raise self.error(
                    f"has no column {theirs!r} for {ours} among {self._listed}"
                    + hint * (ours in ("id", "earliest", "latest"))
                )

    def _flag_surplus(self, at: int, width: int) -> None:
        cause = f"has {at + 1} cells, but the header has {width}"
        self.flag(~empty_cells(self._cells[:, at]), lambda _: cause)


def as_text(raw: pl.Series) -> pl.Series:
    """Convert to trimmed text, null where empty. Whole numbers get no decimal point."""
    if raw.dtype.is_nested() or raw.dtype in (pl.Binary, pl.Duration, pl.Object):
        return pl.repeat(None, len(raw), dtype=pl.String, eager=True).alias(raw.name)
    if raw.dtype.is_float():
        return raw.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if raw.dtype.is_integer():
        return raw.cast(pl.String)
    texts = raw.cast(pl.String).str.strip_chars()
    return _null_where(texts, texts.str.len_bytes() == 0)


def _null_where(values: pl.Series, bad: pl.Series) -> pl.Series:
    return values.set(bad.fill_null(False), None) if bad.any() else values


def _value_message(values: pl.Series, cause: str) -> Cause:
    return lambda at: f"{values.name} {values[at]:.12g} {cause}"
