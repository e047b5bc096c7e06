"""Assigning rows to service days, which may run past midnight."""

from collections.abc import Collection, Iterable
from datetime import date

import numpy as np
import polars as pl

from flexride.core.errors import InputError
from flexride.core.files import StrPath
from flexride.core.reading import clock_changes
from flexride.core.reading.dates import AmbiguousDatesError, parse_dates
from flexride.core.reading.ids import unify_spellings
from flexride.core.reading.table import Table
from flexride.core.reading.times import DAY, Times, read_times
from flexride.core.tables import format_clock

_PAUSE = 180  # minutes without a trip that end a night's service
_LATEST_DAY = 100  # A time that is later is a bad cell in any case.
_NOON, _DAWN = 720, 360


class ServiceDays:
    """Each row's service day and start time. `names` are "" if the table has no days.

    `column` holds the start times. With `guess`, service past midnight is inferred from them.
    """

    def __init__(
        self, table: Table, column: str, *, required: bool = True, guess: bool = True
    ) -> None:
        self._table, self._guess = table, guess and not table.reading.verbatim
        times = read_times(table, column, required)
        self._aliases: dict[str, str] = {}
        if table.has("day"):
            self.names, self._dates = self._read_day_column(times)
            bare = times.dates.is_null()
            self.minutes = self._since_midnight(times) + _a_day_if(bare & self._overnight(times))
        else:
            overnight = self._overnight(times)
            self._dates = times.dates - overnight.cast(pl.Int32)
            self.minutes = times.minutes + _a_day_if(overnight)
            self.names = pl.repeat("", len(table), eager=True)
            if self._dates.count():
                self.names = _iso_names(self._dates)
                table.flag(
                    self._dates.is_null() & times.minutes.is_not_null() & required,
                    lambda _: f"{column} has no date, and other rows have",
                )
        self._day_offsets: pl.Series | None = None
        self.minutes = self._elapsed(self.minutes, times)

    def keep(self, day: str) -> pl.Series:
        """Keep only the rows of this day or of no known day, and return their mask."""
        name = self._aliases.get(day, day)
        name = require_day(
            self._table.path,
            sort_day_names(self.names.drop_nulls().unique(maintain_order=True)),
            name,
        )
        wanted = (self.names == name).fill_null(True)
        self._table.keep(wanted, "of other days")
        self.names, self._dates, self.minutes = (
            each.filter(wanted) for each in (self.names, self._dates, self.minutes)
        )
        if self._day_offsets is not None:
            self._day_offsets = self._day_offsets.filter(wanted)
        return wanted

    def other(self, column: str, required: bool = False) -> pl.Series:
        """Read another time column. A clock time that wraps past midnight is the next day's."""
        times = read_times(self._table, column, required)
        minutes = self._since_midnight(times)
        if not times.counted:
            ends = column.endswith("latest")
            next_day = (minutes + DAY - self.minutes <= (_NOON if ends else _PAUSE)) & (
                times.dates.is_null() & ((minutes > 0) | ends)
            )
            minutes += _a_day_if(next_day)
        return self._elapsed(minutes, times).clip(lower_bound=0)

    def _elapsed(self, minutes: pl.Series, times: Times) -> pl.Series:
        """Correct clock times for a change of the clocks, so that each day keeps to one clock."""
        table, offsets, zone = self._table, times.offsets, self._table.reading.timezone
        if times.counted or table.reading.verbatim or not minutes.count():
            return minutes
        dates = self._dates if self._dates.count() else _iso_dates(self.names)
        if not dates.count():
            return minutes
        moments = dates.cast(pl.Int64) * DAY + minutes.clip(0, _LATEST_DAY * DAY)
        if zone is not None:
            local = clock_changes.utc_offsets(moments, zone)
            offsets = local if offsets is None else offsets.fill_null(local)
        if offsets is None:
            if minutes is self.minutes:
                clock_changes.warn_of_possible_change(table, moments)
            return minutes
        if self._day_offsets is None:
            self._day_offsets = clock_changes.day_offsets(self.names, minutes, offsets)
        if (moved := (shift := (self._day_offsets - offsets).fill_null(0)) != 0).any():
            at = moved.arg_true()[0]
            table.warn(
                f"the clocks change for daylight saving in its timezone on day {self.names[at]}. "
                f"That day keeps to one clock, so {format_clock(minutes[at])} in row "
                f"{table.rows[at]} is read as {format_clock(max(minutes[at] + shift[at], 0))}"
            )
        return minutes + shift

    def _since_midnight(self, times: Times) -> pl.Series:
        return times.minutes + DAY * (times.dates - self._dates).fill_null(0)

    def _read_day_column(self, times: Times) -> tuple[pl.Series, pl.Series]:
        """Return each row's day name (ISO for dates) and date (else the day's first date)."""
        table = self._table
        [texts] = unify_spellings(table, [table.text("day")], are_slips=lambda groups: True)
        written = texts.drop_nulls().unique(maintain_order=True).to_list()
        try:
            dates = {} if table.reading.verbatim else parse_dates(written, table.reading.date_order)
        except AmbiguousDatesError as error:
            table.warn(f"{error}. Its days keep their names, and may be out of order")
            dates = {}
        self._aliases = {text: found.isoformat() for text, found in dates.items()}
        names = texts.replace(self._aliases) if dates else texts
        if not times.dates.count():
            return names, times.dates
        stated = _iso_dates(names)
        dated = pl.DataFrame({"day": names, "date": times.dates})
        first = dated.select(pl.col("date").min().over("day")).to_series()
        table.flag(times.dates < stated, lambda at: f"its time is before its day, {names[at]}")
        return names, stated.fill_null(first)

    def _overnight(self, times: Times) -> pl.Series:
        """Return whether each row belongs to the service of the day before."""
        table = self._table
        start = table.reading.day_start
        if start is None and self._guess and not times.counted and (start := _end_of_night(times)):
            table.warn(
                f"its service passes midnight, so times before {format_clock(start)} count to "
                "the day before; --set day_start=HH:MM says otherwise"
            )
        return (times.minutes < (start or 0)).fill_null(False)


