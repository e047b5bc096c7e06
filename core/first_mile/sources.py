"""From the settings to an instance, which is read, drawn, or some of each."""

from dataclasses import replace

from flexride.core.errors import InputError
from flexride.core.first_mile.generator import STATION, draw_instance, with_events
from flexride.core.first_mile.instance import Instance, validated
from flexride.core.first_mile.tables import (
    PARTY_COLUMNS,
    parties_in,
    read_cars,
    read_changes,
    station_of,
)
from flexride.core.first_mile.terms import MOST_CARS, MOST_REQUESTS, MOST_SEATS, Terms
from flexride.core.first_mile.traffic import Traffic
from flexride.core.limits import MOST_ROWS
from flexride.core.network import parse_place
from flexride.core.sioux_falls import sioux_falls


def make_instance(terms: Terms, seed: int, rolling: bool = False) -> Instance:
    """What is drawn for a `rolling` horizon has events too."""
    if terms.requests is not None:
        with_those_aboard = MOST_REQUESTS + MOST_CARS * MOST_SEATS
        most = with_those_aboard if terms.nearby is None else MOST_ROWS
        requests = terms.read_requests(PARTY_COLUMNS, strict=True, most=most)
        traffic = _traffic(terms, station := station_of(terms, requests))
        parties = parties_in(terms, requests, station, traffic)
    elif terms.network is not None and not terms.depots:
        raise InputError(f"{terms.network}: name its station with --depot")
    else:
        traffic, parties = _traffic(terms, station := (*terms.depots, STATION)[0]), []
    if terms.size is None:
        cars = read_cars(terms, station, parties)
        instance = Instance(terms, traffic, station, tuple(parties), tuple(cars))
    else:
        instance = draw_instance(terms, terms.size, seed, traffic, station, parties)
        instance = with_events(instance, seed) if rolling else instance
    if terms.traffic is not None:
        changes = read_changes(terms.traffic, terms.reading, traffic.network)
        instance = replace(instance, traffic=traffic.changed(changes))
    return validated(instance)


def _traffic(terms: Terms, station: str) -> Traffic:
    """On the network in the file, or else between coordinates, or else in Sioux Falls."""
    network = terms.read_network()
    if not (network or parse_place(station)) and station not in (network := sioux_falls()).index:
        raise InputError(
            f"the station {station} is not in the built-in Sioux Falls network; "
            "name yours with --network"
        )
    traffic = Traffic(network, terms.detour / terms.road_speed * 60)
    traffic.locate([station])
    return traffic
