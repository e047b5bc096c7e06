"""Parsing a column of times in any notation into dates and minutes since midnight."""

from datetime import date
from typing import NamedTuple

import polars as pl

from flexride.core.reading.clock_changes import offsets_of
from flexride.core.reading.dates import (
    SPREADSHEET_DATE_RANGE,
    SPREADSHEET_EPOCH,
    AmbiguousDatesError,
    parse_dates,
)
from flexride.core.reading.table import Table
from flexride.core.reading.time_units import IN_MINUTES, NUMBER_PATTERN, require_minutes
from flexride.core.reading.units import header_unit
from flexride.core.tables import CLOCK_PATTERN, MINUTES_PATTERN, NOT_A_TIME

DAY = 1440
_EPOCH = date(1970, 1, 1)
_SERIAL_EPOCH = (SPREADSHEET_EPOCH - _EPOCH).days
_NO_REAL_DATE = (date(1905, 1, 1) - _EPOCH).days  # Spreadsheets date a bare time before this.
_UNIX_SECONDS, _UNIX_MILLISECONDS = 1e8, 1e11  # from these on
_LAST_UNIX_SECOND = 1e10  # in the year 2286
_SECONDS_IN = {"seconds": 1, "hours": 3600, "days": 86_400}
_LATEST = 1000 * 60.0  # as on a clock with three digits for the hour
# The digits after the hour in a clock time without colons, and the factor that makes them whole.
_CLOCK_DIGITS = {"hhmm": (2, 1), "hhmmss": (4, 1), "h.mm": (2, 100)}
_STAMP = rf"^(?:(.*?[0-9.])(?:,?\s+|t))?{CLOCK_PATTERN}\s*(z|utc|[+-][0-9]{{2}}(?::?[0-9]{{2}})?)?$"


class Times(NamedTuple):
    """A parsed time column. `dates` are days since 1970, and null where a cell has no date."""

    minutes: pl.Series
    dates: pl.Series
    counted: bool = False  # whether they were plain minutes, which do not start again at midnight
    offsets: pl.Series | None = None  # minutes ahead of UTC, if the cells tell


def read_times(table: Table, column: str, required: bool = True) -> Times:
    if not (required or table.has(column)):
        return Times(_no_dates(len(table)).cast(pl.Float64), _no_dates(len(table)))
    raw = table.raw(column)
    if raw.dtype in (pl.Datetime, pl.Time, pl.Duration):
        table.flag(raw.is_null() & required, lambda _: f"{column} is empty")
        times = _from_temporal(table, raw)
    else:
        times = _from_text(table, table.text(column, required))
    if not any(unit.startswith("times in") for unit in table.units) and times.minutes.count():
        table.units.append("clock times")
    outside = ~times.minutes.is_between(0, _LATEST, closed="left")
    table.flag(outside, lambda at: f"{column} '{raw[at]}' {NOT_A_TIME}")
    if times.dates.count() and (times.dates < _NO_REAL_DATE).all():
        later = (times.dates - times.dates.min()).fill_null(0)
        return Times(times.minutes + later * DAY, _no_dates(len(raw)))
    return times


def _from_text(table: Table, texts: pl.Series) -> Times:
    times = _parse_iso(texts) or _parse_timestamps(table, texts)
    if (left := times.minutes.is_null() & texts.is_not_null()).any():
        plain = texts.str.contains(NUMBER_PATTERN).fill_null(False)
        if plain.any():
            clock_times = times.minutes.count()
            counted = _from_numbers(table, texts.set(~plain, None), clock_times)
            times = Times(
                times.minutes.fill_null(counted.minutes),
                times.dates.fill_null(counted.dates),
                counted.counted,
                times.offsets if clock_times else counted.offsets,
            )
        hint = "; name its unit, as with --set time_unit=hhmm, h.mm or seconds"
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
    # With AM or PM, 7.05, 705 and 7 can only be clock times.
    with_colon = (
        pl.col("text")
        .str.to_lowercase()
        .str.replace(r"^([0-9]{1,2})\.?([0-5][0-9])\s*([ap])", "$1:$2$3")
        .str.replace(r"^([0-9]{1,2})\s*([ap])", "$1:00$2")
    )
    parts = with_colon.str.extract_groups(_STAMP).struct.rename_fields(names)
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
        return times._replace(offsets=ahead)
    known = ahead.is_not_null() & times.dates.is_not_null()
    local = _from_unix(table, (times.dates.cast(pl.Int64) * DAY + times.minutes - ahead) * 60)
    minutes, dates = (
        new.zip_with(known, old) for new, old in zip(local[:2], times[:2], strict=True)
    )
    return Times(minutes, dates, offsets=local.offsets)


