"""The rules of dial-a-ride, and building an instance from request and fleet tables."""

import math
from collections.abc import Sequence
from pathlib import Path

from pydantic import Field

from flexride.core.data_settings import DataSettings, canonical_place, distinct_places
from flexride.core.errors import InputError, warn
from flexride.core.fleet import FleetEntry, read_fleet
from flexride.core.network import Matrix, parse_place
from flexride.core.requests import Request, validated_requests
from flexride.core.routing.instance import (
    RouteMeasure,
    RoutingInstance,
    RoutingVehicle,
    ServiceTask,
    Trip,
)
from flexride.core.settings import Minute
from flexride.core.sioux_falls import SIOUX_FALLS_DEPOT
from flexride.core.tables import MAX_VALUE, Row, format_clock

TRIP_COLUMNS = ("dropoff_earliest", "dropoff_latest", "dwell", "max_ride", "penalty")
_DEFAULT_FLEET_LIMIT = 2000


class RoutingRules(DataSettings):
    """Dial-a-ride settings. A column of the request or fleet table overrides one for its row."""

    vehicles: int | None = Field(default=None, ge=1, le=10_000)
    """Maximum number of vehicles, assigned to the depots in turn; with a fleet table, its first
    rows. If unset, as many as needed."""
    fleet: Path | None = None
    """Path of a fleet table."""
    capacity: int = Field(default=9, ge=1, le=MAX_VALUE)
    """Seats in a vehicle."""
    dwell: float = Field(default=5.0, ge=0, le=MAX_VALUE)
    """Minutes spent at each stop."""
    ride_factor: float = Field(default=1.5, ge=1)
    """The longest ride is this multiple of the direct time, plus `ride_extra`."""
    ride_extra: float = Field(default=20.0, ge=0)
    """Minutes added to the longest ride."""
    opens: Minute = Field(default=0.0, ge=0, le=MAX_VALUE)
    """Earliest departure, in minutes or HH:MM."""
    closes: Minute | None = Field(default=None, gt=0)
    """Latest return, in minutes or HH:MM."""
    max_duration: float = Field(default=600.0, gt=0, le=MAX_VALUE)
    """Longest duration of a route, in minutes."""
    minimise: RouteMeasure = "duration"
    """Whether to minimise route duration or distance driven."""
    vehicle_cost: float = Field(default=80.0, ge=0, le=MAX_VALUE)
    """Cost of each vehicle used, in minutes."""


def make_instance(rules: RoutingRules, requests: Sequence[Request]) -> RoutingInstance:
    on_sioux_falls = rules.network is None and parse_place(requests[0].origin) is None
    depots = rules.depots or ((SIOUX_FALLS_DEPOT,) if on_sioux_falls else ())
    fleet = _fleet(rules, depots, len(requests), coordinates=not (rules.network or on_sioux_falls))
    bases = tuple(dict.fromkeys(place for _, *ends in fleet for place in ends))
    network = rules.network_for(requests, bases)
    for entry, *ends in fleet:
        for place in ends:
            if place not in network.index:
                raise entry.row.error(f"{place} is not a node of the network")
    places = distinct_places(list(validated_requests(requests, network)), bases)
    travel, number = network.minutes(places), {place: at for at, place in enumerate(places)}
    trips = [_trip(rules, request, number, travel) for request in requests]
    fleet = _without_dead_ends(fleet, requests, number, travel)
    vehicles = [
        _vehicle(rules, entry, number[start], number[end], travel) for entry, start, end in fleet
    ]
    return RoutingInstance(
        "darp", places, travel, tuple(trips), tuple(vehicles), rules.minimise, network=network
    )


