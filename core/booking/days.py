"""Reading, writing and generating days of booking requests."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from flexride.core.booking.rules import BookingRequest, BookingRules
from flexride.core.errors import InputError
from flexride.core.files import StrPath
from flexride.core.reading.service_days import sort_day_names
from flexride.core.reading.trips import ZONES, TableRequirements
from flexride.core.requests import Request, parse_request, validated_requests
from flexride.core.tables import Row, format_clock, write_table
from flexride.core.town_generator import generate_town_trips
from flexride.core.travel_times import TravelTimes

BookingDays = dict[str, list[BookingRequest]]
MAX_BOOKING_REQUESTS = 2000
_USUAL_DAY, _QUIET_DAY, _QUIET_SHARE = (170, 25), (60, 20), 0.15  # trips: mean and spread


def read_booking_days(path: Path, rules: BookingRules, roads: TravelTimes) -> BookingDays:
    """Read a table's days, sorted if named by numbers or ISO dates and else in file order."""
    days = rules.read_days(
        path, TableRequirements(window=0.0, extra=ZONES, most=MAX_BOOKING_REQUESTS)
    )
    return {
        name: [
            to_booking_request(request, rules, roads)
            for request in validated_requests(days[name], None)
        ]
        for name in sort_day_names(days)
    }


def write_booking_days(path: StrPath, days: BookingDays, broad: float) -> None:
    """Write days as a request table, with one `time` if all windows are `broad` minutes long."""
    usual = all(
        math.isclose(each.latest, with_broad_window(each, broad).latest, abs_tol=1e-9)
        for requests in days.values()
        for each in requests
    )
    times, rows = ["time"] if usual else ["earliest", "latest"], []
    for name, requests in days.items():
        for each in requests:
            trip = each.id, each.origin, each.destination, each.seats
            zones = each.origin_zone, each.destination_zone
            kind = "immediate" if each.day_of else "reservation"
            when = map(format_clock, [each.asked] if usual else each.broad)
            rows.append([name or "0", *trip, *zones, kind, *when])
    header = ["day", "id", "origin", "destination", "passengers", *ZONES, "kind", *times]
    write_table(path, header, rows)


def generate_booking_day(
    rng: np.random.Generator, count: int | None, rules: BookingRules, roads: TravelTimes
) -> list[BookingRequest]:
    if count is None:
        size = _QUIET_DAY if rng.random() < _QUIET_SHARE else _USUAL_DAY
        count = max(round(rng.normal(*size)), 10)
    return [
        to_booking_request(request, rules, roads)
        for request in generate_town_trips(rng, count, 0.0)
    ]


def to_booking_request(request: Request, rules: BookingRules, roads: TravelTimes) -> BookingRequest:
    """Convert a request to a booking request. A single time gets the broad window around it."""
    row, ends = request.row or Row("", {}), (request.origin, request.destination)
    try:
        cells = [roads.zone(place, rules.zone_km) for place in ends]
    except InputError as error:
        raise request.error(str(error)) from None
    origin, destination = (row.cells.get(z) or cell for z, cell in zip(ZONES, cells, strict=True))
    booking = BookingRequest(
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
        return with_broad_window(booking, rules.broad_window)
    if request.latest - request.earliest > rules.broad_window + 1e-6:
        raise request.error(
            f"its window is over {rules.broad_window:g} minutes long; raise broad_window"
        )
    return booking


def parse_booking_request(
    cells: Mapping[str, object], rules: BookingRules, roads: TravelTimes
) -> BookingRequest:
    """Parse a booking request from one row's values. A place may be a (lat, lon) pair."""
    texts = {
        name: ",".join(map(str, cell)) if isinstance(cell, tuple | list) else str(cell).strip()
        for name, cell in cells.items()
        if cell is not None
    }
    row = Row(f"request {texts.get('id')!r}", texts)
    (request,) = validated_requests([parse_request(row, window=0.0)], None)
    return to_booking_request(request, rules, roads)


def with_broad_window(request: BookingRequest, minutes: float) -> BookingRequest:
    """Resize the broad window about its middle, but not so far that it starts before midnight."""
    half = min(minutes / 2, request.asked)
    return replace(request, earliest=request.asked - half, latest=request.asked + half)
