"""Driver manifests, as CSV that a spreadsheet opens without changing or running anything."""

import csv
import io
import re

from flexride.core.network import parse_place
from flexride.core.tables import format_clock
from flexride.reports.day import Day

_COLUMNS = (
    *("vehicle", "stop", "time", "kind", "request", "boarding", "alighting", "load", "capacity"),
    *("earliest", "latest", "leave_by", "place", "lat", "lon"),
)
# What begins with a letter is still a value if it is a truth, or like "MAR1" or "Okt 3" a date.
_VALUE = re.compile(
    r"(?i)(true|false|wahr|falsch|vrai|faux|[^\W\d_]{3,10}\W*\d[\d\W]*([ap]m?)?)\s*"
)
_SHOWN_AS_IT_IS = re.compile(r"0|[1-9][0-9]{0,7}")  # A longer number may be shown as 1E+09.
# A spreadsheet that splits at semicolons or tabs begins a cell there, whatever the quotes.
_INNER_FORMULA = re.compile(r"""([;\t\r\n])(?=[\s"]*[=+@-])""")


def manifests(day: Day) -> bytes:
    def when(time: float | None) -> str | float | None:
        if time is None or not day.clock:
            return time and round(time, 3)
        shown = format_clock(round(abs(time) * 60) / 60)
        return shown if time >= 0 else as_text(f"-{shown}")

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for vehicle, capacity, visits in day.journeys:
        departures = [*(visit.sets_off if visit.timed else None for visit in visits[1:]), None]
        for number, (visit, leaves) in enumerate(zip(visits, departures, strict=True), start=1):
            writer.writerow(
                [
                    *(as_text(vehicle), number, when(visit.time), visit.kind),
                    as_text(visit.request),
                    *(
                        visit.party if visit.kind == kind else None
                        for kind in ("pickup", "dropoff")
                    ),
                    *(visit.load, capacity, *map(when, (*visit.window, leaves))),
                    "" if parse_place(visit.place or "") else as_text(visit.place),
                    *day.base_map.degrees.get(visit.place or "", (None, None)),
                ]
            )
    # Without the byte-order mark, Excel garbles all but ASCII.
    return text.getvalue().encode("utf-8-sig")


def as_text(name: str | None) -> str:
    """Put an apostrophe before any text that a spreadsheet would change or run."""
    if not name:
        return ""
    if _SHOWN_AS_IT_IS.fullmatch(name):
        return name
    name = _INNER_FORMULA.sub(r"\1'", name)
    return name if name[0].isalpha() and not _VALUE.fullmatch(name) else f"'{name}"
