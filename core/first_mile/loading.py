"""Building a first-mile instance from settings, by reading tables, generating it, or both."""

from dataclasses import replace

from flexride.core.errors import InputError
from flexride.core.first_mile.generator import STATION, generate_instance, with_events
from flexride.core.first_mile.instance import FirstMileInstance, validate_instance
from flexride.core.first_mile.rules import (
    MAX_CAR_SEATS,
    MAX_CARS,
    MAX_FIRST_MILE_REQUESTS,
    FirstMileRules,
)
from flexride.core.first_mile.tables import (
    PARTY_COLUMNS,
    make_parties,
    read_cars,
    read_traffic_changes,
    station_of,
)
from flexride.core.first_mile.traffic import Traffic
from flexride.core.limits import MAX_ROWS
from flexride.core.network import parse_place
from flexride.core.sioux_falls import sioux_falls


def make_instance(rules: FirstMileRules, seed: int, rolling: bool = False) -> FirstMileInstance:
    """Read or generate an instance. One generated for a `rolling` horizon also has events."""
    if rules.requests is not None:
        with_those_aboard = MAX_FIRST_MILE_REQUESTS + MAX_CARS * MAX_CAR_SEATS
        most = with_those_aboard if rules.station_radius_km is None else MAX_ROWS
        requests = rules.read_requests(PARTY_COLUMNS, strict=True, most=most)
        traffic = _traffic(rules, station := station_of(rules, requests))
        parties = make_parties(rules, requests, station, traffic)
    elif rules.network is not None and not rules.depots:
        raise InputError(f"{rules.network}: name its station with --depot")
    else:
        traffic, parties = _traffic(rules, station := (*rules.depots, STATION)[0]), []
    if rules.size is None:
        cars = read_cars(rules, station, parties)
        instance = FirstMileInstance(rules, traffic, station, tuple(parties), tuple(cars))
    else:
        instance = generate_instance(rules, rules.size, seed, traffic, station, parties)
        instance = with_events(instance, seed) if rolling else instance
    if rules.traffic is not None:
        changes = read_traffic_changes(rules.traffic, rules.reading, traffic.network)
        instance = replace(instance, traffic=traffic.changed(changes))
    return validate_instance(instance)


def _traffic(rules: FirstMileRules, station: str) -> Traffic:
    """Build travel times on the given network, else between coordinates, else in Sioux Falls."""
    network = rules.read_network()
    if not (network or parse_place(station)) and station not in (network := sioux_falls()).index:
        raise InputError(
            f"the station {station} is not in the built-in Sioux Falls network; "
            "name yours with --network"
        )
    traffic = Traffic(network, rules.detour / rules.road_speed * 60)
    traffic.locate([station])
    return traffic
