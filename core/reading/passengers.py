"""Reading the seats that each trip of a request table needs."""

import re

import polars as pl

from flexride.core.reading.columns import header_words, normalise_header
from flexride.core.reading.table import COUNT, Table, as_text

_WHEELCHAIR_SEATS = 3
_MISSING = ("na", "nan", "null", "none", "\\n")  # as R, pandas and databases write an empty cell
# A column of small numbers does not count passengers if its header has a word of the first kind,
# unless it has one of the second too.
_NO_PARTY = re.compile(
    r"\b(id|code|flag|type|area|zone|tract|district|ward|station|block|gender|age|year|month|day|"
    r"hours?|minutes|seconds|\w*duration|time|miles|km|distance|fare|tips?|tolls|extras|charges|"
    r"fees?|tax|surcharge|total|pay|price|cost|pooled|rating|dwell|penalty|priority)\b"
)
_PARTY = re.compile(r"pass|pax|rider|person|people|party|seat|group")


def read_passengers(table: Table, ids: pl.Series, seats: int | None, taxis: bool) -> pl.Series:
    """Read the size of each party, and flag those that need more than `seats`."""
    if not table.has("passengers"):
        if not taxis:  # The TLC's for-hire files count no passengers.
            _require_no_count(table)
        if "passengers" not in table.reading.mapping:
            table.warn("has no passengers column, so each trip takes one seat")
        return pl.repeat(1, len(table), eager=True)
    if normalise_header(table.header("passengers")) == "passengertypes":
        counts = _seats_by_type(table)
    else:
        counts = table.number("passengers", COUNT, required=False, empty=_MISSING).cast(pl.Int64)
        if counts.has_nulls() and (count := (counts.is_null() & table.good()).sum()):
            table.warn(
                f"passengers is empty in {count:,} of {len(table):,} rows, which take one seat"
            )
        counts = counts.fill_null(1)
    if seats is not None:
        table.flag(
            counts > seats,
            lambda at: (
                f"request {ids[at]} has {counts[at]} passengers, and the largest vehicle has "
                f"{seats} seats"
            ),
        )
    return counts


def _require_no_count(table: Table) -> None:
    """Refuse a table with an unread column that may count passengers, lest vehicles overfill."""
    if "passengers" in table.reading.mapping:
        return
    for name, cells in table.unused_columns().items():
        countable = cells.dtype.is_numeric() or cells.dtype == pl.String
        words = " ".join(header_words(name))
        countable &= bool(_PARTY.search(words) or not _NO_PARTY.search(words))
        if countable and cells.count() and as_text(cells).str.contains(r"^[0-9]{1,2}$").all():
            raise table.error(
                f"needs passengers; if {name!r} is that, use {table.option('passengers', name)}, "
                f"or else {table.option('passengers', '')} for one seat a trip"
            )


def _seats_by_type(table: Table) -> pl.Series:
    """Parse the passenger types of CARTA, Chattanooga: AM2 is two on foot, WH1 a wheelchair."""
    texts, seats = table.text("passengers"), {}
    for text in texts.drop_nulls().unique():
        parties = [
            re.fullmatch(r"([A-Z]{2})([1-9]\d?|0)", part.strip()) for part in text.split(",")
        ]
        if all(parties):
            sizes = (int(p[2]) * (_WHEELCHAIR_SEATS if p[1] == "WH" else 1) for p in parties if p)
            seats[text] = sum(sizes) or None
    counts = texts.replace_strict(seats or {"": 0}, default=None, return_dtype=pl.Int64)
    table.flag(counts.is_null(), lambda at: f"passenger type {texts[at]!r} is not like AM2 or WH1")
    return counts
