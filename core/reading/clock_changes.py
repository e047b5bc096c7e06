"""Counting elapsed minutes on a day when the clocks change for daylight saving."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import polars as pl

from flexride.core.reading.table import Table

_EPOCH = date(1970, 1, 1)
_USUAL_ZONES = ("America/New_York", "Europe/Berlin", "Australia/Sydney")
_CHANGE_WITHIN = (60, 180)  # minutes after midnight
_LONGEST_GAP = 120  # minutes that a change skips


def utc_offsets(moments: pl.Series, zone: str) -> pl.Series:
    """Return the minutes by which the zone is ahead of UTC at local minutes since 1970.

    A time that occurs twice is the first, and one that is skipped keeps the earlier offset.
    """

    def at(minutes: pl.Series) -> pl.Series:
        naive = (minutes * 60_000).cast(pl.Int64).cast(pl.Datetime("ms"))
        return offsets_of(
            naive.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        )

    offsets = at(moments)
    skipped = offsets.null_count() > moments.null_count()
    return offsets.fill_null(at(moments - _LONGEST_GAP)) if skipped else offsets


def offsets_of(zoned: pl.Series) -> pl.Series:
    """Return the minutes by which each time of a zone is ahead of UTC."""
    return (zoned.dt.base_utc_offset() + zoned.dt.dst_offset()).dt.total_minutes()


def day_offsets(days: pl.Series, minutes: pl.Series, offsets: pl.Series) -> pl.Series:
    """Choose one offset for each row's whole day: that of the day's middle trip.

    If a trip would then start before midnight, that of its first trip is taken.
    """
    frame = pl.DataFrame({"day": days, "minutes": minutes, "offset": offsets})
    offset, in_utc = pl.col("offset"), pl.col("minutes") - pl.col("offset")
    in_order = offset.sort_by(in_utc, nulls_last=True)
    middle = in_order.get(((in_utc.count().cast(pl.Int64) - 1) // 2).clip(lower_bound=0))
    chosen = pl.when(in_utc.min() + middle < 0).then(in_order.first()).otherwise(middle)
    return frame.select(chosen.over("day")).to_series()


def warn_of_possible_change(table: Table, moments: pl.Series) -> None:
    """Warn if local minutes since 1970 lie on both sides of a usual night of changing clocks."""
    dates, minutes = (moments // 1440).cast(pl.Int64), moments % 1440
    first, last = _CHANGE_WITHIN
    for day in dates.filter(minutes < last).unique().sort():
        if _clocks_change(day) and ((dates == day) & (minutes >= first)).any():
            table.warn(
                f"has trips in the night of {_EPOCH + timedelta(day)}, when the clocks change for "
                "daylight saving in some countries; if yours do, name the zone, as with "
                "--set timezone=America/New_York"
            )
            return


def _clocks_change(day: int) -> bool:
    try:
        midnight = datetime.combine(_EPOCH + timedelta(day), datetime.min.time())
        starts = [midnight.replace(tzinfo=ZoneInfo(zone)) for zone in _USUAL_ZONES]
    except (OverflowError, ZoneInfoNotFoundError):  # Windows may have no table of zones.
        return False
    return any(start.utcoffset() != start.replace(hour=12).utcoffset() for start in starts)
