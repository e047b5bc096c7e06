"""Parsing dates in any notation, inferring the order of day and month from the whole column."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from flexride.core.errors import InputError

SPREADSHEET_EPOCH = date(1899, 12, 30)
SPREADSHEET_DATE_RANGE = (30_000, 60_000)  # a spreadsheet's numbers for 1982 to 2064

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_PARTS = re.compile(r"([a-z]+|\d+)(?:st|nd|rd|th)?[-/.,\s]+" * 2 + r"(\d+)\.?")
_ORDERS = ("dmy", "mdy")


class AmbiguousDatesError(InputError):
    """Day and month could be either way round."""


def parse_dates(texts: Iterable[str], order: str | None) -> dict[str, date]:
    """Parse the texts that are dates, in the day-month order that fits more of them."""
    texts = list(texts)
    if all(
        re.fullmatch("[0-9]{5}", text)
        and SPREADSHEET_DATE_RANGE[0] < int(text) < SPREADSHEET_DATE_RANGE[1]
        for text in texts
    ):
        return {text: SPREADSHEET_EPOCH + timedelta(int(text)) for text in texts}
    first, *others = sorted(
        (
            {text: found for text in texts if (found := _parse(text, each))}
            for each in ([order] if order else _ORDERS)
        ),
        key=len,
        reverse=True,
    )
    for second in others:
        if len(second) == len(first) and second != first:
            text = next(text for text in first if first[text] != second.get(text))
            raise AmbiguousDatesError(
                f"the date {text} is ambiguous, as its day or its month may come first; "
                "say which with --set date_order=dmy or date_order=mdy"
            )
    return first


def _parse(text: str, order: str) -> date | None:
    text = _WEEKDAY.sub("", text.lower()).removesuffix(" 00:00:00")
    if re.fullmatch(r"(19|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if not (match := _PARTS.fullmatch(text)):
        return None
    parts = match.groups()
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() or (order == "mdy" and re.fullmatch(r"\d+\.\s?\d+\.\s?\d{4}", text)):
        order = "dmy"  # No country puts the month first with points.
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    named = [n for n, name in enumerate(_MONTHS.split(), 1) if month[2:] and name.startswith(month)]
    try:
        century = 2000 if len(year) == 2 else 0
        found = date(century + int(year), named[0] if named else int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if len(year) in (2, 4) else None
