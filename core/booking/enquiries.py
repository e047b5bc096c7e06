"""Reading, writing and generating days of booking requests."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from flexride.core.booking.terms import Enquiry, Terms
from flexride.core.errors import InputError
from flexride.core.files import StrPath
from flexride.core.reading.service_days import in_order
from flexride.core.reading.trips import ZONES, Needs
from flexride.core.requests import Request, checked, request_in
from flexride.core.roads import Roads
from flexride.core.tables import Row, clock, write_table
from flexride.core.town import town_trips

Days = dict[str, list[Enquiry]]
MOST_ENQUIRIES = 2000
_USUAL_DAY, _QUIET_DAY, _QUIET_SHARE = (170, 25), (60, 20), 0.15  # trips: mean and spread


def read_enquiries(path: Path, rules: Terms, roads: Roads) -> Days:
    """Read a table's days, sorted if named by numbers or ISO dates and else in file order."""
    days = rules.read_days(path, Needs(window=0.0, extra=ZONES, most=MOST_ENQUIRIES))
    return {
        name: [enquiry_of(request, rules, roads) for request in checked(days[name], None)]
        for name in in_order(days)
    }


def write_enquiries(path: StrPath, days: Days, broad: float) -> None:
    """Write days as a request table, with one `time` if all windows are `broad` minutes long."""
    usual = all(
        math.isclose(each.latest, with_width(each, broad).latest, abs_tol=1e-9)
        for enquiries in days.values()
        for each in enquiries
    )
    times, rows = ["time"] if usual else ["earliest", "latest"], []
    for name, enquiries in days.items():
        for each in enquiries:
            trip = each.id, each.origin, each.destination, each.seats
            zones = each.origin_zone, each.destination_zone
            kind = "immediate" if each.day_of else "reservation"
            when = map(clock, [each.asked] if usual else each.broad)
            rows.append([name or "0", *trip, *zones, kind, *when])
    header = ["day", "id", "origin", "destination", "passengers", *ZONES, "kind", *times]
    write_table(path, header, rows)


def town_day(
    rng: np.random.Generator, count: int | None, rules: Terms, roads: Roads
) -> list[Enquiry]:
    if count is None:
        size = _QUIET_DAY if rng.random() < _QUIET_SHARE else _USUAL_DAY
        count = max(round(rng.normal(*size)), 10)
    return [enquiry_of(request, rules, roads) for request in town_trips(rng, count, 0.0)]


def enquiry_of(request: Request, rules: Terms, roads: Roads) -> Enquiry:
    """Convert a request to a booking request. A single time gets the broad window around it."""
    row, ends = request.row or Row("", {}), (request.origin, request.destination)
    try:
        cells = [roads.zone(place, rules.zone_km) for place in ends]
    except InputError as error:
        raise request.error(str(error)) from None
    origin, destination = (row.cells.get(z) or cell for z, cell in zip(ZONES, cells, strict=True))
    enquiry = Enquiry(
        request.id,
        *ends,
        request.passengers,
        request.earliest,
        request.latest,
        origin,
        destination,
        day_of=row.has("kind") and not request.reserved,
    )
    if request.latest == request.earliest and not (row.has("earliest") and row.has("latest")):
        return with_width(enquiry, rules.broad)
    if request.latest - request.earliest > rules.broad + 1e-6:
        raise request.error(f"its window is over {rules.broad:g} minutes long; raise setting broad")
    return enquiry


def enquiry_from(cells: Mapping[str, object], rules: Terms, roads: Roads) -> Enquiry:
    """Parse a booking request from one row's values. A place may be a (lat, lon) pair."""
    texts = {
        name: ",".join(map(str, cell)) if isinstance(cell, tuple | list) else str(cell).strip()
        for name, cell in cells.items()
        if cell is not None
    }
    row = Row(f"request {texts.get('id')!r}", texts)
    (request,) = checked([request_in(row, window=0.0)], None)
    return enquiry_of(request, rules, roads)


def with_width(enquiry: Enquiry, minutes: float) -> Enquiry:
    """Resize the broad window about its middle, but not so far that it starts before midnight."""
    half = min(minutes / 2, enquiry.asked)
    return replace(enquiry, earliest=enquiry.asked - half, latest=enquiry.asked + half)
