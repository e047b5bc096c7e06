"""Days of enquiries, from a request table or from the built-in town."""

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


def read_enquiries(path: Path, terms: Terms, roads: Roads) -> Days:
    """The days are in order if they are numbers or ISO dates, and else as they first appear."""
    days = terms.read_days(path, Needs(window=0.0, extra=ZONES, most=MOST_ENQUIRIES))
    return {
        name: [enquiry_of(request, terms, roads) for request in checked(days[name], None)]
        for name in in_order(days)
    }


def write_enquiries(path: StrPath, days: Days, broad: float) -> None:
    """As a request table, with one `time` if every trip has the usual `broad` window."""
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
    rng: np.random.Generator, count: int | None, terms: Terms, roads: Roads
) -> list[Enquiry]:
    if count is None:
        size = _QUIET_DAY if rng.random() < _QUIET_SHARE else _USUAL_DAY
        count = max(round(rng.normal(*size)), 10)
    return [enquiry_of(request, terms, roads) for request in town_trips(rng, count, 0.0)]


def enquiry_of(request: Request, terms: Terms, roads: Roads) -> Enquiry:
    """A request with one time asks for the broad window around that."""
    row, ends = request.row or Row("", {}), (request.origin, request.destination)
    try:
        cells = [roads.zone(place, terms.zone_km) for place in ends]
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
        return with_width(enquiry, terms.broad)
    if request.latest - request.earliest > terms.broad + 1e-6:
        raise request.error(f"its window is over {terms.broad:g} minutes long; raise setting broad")
    return enquiry


def enquiry_from(cells: Mapping[str, object], terms: Terms, roads: Roads) -> Enquiry:
    """From the values of one row of a request table, in which a place may be a pair of degrees."""
    texts = {
        name: ",".join(map(str, cell)) if isinstance(cell, tuple | list) else str(cell).strip()
        for name, cell in cells.items()
        if cell is not None
    }
    row = Row(f"request {texts.get('id')!r}", texts)
    (request,) = checked([request_in(row, window=0.0)], None)
    return enquiry_of(request, terms, roads)


def with_width(enquiry: Enquiry, minutes: float) -> Enquiry:
    """Its broad window keeps its middle, and so is shorter where it would start before midnight."""
    half = min(minutes / 2, enquiry.asked)
    return replace(enquiry, earliest=enquiry.asked - half, latest=enquiry.asked + half)
