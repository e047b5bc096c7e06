"""Cutting a table of past days at the day that is played, so that it hides the future."""

from collections import Counter
from contextlib import suppress
from datetime import date
from functools import cached_property
from pathlib import Path

from flexride.core.booking.days import BookingDays
from flexride.core.booking.demand import BookingDemand, fingerprint, trip_keys
from flexride.core.errors import warn


class BookingHistory:
    """The `past` days that were read from `path`, and the `table` of days that may be played.

    Both are in order of time. They may overlap, and need not name their days alike.
    """

    def __init__(self, path: Path, past: BookingDays, table: BookingDays) -> None:
        self._path, self._past, self._table = path, past, table

    def before(self, name: str) -> BookingDemand:
        """Return the demand of the days before this day of the table, and warn of any cut."""
        count = self._count_before(name)
        if count is None:
            warn(
                f"{self._path}: its days are all taken as past, since nothing tells whether they "
                "come before the day that is played; name the days of both by their dates"
            )
        elif count < len(self._past) and self._past.keys() != {name}:
            warn(
                f"{self._path}: a day is played with only the days before it as its history, so "
                f"there is none until after day {next(iter(self._past)) or 'one'}"
            )
        return BookingDemand(list(self._past.values())[:count]).without(self._table[name])

    def _count_before(self, name: str) -> int | None:
        """Count the past days that come before this day, or return None if that cannot be told."""
        with suppress(ValueError):
            return sum(date.fromisoformat(past) < date.fromisoformat(name) for past in self._past)
        played, positions = list(self._table).index(name), self._positions
        counts = [at for at, each in enumerate(positions) if each is not None and each >= played]
        if not positions or positions[-1] is not None:
            counts.append(len(positions))
        if self._names_agree:
            with suppress(ValueError):
                counts.append(sum(int(past) < int(name) for past in self._past))
        return min(counts, default=None)

    @cached_property
    def _positions(self) -> list[int | None]:
        """Where each past day is in the table, found by its trips or else by its name."""
        marks = list(map(fingerprint, self._table.values()))
        by_name = {name: at for at, name in enumerate(self._table)} if self._names_agree else {}
        past = {name: fingerprint(day) for name, day in self._past.items()}
        alike = {name: at for name, at in by_name.items() if past.get(name) == marks[at]}
        # A day that both tables name alike is not also an earlier day that had the same trips.
        by_trips: dict[str, int] = {}
        for at in sorted(set(range(len(marks))) - set(alike.values())):
            by_trips.setdefault(marks[at], at)
        return [alike.get(name, by_trips.get(past[name], by_name.get(name))) for name in past]

    @cached_property
    def _names_agree(self) -> bool:
        """Whether days of the same name share most trips. Two exports may both count from 0."""
        shared = possible = 0
        for name in self._past.keys() & self._table.keys():
            past, played = (Counter(trip_keys(days[name])) for days in (self._past, self._table))
            shared += (past & played).total()
            possible += min(past.total(), played.total())
        return 2 * shared >= possible
