"""Reading or generating days of trips that belong to riders."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flexride.core.errors import warn
from flexride.core.reading.trips import TableRequirements
from flexride.core.requests import Request
from flexride.core.routing.instance import MAX_ROUTING_REQUESTS
from flexride.core.shifts.rules import ShiftRules
from flexride.core.town_generator import generate_town_trips

TOWN_TRIPS = 320


def read_rider_days(rules: ShiftRules) -> dict[str, list[Request]]:
    """Read all days, or the named one. A single `time` is the middle of the pickup window."""
    assert rules.requests is not None
    needs = TableRequirements(window=0, extra=("rider",), most=MAX_ROUTING_REQUESTS)
    days = rules.read_days(rules.requests, needs, rules.day)
    riders = {
        name: [_with_rider_and_window(rules, each) for each in day] for name, day in days.items()
    }
    if not any(request.rider for day in riders.values() for request in day):
        warn(
            f"{rules.requests} names no riders, so a trip may be served without its return; "
            "add a rider column"
        )
    return riders


def generate_rider_day(rules: ShiftRules, seed: int) -> list[Request]:
    rules.require_no_table()
    drawn = generate_town_trips(np.random.default_rng(seed), rules.request_count or TOWN_TRIPS, 0.0)
    return [_with_centred_window(request, rules.window) for request in drawn]


def fingerprint(day: Sequence[Request]) -> str:
    """Hash a day's trips, ignoring their ids and order."""
    trips = sorted((r.origin, r.destination, round(30 * (r.earliest + r.latest))) for r in day)
    return hashlib.sha256(repr(trips).encode()).hexdigest()[:16]


def _with_rider_and_window(rules: ShiftRules, request: Request) -> Request:
    assert request.row is not None
    cells = request.row.cells
    request = replace(request, rider=cells.get("rider", ""), row=None)
    return (
        request
        if {"earliest", "latest"} <= cells.keys()
        else _with_centred_window(request, rules.window)
    )


def _with_centred_window(request: Request, minutes: float) -> Request:
    asked = request.earliest
    return replace(request, earliest=max(asked - minutes, 0.0), latest=asked + minutes)
