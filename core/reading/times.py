"""Parsing a column of times in any notation into dates and minutes since midnight."""

from datetime import date
from typing import NamedTuple

import polars as pl

from flexride.core.reading.columns import header_unit
from flexride.core.reading.dates import (
    SPREADSHEET_DATE_RANGE,
    SPREADSHEET_EPOCH,
    AmbiguousDatesError,
    parse_dates,
)
from flexride.core.reading.table import Table
from flexride.core.tables import CLOCK_PATTERN, MINUTES_PATTERN, NOT_A_TIME

DAY = 1440
_EPOCH = date(1970, 1, 1)
_SERIAL_EPOCH = (SPREADSHEET_EPOCH - _EPOCH).days
_NO_REAL_DATE = (date(1905, 1, 1) - _EPOCH).days  # Spreadsheets date a bare time before this.
_UNIX_SECONDS, _UNIX_MILLISECONDS = 1e8, 1e11  # from these on
_SECONDS_IN = {"seconds": 1, "hours": 3600, "days": 86_400}
_LATEST = 1000 * 60.0  # as on a clock with three digits for the hour
_STAMP = rf"^(?:(.*?[0-9.])(?:,?\s+|t))?{CLOCK_PATTERN}\s*(z|utc|[+-][0-9]{{2}}(?::?[0-9]{{2}})?)?$"


class Times(NamedTuple):
    """A parsed time column. `dates` are days since 1970, and null where a cell has no date."""

    minutes: pl.Series
    dates: pl.Series
    counted: bool = False  # whether they were plain minutes, which do not start again at midnight


def read_times(table: Table, column: str, required: bool = True) -> Times:
    if not (required or table.has(column)):
        return Times(_no_dates(len(table)).cast(pl.Float64), _no_dates(len(table)))
    raw = table.raw(column)
    if raw.dtype in (pl.Datetime, pl.Time, pl.Duration):
        table.flag(raw.is_null() & required, lambda _: f"{column} is empty")
        times = _from_temporal(table, raw)
    else:
        times = _from_text(table, table.text(column, required))
    outside = ~times.minutes.is_between(0, _LATEST, closed="left")
    table.flag(outside, lambda at: f"{column} '{raw[at]}' {NOT_A_TIME}")
    if times.dates.count() and (times.dates < _NO_REAL_DATE).all():
        later = (times.dates - times.dates.min()).fill_null(0)
        return Times(times.minutes + later * DAY, _no_dates(len(raw)))
    return times


def _from_text(table: Table, texts: pl.Series) -> Times:
    times = _parse_iso(texts) or _parse_timestamps(table, texts)
    if (left := times.minutes.is_null() & texts.is_not_null()).any():
        plain = texts.str.contains(r"^[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]{1,2})?$").fill_null(False)
        if plain.any():
            counted = _from_numbers(
                table, texts.set(~plain, None), alone=bool(plain.sum() == texts.count())
            )
            times = Times(
                times.minutes.fill_null(counted.minutes),
                times.dates.fill_null(counted.dates),
                counted.counted,
            )
        hint = "; if it means hours and minutes, use --set time_unit=hhmm"
        table.flag(
            left & times.minutes.is_null(),
            lambda at: f"{texts.name} {texts[at]!r} {NOT_A_TIME}{hint * plain[at]}",
        )
    return times


def _parse_iso(texts: pl.Series) -> Times | None:
    """Quickly parse a column that is all like 07:05:00 or 2015-01-15 07:05:00, or return None."""
    if not texts.str.contains(r"^([0-9]{4}-[0-9]{2}-[0-9]{2}[ T])?[0-9]{2}(:[0-5][0-9]){2}$").all():
        return None
    text = pl.col(texts.name)
    hours, minutes, seconds = (text.str.slice(at, 2).cast(pl.Int64) for at in (-8, -5, -2))
    frame = texts.to_frame().select(minutes=_minutes(hours * 60 + minutes, seconds))
    if not (dated := texts.str.len_bytes() > len("07:05:00")).any():
        return Times(frame["minutes"], _no_dates(len(texts)))
    dates = texts.str.head(10).str.to_date("%Y-%m-%d", strict=False).cast(pl.Int32)
    return None if (dated & dates.is_null()).any() else Times(frame["minutes"], dates)