def _fleet(
    rules: RoutingRules, depots: Sequence[str], requests: int, coordinates: bool
) -> list[tuple[FleetEntry, str, str]]:
    """List each vehicle with its start and end. Those without a start take the depots in turn."""
    if rules.fleet is None:
        count = rules.vehicles or min(requests * len(depots), max(requests, _DEFAULT_FLEET_LIMIT))
        entries = [FleetEntry(str(number), Row("--depot", {})) for number in range(count)]
        entries = entries if depots else []
    else:
        entries = read_fleet(
            rules.fleet, rules.reading, rules.area(), coordinates=coordinates, count=rules.vehicles
        )
    fleet = []
    for number, entry in enumerate(entries):
        if not (entry.start or depots):
            raise entry.row.error("has no start; give it one, or name a --depot")
        start = canonical_place(entry.start or depots[number % len(depots)])
        end = canonical_place(entry.end or start)
        if coordinates and rules.fleet and not (parse_place(start) and parse_place(end)):
            raise entry.row.error("trips with coordinates need start_lat and start_lon, not nodes")
        fleet.append((entry, start, end))
    return fleet


def _without_dead_ends(
    fleet: list[tuple[FleetEntry, str, str]],
    requests: Sequence[Request],
    number: dict[str, int],
    travel: Matrix,
) -> list[tuple[FleetEntry, str, str]]:
    """Name the vehicles that the roads cut off, and leave out those that cannot reach their end."""
    origins = [number[request.origin] for request in requests]
    destinations = [number[request.destination] for request in requests]
    causes = {}
    for start, end in {(start, end) for _, start, end in fleet}:
        if math.isinf(travel[number[start], number[end]]):
            causes[start, end] = f"no path leads from its start {start} to its end {end}"
        elif math.isinf(travel[number[start], origins].min()):
            causes[start, end] = f"no path leads from its start {start} to any pickup"
        elif math.isinf(travel[destinations, number[end]].min()):
            causes[start, end] = f"no path leads from any drop-off to its end {end}"
    for entry, start, end in fleet:
        if cause := causes.get((start, end)):
            name = f"vehicle {entry.id}" if entry.row.cells else "a vehicle"
            warn(f"{entry.row.where}: {name} cannot be used, since {cause}")
    usable = [each for each in fleet if math.isfinite(travel[number[each[1]], number[each[2]]])]
    return usable or fleet


def _vehicle(
    rules: RoutingRules, entry: FleetEntry, start: int, end: int, travel: Matrix
) -> RoutingVehicle:
    closes = math.inf if rules.closes is None else rules.closes
    vehicle = RoutingVehicle(
        entry.id,
        start,
        end,
        entry.capacity or rules.capacity,
        rules.opens if entry.earliest is None else entry.earliest,
        closes if entry.latest is None else entry.latest,
        rules.max_duration if entry.max_duration is None else entry.max_duration,
        rules.vehicle_cost if entry.cost is None else entry.cost,
    )
    if vehicle.latest < vehicle.earliest:
        first, last = format_clock(vehicle.earliest), format_clock(vehicle.latest)
        cause = f"hours end at {last}, before they start at {first}"
        raise entry.row.error(cause) if rules.fleet else InputError(f"the service {cause}")
    if travel[start, end] > min(vehicle.latest - vehicle.earliest, vehicle.max_duration):
        raise entry.row.error("cannot get from its start to its end in time")
    return vehicle


def _trip(rules: RoutingRules, request: Request, number: dict[str, int], travel: Matrix) -> Trip:
    row = request.row or Row("", {})
    origin, destination = number[request.origin], number[request.destination]
    dwell = row.amount("dwell") if row.has("dwell") else rules.dwell
    earliest = row.minutes("dropoff_earliest") if row.has("dropoff_earliest") else 0.0
    latest = row.minutes("dropoff_latest") if row.has("dropoff_latest") else math.inf
    if latest < earliest:
        raise row.error(
            f"dropoff_latest {format_clock(latest)} "
            f"is before dropoff_earliest {format_clock(earliest)}"
        )
    max_ride = rules.ride_factor * float(travel[origin, destination]) + rules.ride_extra
    return Trip(
        request.id,
        ServiceTask(origin, request.earliest, request.latest, dwell),
        ServiceTask(destination, earliest, latest, dwell),
        request.passengers,
        row.amount("max_ride") if row.has("max_ride") else max_ride,
        row.amount("penalty") if row.has("penalty") else math.inf,
    )
