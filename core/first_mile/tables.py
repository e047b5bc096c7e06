"""Reading the request, fleet and traffic tables of the first-mile problem."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from flexride.core.errors import InputError
from flexride.core.first_mile.instance import Car, Party
from flexride.core.first_mile.rules import MAX_CAR_SEATS, MAX_PRICE, FirstMileRules
from flexride.core.first_mile.traffic import Traffic, TrafficChange
from flexride.core.fleet import FleetEntry, read_fleet
from flexride.core.network import Network
from flexride.core.reading.fork_safety import fork_safe
from flexride.core.reading.ids import known_spellings
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.schemas import TRAFFIC
from flexride.core.reading.service_days import ServiceDays
from flexride.core.reading.table import Range, read_table
from flexride.core.requests import Request
from flexride.core.tables import Row

PARTY_COLUMNS = (
    *("dropoff_latest", "max_ride", "max_coriders", "dwell"),
    *("promised", "vehicle", "booked", "cancelled"),
)
_CAR_COLUMNS = ("capacity", "latest", "cost", "kind", "km_cost", "booked")
_FACTORS = Range(0.01, 1000.0)
_LOG = logging.getLogger("flexride")


def station_of(rules: FirstMileRules, requests: Sequence[Request]) -> str:
    """Return the station: the depot, or else the place where every trip ends."""
    if not rules.depots and len({request.destination for request in requests}) > 1:
        raise InputError(
            f"{rules.requests}: its trips end in several places; name the station with --depot"
        )
    return rules.depots[0] if rules.depots else requests[0].destination


def make_parties(
    rules: FirstMileRules, requests: Sequence[Request], station: str, traffic: Traffic
) -> list[Party]:
    """Convert to parties the requests that end at the station, or within its radius."""
    km = {}
    for request in requests:
        if (end := request.destination) != station and rules.station_radius_km is None:
            raise request.error(
                f"ends at {end}, and not at the station {station}; --set station_radius_km=KM "
                "takes only the trips that end near it"
            )
        try:
            if end not in km:
                km[end] = traffic.minutes(station, end) * rules.road_speed / 60
        except InputError as error:
            raise request.error(str(error)) from None
    near = [
        request for request in requests if km[request.destination] <= (rules.station_radius_km or 0)
    ]
    if not near:
        raise InputError(
            f"{rules.requests}: no trip ends within {rules.station_radius_km} km of {station}"
        )
    if len(near) < len(requests):
        _LOG.warning(f"{len(near):,} of {len(requests):,} trips end near the station")
    return [_party(rules, request, station) for request in near]


def _party(rules: FirstMileRules, request: Request, station: str) -> Party:
    row = request.row
    assert row is not None
    due = _time(row, "dropoff_latest", math.inf)
    return Party(
        request.id,
        request.origin,
        station,
        request.earliest,
        request.latest if row.has("latest") or math.isinf(due) else math.inf,
        request.passengers,
        where=request.where,
        dwell=row.amount("dwell") if row.has("dwell") else rules.dwell,
        due=due,
        max_ride=row.amount("max_ride") if row.has("max_ride") else math.inf,
        max_coriders=row.count("max_coriders", low=0) if row.has("max_coriders") else math.inf,
        promised=row.minutes("promised") if row.has("promised") else None,
        vehicle=row.text("vehicle") if row.has("vehicle") else None,
        booked=_time(row, "booked", 0.0),
        cancelled=_time(row, "cancelled", math.inf),
    )


def read_cars(rules: FirstMileRules, station: str, parties: Sequence[Party]) -> list[Car]:
    """Read the fleet table or, without one, create public cars at the station."""
    if rules.fleet is None:
        names = map(str, range(rules.vehicles or len(parties)))
        return [Car(name, station, rules.capacity, rules.public_km_cost) for name in names]
    entries = read_fleet(
        rules.fleet,
        rules.reading,
        rules.area(),
        coordinates=rules.network is None,
        optional=_CAR_COLUMNS,
        strict=True,
    )
    busy = {party.vehicle for party in parties}
    return [_car(rules, entry, station, entry.id in busy) for entry in entries]


def _car(rules: FirstMileRules, entry: FleetEntry, station: str, busy: bool) -> Car:
    row, start = entry.row, entry.start or station
    if sum(map(bool, row.cells.values())) == 1:
        raise row.error("has only an id, and may be a note; give it a kind, or remove it")
    if (kind := row.cells.get("kind") or "public").lower() not in ("public", "private"):
        raise row.error(f"kind {kind!r} is neither public nor private")
    private = kind.lower() == "private"
    if (seats := entry.capacity or rules.capacity) > MAX_CAR_SEATS:
        raise row.error(f"capacity {seats} is above {MAX_CAR_SEATS}")
    usual_hire = rules.hire_cost if private and not busy else 0.0
    usual_home = start if private else None if entry.latest is None else station
    return Car(
        entry.id,
        start,
        seats,
        _price(row, "km_cost", rules.private_km_cost if private else rules.public_km_cost),
        ready=entry.earliest or 0.0,
        hire=_price(row, "cost", usual_hire),
        private=private,
        home=entry.end or usual_home,
        return_deadline=math.inf if entry.latest is None else entry.latest,
        booked=0.0 if busy else _time(row, "booked", 0.0),
        where=row.where,
    )


@fork_safe
def read_traffic_changes(
    path: Path, reading: ReadOptions, network: Network | None
) -> list[TrafficChange]:
    table = read_table(path, TRAFFIC, reading)
    table.choose(("time", "factor"))
    values = {
        "time": ServiceDays(table, "time").minutes,
        "factor": table.number("factor", _FACTORS),
    }
    if table.has("from", "to"):
        tails, heads = (table.text(end, required=False) for end in ("from", "to"))
        table.flag(tails.is_null() != heads.is_null(), lambda _: "has only one of from and to")
        links, nodes = (network.links, network.index) if network else ({}, {})
        spelt = known_spellings(path, {*tails, *heads} - {None}, nodes, reading.ignore_case)
        tails, heads = tails.replace(spelt), heads.replace(spelt)
        known = [link[0] is None or link in links for link in zip(tails, heads, strict=True)]
        table.flag(
            ~pl.Series(known, dtype=pl.Boolean),
            lambda at: f"the network has no link from {tails[at]} to {heads[at]}",
        )
        values |= {"from": tails, "to": heads}
    for name in table.unused_columns() if len(values) == 2 else ():  # It would slow every road.
        raise table.error(f"has column {name}; name a link's columns from and to")
    rows = table.settle(values, "changes").drop("row").rows() if len(table) else []
    return [
        TrafficChange(time, factor, tuple(link) if any(link) else None)
        for time, factor, *link in rows
    ]


def _time(row: Row, column: str, default: float) -> float:
    return row.minutes(column) if row.has(column) else default


def _price(row: Row, column: str, default: float) -> float:
    return row.number(column, 0, MAX_PRICE) if row.has(column) else default