def _parse_timestamps(table: Table, texts: pl.Series) -> Times:
    """Parse clock times, with or without a date and an offset from UTC."""
    names = ["date", "hours", "minutes", "seconds", "half", "offset"]
    written = texts.unique().to_frame("text")  # A day has fewer times than trips.
    parts = pl.col("text").str.to_lowercase().str.extract_groups(_STAMP).struct.rename_fields(names)
    hours, half = pl.col("hours").cast(pl.Int64), pl.col("half")
    hours = (
        pl.when(half.is_null())
        .then(hours)
        .when(hours.is_between(1, 12))
        .then(hours % 12 + 12 * (half == "p").cast(pl.Int64))
    )
    seconds = pl.col("seconds").cast(pl.Float64).fill_null(0)
    parsed = written.with_columns(parts.struct.unnest()).select(
        "text",
        "date",
        "offset",
        minutes=_minutes(hours * 60 + pl.col("minutes").cast(pl.Int64), seconds),
    )
    frame = texts.to_frame("text").join(parsed, "text", how="left", maintain_order="left")
    dates = _dates(table, frame["date"])
    minutes = frame["minutes"].set(frame["date"].is_not_null() & dates.is_null(), None)
    return _localised(table, Times(minutes, dates), frame["offset"])


def _dates(table: Table, texts: pl.Series) -> pl.Series:
    written = texts.drop_nulls().unique(maintain_order=True).to_list()
    try:
        dates = parse_dates(written, table.reading.date_order)
    except AmbiguousDatesError as error:
        raise table.error(str(error), texts.is_not_null().arg_true()[0]) from None
    days = {text: (found - _EPOCH).days for text, found in dates.items()}
    if not days:
        return _no_dates(len(texts))
    return texts.replace_strict(days, default=None, return_dtype=pl.Int32)


