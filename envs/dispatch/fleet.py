"""Builds the dispatch fleet from a fleet table or a number of identical vehicles."""

from collections.abc import Sequence

import numpy as np

from flexride.core.data_settings import canonical_place
from flexride.core.dispatch import generator
from flexride.core.dispatch.instance import City, DispatchVehicle
from flexride.core.errors import InputError
from flexride.core.fleet import FleetEntry, read_fleet
from flexride.core.network import parse_place
from flexride.core.tables import Row
from flexride.envs.dispatch.settings import DispatchEnvSettings

_CLOSED_ROUTES = ("end", "latest", "max_duration")


def fleet_entries(settings: DispatchEnvSettings) -> list[FleetEntry]:
    if settings.fleet is None:
        if settings.requests is not None and settings.vehicles is None:
            raise InputError("name the vehicles with --fleet, or count them with --vehicles")
        numbers = range(settings.vehicles or generator.VEHICLES)
        return [FleetEntry(str(number), Row("", {})) for number in numbers]
    by_place = settings.network is None and settings.requests is not None
    entries = read_fleet(
        settings.fleet,
        settings.reading,
        settings.area(),
        coordinates=by_place,
        count=settings.vehicles,
        optional=("capacity", "latest", "max_duration"),
    )
    for entry in entries:
        if not (entry.start or settings.depot):
            raise entry.row.error("has no start; give it one, or name a --depot")
        for column in (name for name in _CLOSED_ROUTES if getattr(entry, name) is not None):
            raise entry.row.error(f"dispatch serves every request, and cannot keep to {column}")
    return entries


def named_starts(settings: DispatchEnvSettings, entries: Sequence[FleetEntry]) -> list[str]:
    named = [canonical_place(entry.start) for entry in entries if entry.start]
    return list(dict.fromkeys([*settings.depots, *named]))


def make_fleet(
    settings: DispatchEnvSettings, entries: Sequence[FleetEntry], city: City
) -> list[DispatchVehicle]:
    """Create the vehicles. Those with no start are spread over the depots, or else the city."""
    spread = city.connected[np.arange(len(entries)) * len(city.connected) // len(entries)]
    homes, fleet = settings.depots or [city.places[place] for place in spread], []
    for number, entry in enumerate(entries):
        start = canonical_place(entry.start or homes[number % len(homes)])
        if start not in city.index:
            hint = "; coordinates need no --network" if parse_place(start) else ""
            row = entry.row if entry.start else Row("--depot", {})
            raise row.error(f"{start} is not a node of the network{hint}")
        seats = entry.capacity or settings.capacity
        fleet.append(DispatchVehicle(entry.id, start, seats, entry.earliest or 0.0))
    return fleet