def _end_of_night(times: Times) -> float | None:
    """Return the minute after the last trip of a service that passes midnight, or None."""
    minutes = times.minutes.drop_nulls().cast(pl.Int64, strict=False).drop_nulls().to_numpy()
    if not len(minutes) or minutes.min() < 0 or minutes.max() >= DAY:
        return None
    busy = np.flatnonzero(np.bincount(minutes))
    pauses = busy[:-1][np.diff(busy) >= _PAUSE]
    if len(pauses) and pauses[0] < _NOON and busy[0] + DAY - busy[-1] < _PAUSE:
        return float(pauses[0] + 1)
    if times.dates.count() and times.dates.drop_nulls().n_unique() == 2:
        next_day = (times.dates == times.dates.min()).not_().fill_null(False)
        last = float(np.nanmax(times.minutes.filter(next_day).to_numpy(), initial=0))
        if last < _DAWN and (times.minutes.filter(~next_day) > last + 1).all():
            return float(int(last) + 1)
    return None


def _a_day_if(later: pl.Series) -> pl.Series:
    return DAY * later.fill_null(False).cast(pl.Int32)


def _iso_dates(names: pl.Series) -> pl.Series:
    return names.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int32)


def _iso_names(days: pl.Series) -> pl.Series:
    each = days.drop_nulls().unique()
    return days.replace_strict(each, each.cast(pl.Date).cast(pl.String), default=None)


def sort_day_names(names: Iterable[str]) -> list[str]:
    """Sort day names if they are all numbers or all ISO dates, and else keep their order."""
    names = list(names)
    for key in (int, date.fromisoformat):
        try:
            return sorted(names, key=key)
        except ValueError:
            continue
    return names


def require_day(path: StrPath, days: Collection[str], day: str | None) -> str:
    """Return the requested day, or the only one. A date may be in any unambiguous notation."""
    if day is not None and "" in days:
        raise InputError(f"{path}: has no day column to choose day {day} from")
    if day is None and len(days) == 1:
        return next(iter(days))
    if day is not None and day in days:
        return day
    readings = (parse_dates([day or ""], order).values() for order in ("dmy", "mdy"))
    meant = {found.isoformat() for dates in readings for found in dates}.intersection(days)
    if len(meant) != 1:
        listed = ", ".join(list(days)[:5]) + (", ..." if len(days) > 5 else "")
        unknown = "" if day is None or meant else f"has no day {day}; "
        raise InputError(f"{path}: {unknown}choose one of its days with --day: {listed}")
    return meant.pop()