def _localised(table: Table, times: Times, offsets: pl.Series) -> Times:
    """Convert times with UTC offsets to the named time zone. Without one, keep them as written."""
    if not offsets.count():
        return times
    digits = offsets.str.replace(r"z|utc", "+00").str.replace(":", "").str.pad_end(5, "0")
    ahead = digits.cast(pl.Int64).abs()
    ahead = (ahead // 100 * 60 + ahead % 100) * digits.cast(pl.Int64).sign()
    if table.reading.timezone is None:
        if (ahead == 0).all():
            _warn_of_utc(table)
        elif ahead.drop_nulls().n_unique() > 1:
            raise table.error(
                "its times have several offsets from UTC; name the service's zone, as with "
                "--set timezone=America/New_York"
            )
        return times
    known = ahead.is_not_null() & times.dates.is_not_null()
    local = _from_unix(table, (times.dates.cast(pl.Int64) * DAY + times.minutes - ahead) * 60)
    return Times(
        local.minutes.zip_with(known, times.minutes), local.dates.zip_with(known, times.dates)
    )


def _warn_of_utc(table: Table) -> None:
    table.warn(
        "its times are in UTC, and are taken as they stand; for local time, name the zone, "
        "as with --set timezone=America/New_York"
    )


def _from_numbers(table: Table, texts: pl.Series, alone: bool) -> Times:
    """Parse times written as plain numbers. `alone` means the column has no clock times."""
    column, values = texts.name, texts.str.replace(",", ".").cast(pl.Float64)
    unit = table.reading.time_unit or header_unit(table.header(column))
    if (unit in (None, "seconds")) and (values >= _UNIX_SECONDS).all():
        if table.reading.timezone is None:
            raise table.error(
                f"{column} {texts.drop_nulls()[0]} looks like Unix time; name the service's "
                "zone, as with --set timezone=America/New_York"
            )
        return _from_unix(table, values / 1000 if (values >= _UNIX_MILLISECONDS).all() else values)
    unit = unit or _guess_unit(table, texts, values, alone)
    dates = _no_dates(len(texts))
    if unit is None:
        values = values.set(~texts.str.contains(f"^{MINUTES_PATTERN}$").fill_null(True), None)
    if unit in (None, "minutes"):
        return Times(values, dates, counted=True)
    if unit == "hhmm":
        valid = ((values % 100 < 60) & (values == values.floor())).fill_null(False)
        return Times((values // 100 * 60 + values % 100).set(~valid, None), dates)
    # Spreadsheets round a day's fraction, so it counts to the second.
    seconds = (values * _SECONDS_IN[str(unit)]).round(0 if unit == "days" else 3)
    if (
        unit == "days"
        and (dated := values.is_between(*SPREADSHEET_DATE_RANGE).fill_null(False)).any()
    ):
        dates = (seconds // 86_400 + _SERIAL_EPOCH).set(~dated, None).cast(pl.Int32)
        seconds = (seconds % 86_400).zip_with(dated, seconds)
    return Times(_from_seconds(seconds), dates)


def _guess_unit(table: Table, texts: pl.Series, values: pl.Series, alone: bool) -> str | None:
    """Guess the unit of plain numbers: "days", or None for minutes."""
    precise = texts.str.contains(r"[.,][0-9]{4}").any()
    as_days = (values < 1).all() or (
        precise and ((values < 2) | values.is_between(*SPREADSHEET_DATE_RANGE)).all()
    )
    if as_days and (values > 0).any() and (precise or alone) and not table.reading.verbatim:
        return "days"
    if alone and 2 * (long := values >= 10_000).sum() > values.count():
        at = long.arg_true()[0]
        raise table.error(
            f"{texts.name} {texts[at]} has no unit, and is too large for minutes since midnight; "
            "name it with --set time_unit=seconds, minutes or days",
            at,
        )
    # By chance, ten different counts of minutes would all end below 60 once in 165 tables.
    if values.n_unique() > 10 and ((values % 100 < 60) & (values >= 100) & (values % 1 == 0)).all():
        table.warn(
            f"{texts.name} is read as minutes since midnight; if 705 means 7:05, use "
            "--set time_unit=hhmm"
        )
    return None


def _from_unix(table: Table, seconds: pl.Series) -> Times:
    instants = (seconds * 1000).round().cast(pl.Int64, strict=False)
    return _from_temporal(table, instants.cast(pl.Datetime("ms", "UTC")))


def _from_temporal(table: Table, raw: pl.Series) -> Times:
    dates = _no_dates(len(raw))
    if isinstance(raw.dtype, pl.Datetime):
        zone = raw.dtype.time_zone
        if zone and table.reading.timezone:
            raw = raw.dt.convert_time_zone(table.reading.timezone)
        elif zone == "UTC":
            _warn_of_utc(table)
        raw, dates = raw.dt.time(), raw.dt.date().cast(pl.Int32)
    nanoseconds = raw.cast(pl.Int64) if raw.dtype == pl.Time else raw.dt.total_nanoseconds()
    return Times(_from_seconds(pl.Series(nanoseconds.to_numpy() / 1e9).fill_nan(None)), dates)


def _from_seconds(seconds: pl.Series) -> pl.Series:
    return (
        seconds.to_frame("all")
        .select(_minutes(pl.col("all") // 60, pl.col("all") % 60))
        .to_series()
    )


def _minutes(whole: pl.Expr, seconds: pl.Expr) -> pl.Expr:
    """Add seconds to whole minutes, with exactly the same rounding as `parse_clock`."""
    # polars divides by a constant by multiplying with its inverse, which rounds differently.
    return whole + seconds / (seconds * 0 + 60)


def _no_dates(count: int) -> pl.Series:
    return pl.repeat(None, count, dtype=pl.Int32, eager=True)
