"""Reading or generating days of trips that belong to riders."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flexride.core.errors import warn
from flexride.core.reading.trips import Needs
from flexride.core.requests import Request
from flexride.core.routing.instance import MOST_REQUESTS
from flexride.core.shifts.terms import Terms
from flexride.core.town import town_trips

TOWN_TRIPS = 320


def read_riders(rules: Terms) -> dict[str, list[Request]]:
    """Read all days, or the named one. A single `time` is the middle of the pickup window."""
    assert rules.requests is not None
    needs = Needs(window=0, extra=("rider",), most=MOST_REQUESTS)
    days = rules.read_days(rules.requests, needs, rules.day)
    riders = {name: [_as_booked(rules, each) for each in day] for name, day in days.items()}
    if not any(request.rider for day in riders.values() for request in day):
        warn(
            f"{rules.requests} names no riders, so a trip may be served without its return; "
            "add a rider column"
        )
    return riders


def draw_riders(rules: Terms, seed: int) -> list[Request]:
    rules.require_no_table()
    drawn = town_trips(np.random.default_rng(seed), rules.request_count or TOWN_TRIPS, 0.0)
    return [_around(request, rules.window) for request in drawn]


def fingerprint(day: Sequence[Request]) -> str:
    """Hash a day's trips, ignoring their ids and order."""
    trips = sorted((r.origin, r.destination, round(30 * (r.earliest + r.latest))) for r in day)
    return hashlib.sha256(repr(trips).encode()).hexdigest()[:16]


def _as_booked(rules: Terms, request: Request) -> Request:
    assert request.row is not None
    cells = request.row.cells
    request = replace(request, rider=cells.get("rider", ""), row=None)
    return request if {"earliest", "latest"} <= cells.keys() else _around(request, rules.window)


def _around(request: Request, minutes: float) -> Request:
    asked = request.earliest
    return replace(request, earliest=max(asked - minutes, 0.0), latest=asked + minutes)
