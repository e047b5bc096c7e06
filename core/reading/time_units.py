"""Testing whether times that are written as plain numbers can be minutes since midnight."""

import polars as pl

from flexride.core.reading.table import Table, as_text
from flexride.core.reading.units import header_unit

IN_MINUTES = "times in minutes since midnight"
NUMBER_PATTERN = r"^[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]{1,2})?$"

_DAY = 1440
_LATEST_START = 36 * 60
_FIVE_DIGITS = 10_000  # from here on, a number is never read as minutes
_WIDE_WINDOW = 240
_SERVICE_HOURS = (3, 30)
# Two in five counts of minutes end in 60 to 99. Without any, times in this many different tens
# are suspicious, or else beyond doubt: 0.6 ** 3 is 22%, and 0.6 ** 10 is 0.6%.
_SUSPICIOUS, _BEYOND_DOUBT = 3, 10


def require_minutes(table: Table, texts: pl.Series, clock_times: int) -> None:
    """Refuse a column of plain numbers if another unit fits it better than minutes.

    Another unit is not simply taken, since the other tables of the day probably share it.
    `clock_times` counts the column's cells that are not plain numbers.
    """
    values = _numbers(texts)

    def refuse(at: pl.Series, cause: str, units: str) -> None:
        row = at.arg_true()[0]
        raise table.error(
            f"{texts.name} {texts[row]} has no unit, and {cause}; name it with "
            f"--set time_unit={units}",
            row,
        )

    def doubt(condition: str, unit: str) -> None:
        table.warn(
            f"{texts.name} is read as minutes since midnight; if {condition}, use "
            f"--set time_unit={unit}"
        )

    if not clock_times and 2 * (long := values >= _FIVE_DIGITS).sum() > values.count():
        refuse(long, "is too large for minutes since midnight", "seconds, hhmmss, minutes or days")
    is_first = texts.name == _first_time_column(table)
    if table.reading.verbatim or (not is_first and IN_MINUTES in table.units):
        return
    starts = values.set((values >= _FIVE_DIGITS).fill_null(False), None)
    ends = _window_ends(table) if is_first else starts.clear()
    times = pl.concat([starts, ends]).drop_nulls()
    if not starts.count():
        return
    if _look_like_hours(times, texts):
        cause = "as minutes, all times would lie in the half hour after midnight"
        refuse(starts.is_not_null(), cause, "h.mm (7.05 is 7:05), hours (7.5 is 7:30) or minutes")
    if _could_be_hhmm(times):
        tens = (times // 10).n_unique()
        past_midnight = (starts > _DAY).any() and not starts.is_between(1400, 1459).all()
        past_midnight |= 2 * (ends > _DAY + 60).sum() > len(ends)
        if past_midnight or tens >= _BEYOND_DOUBT or clock_times > starts.count():
            cause = "looks like a clock time without its colon"
            refuse(starts.is_not_null(), cause, "hhmm (705 is 7:05), minutes or seconds")
        if (tens >= _SUSPICIOUS and (times // 100).n_unique() > 1) or clock_times or not is_first:
            doubt("705 means 7:05", "hhmm")
    if not is_first:
        return
    days = as_text(table.peek("day")) if table.has("day") else pl.repeat(0, len(table), eager=True)
    by_day = pl.DataFrame({"start": starts, "day": days})
    late = by_day.select(pl.col("start") - pl.col("start").min().over("day") > _DAY).to_series()
    if table.schema.name == "requests" and late.any():
        refuse(late, "as minutes it would be over a day after the first", "seconds or minutes")
    if not table.has("day") and (late := starts > _LATEST_START).any():
        refuse(late, "as minutes it would be after noon of the next day", "seconds or minutes")
    if table.schema.name == "requests" and starts.n_unique() > 1:
        if times.is_between(*_SERVICE_HOURS).all():
            doubt("7 means 7:00", "hours")
        elif _look_like_seconds(starts, ends):
            doubt("it counts seconds", "seconds")


def _numbers(texts: pl.Series) -> pl.Series:
    return texts.str.replace(",", ".").cast(pl.Float64, strict=False)


def _first_time_column(table: Table) -> str:
    """Return the column that the table's times are judged by. The others follow it."""
    return "time" if table.has("time") and not table.has("earliest", "latest") else "earliest"


def _window_ends(table: Table) -> pl.Series:
    if not table.has("earliest", "latest") or header_unit(table.header("latest")):
        return pl.Series(dtype=pl.Float64)
    return _numbers(as_text(table.peek("latest")))


def _look_like_hours(times: pl.Series, texts: pl.Series) -> bool:
    """Return whether the numbers are like 7.05 or 7.5, and not minutes from about 0 on."""
    first, last = _SERVICE_HOURS
    if not (times < last).all() or not texts.str.contains(r"[.,]([0-9]{2}|[1-9])").any():
        return False
    hundredths = (times * 100).round(6) % 100
    like_clock = ((hundredths < 60) & (hundredths % 1 == 0)).all()
    typed = times.n_unique() >= _SUSPICIOUS and texts.str.contains(r"[.,][0-9]{2}$").all()
    return (
        (times >= first).all()
        or (like_clock and typed)
        or (like_clock and (hundredths // 5).n_unique() >= _BEYOND_DOUBT)
    )


def _look_like_seconds(starts: pl.Series, ends: pl.Series) -> bool:
    """Return whether, as minutes, trips would start in the night and all day, or wait for hours."""
    at_night = (starts < 60 * _SERVICE_HOURS[0]).any()
    wide = len(ends) > 0 and 2 * (ends - starts >= _WIDE_WINDOW).sum() > len(ends)
    return at_night and (wide or (starts > _DAY / 2).any())


def _could_be_hhmm(times: pl.Series) -> bool:
    on_the_clock = (times % 1 == 0) & (times % 100 < 60) & (times < 100 * _SERVICE_HOURS[1])
    return on_the_clock.all() and 2 * (times >= 100).sum() > len(times)