def _warn_of_utc(table: Table) -> None:
    table.warn(
        "its times are in UTC, and are taken as they stand; for local time, name the zone, "
        "as with --set timezone=America/New_York"
    )


def _from_numbers(table: Table, texts: pl.Series, clock_times: int) -> Times:
    """Parse times written as plain numbers, in a column that has so many clock times too."""
    column, values = texts.name, texts.str.replace(",", ".").cast(pl.Float64)
    unit = table.reading.time_unit or header_unit(table.header(column))
    if (unit in (None, "seconds")) and (values >= _UNIX_SECONDS).all():
        if table.reading.timezone is None:
            raise table.error(
                f"{column} {texts.drop_nulls()[0]} looks like Unix time; name the service's "
                "zone, as with --set timezone=America/New_York"
            )
        table.units.append("times in Unix time")
        return _from_unix(table, values / 1000 if (values >= _UNIX_MILLISECONDS).all() else values)
    unit = unit or _guess_unit(table, texts, values, clock_times)
    table.units.append(IN_MINUTES if unit in (None, "minutes") else f"times in {unit}")
    dates = _no_dates(len(texts))
    if unit is None:
        values = values.set(~texts.str.contains(f"^{MINUTES_PATTERN}$").fill_null(True), None)
    if unit in (None, "minutes"):
        return Times(values, dates, counted=True)
    if unit in _CLOCK_DIGITS:
        return Times(_from_clock_digits(values, *_CLOCK_DIGITS[unit]), dates)
    # Spreadsheets round a day's fraction, so it counts to the second.
    seconds = (values * _SECONDS_IN[str(unit)]).round(0 if unit == "days" else 3)
    if (
        unit == "days"
        and (dated := values.is_between(*SPREADSHEET_DATE_RANGE).fill_null(False)).any()
    ):
        dates = (seconds // 86_400 + _SERIAL_EPOCH).set(~dated, None).cast(pl.Int32)
        seconds = (seconds % 86_400).zip_with(dated, seconds)
    return Times(_from_seconds(seconds), dates)


def _from_clock_digits(values: pl.Series, digits: int, factor: int) -> pl.Series:
    hhmmss = (values * factor).round(6) * 10 ** (4 - digits)
    hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    valid = (minutes < 60) & (seconds < 60) & (hhmmss % 10 ** (4 - digits) == 0)
    return _from_seconds(hours * 3600 + minutes * 60 + seconds).set(~valid.fill_null(False), None)


def _guess_unit(table: Table, texts: pl.Series, values: pl.Series, clock_times: int) -> str | None:
    """Guess the unit of plain numbers: "days", or None for minutes."""
    precise = texts.str.contains(r"[.,][0-9]{4}").any()
    as_days = (values < 1).all() or (
        precise and ((values < 2) | values.is_between(*SPREADSHEET_DATE_RANGE)).all()
    )
    if (
        as_days
        and (values > 0).any()
        and (precise or not clock_times)
        and not table.reading.verbatim
    ):
        return "days"
    require_minutes(table, texts, clock_times)
    return None


def _from_unix(table: Table, seconds: pl.Series) -> Times:
    seconds = seconds.set((seconds.abs() > _LAST_UNIX_SECOND).fill_null(False), None)
    instants = (seconds * 1000).round().cast(pl.Int64, strict=False)
    return _from_temporal(table, instants.cast(pl.Datetime("ms", "UTC")))


def _from_temporal(table: Table, raw: pl.Series) -> Times:
    dates, offsets = _no_dates(len(raw)), None
    if isinstance(raw.dtype, pl.Datetime):
        zone = raw.dtype.time_zone
        if zone and table.reading.timezone:
            raw = raw.dt.convert_time_zone(table.reading.timezone)
        elif zone == "UTC":
            _warn_of_utc(table)
        offsets = offsets_of(raw) if zone else None
        raw, dates = raw.dt.time(), raw.dt.date().cast(pl.Int32)
    nanoseconds = raw.cast(pl.Int64) if raw.dtype == pl.Time else raw.dt.total_nanoseconds()
    seconds = pl.Series(nanoseconds.to_numpy() / 1e9).fill_nan(None)
    return Times(_from_seconds(seconds), dates, offsets=offsets)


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
