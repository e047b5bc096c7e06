"""Provides the days that the dispatch environment plays, with their roads and their fleet."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from flexride.core.data_settings import distinct_places
from flexride.core.dispatch import generator
from flexride.core.dispatch.instance import City, DispatchInstance, DispatchVehicle, make_instance
from flexride.core.dispatch.sites import coordinate_sites, network_sites
from flexride.core.errors import InputError
from flexride.core.fleet import FleetEntry
from flexride.core.network import Network, parse_place
from flexride.core.reading.trips import TableRequirements
from flexride.core.requests import Request, find_tables, require_day
from flexride.envs.days import DaySource, Episode, Split, digest_of_trips
from flexride.envs.dispatch.fleet import fleet_entries, make_fleet, named_starts
from flexride.envs.dispatch.settings import DispatchEnvSettings

_WHOLE_NETWORK = 6000  # Up to this many nodes, the travel matrix covers all of them.
_MAX_PLACES = 16_000  # 2 GB of travel times

# Environments on the same network share its travel matrix.
_CITIES = WeakValueDictionary[int, City]()


class DispatchDaySource(DaySource[DispatchEnvSettings, DispatchInstance]):
    """The days of a table or a folder, or any number of days generated in the built-in city.

    The last `held_out` days, but at most half, are for validation. Any day can be a test day,
    provided that the agents have not been trained on it.
    """

    def __init__(self, settings: DispatchEnvSettings, held_out: int = 0) -> None:
        super().__init__(settings)
        self._days: dict[str, Callable[[], list[Request]]] = {}
        if (source := settings.requests) is None:
            settings.require_no_table()
        elif source.is_dir():  # Its tables are read when they are played.
            self._days = {
                name: partial(self._only_day, path) for name, path in find_tables(source).items()
            }
        else:
            self._days = {name: day.copy for name, day in self._read(source, settings.day).items()}
        self._last: tuple[str | None, DispatchInstance] | None = None
        self.days: list[str] = list(self._days)
        if source is not None and settings.day is not None:
            self.days = [require_day(source, self._days, settings.day)]
        self._training_days = len(self.days) - min(held_out, len(self.days) // 2)

    def names(self, split: Split) -> list[str]:
        count = self._training_days
        return {"train": self.days[:count], "validation": self.days[count:]}.get(split, self.days)

    def fingerprint(self, episode: Episode) -> str:
        requests = self.requests(np.random.default_rng(episode.seed), episode.day)
        return digest_of_trips(requests) + self._service_fingerprint

    def trips_fingerprint(self, name: str | None) -> str:
        return digest_of_trips(self.requests(np.random.default_rng(0), name))

    def requests(self, rng: np.random.Generator, day: str | None) -> list[Request]:
        settings = self.settings
        if settings.requests is not None:
            return self._days[require_day(settings.requests, self.days, day or None)]()
        if day is not None:
            raise InputError("a day can be chosen only from a request table")
        drawn = generator.generate_grid_requests(rng, settings.request_count or generator.REQUESTS)
        seats = max(vehicle.capacity for vehicle in self.fleet)
        return [
            replace(each, passengers=seats) if each.passengers > seats else each for each in drawn
        ]

    def draw(self, rng: np.random.Generator, name: str | None = None) -> DispatchInstance:
        if self._last is None or name is None or name != self._last[0]:
            made = make_instance(self.settings, self.city, self.fleet, self.requests(rng, name))
            self._last = name, made
        return self._last[1]

    @cached_property
    def city(self) -> City:
        settings = self.settings
        if settings.requests is None:
            return _CITIES.setdefault(
                0, City(generator.grid_network(), generator.grid_network().nodes)
            )
        starts = named_starts(settings, self._entries)
        if (network := settings.read_network()) is None:
            return self._city_without_network(starts)
        if len(network.nodes) <= _WHOLE_NETWORK:
            return _CITIES.setdefault(id(network), City(network, network.nodes))
        used = distinct_places(self._all_requests(), starts)
        _check_place_count(used, "merge nodes that lie close together")
        sites = frozenset(network_sites(network, [at for at in starts if at in network.index]))
        kept = sites.union(used)
        return City(network, tuple(node for node in network.nodes if node in kept), sites)

    @cached_property
    def fleet(self) -> list[DispatchVehicle]:
        return make_fleet(self.settings, self._entries, self.city)

    @cached_property
    def _service_fingerprint(self) -> str:
        # Stored results are found by this hash, so it must not follow the name of the class.
        digest = hashlib.sha256(repr(self.fleet).replace("DispatchVehicle(", "Vehicle(").encode())
        for row in self.city.travel:
            digest.update(row.astype(np.float32).tobytes())
        return digest.hexdigest()[:8]

    @cached_property
    def _entries(self) -> list[FleetEntry]:
        return fleet_entries(self.settings)

    def _city_without_network(self, starts: Sequence[str]) -> City:
        """Return the city of trips with coordinates, or else Sioux Falls."""
        settings, requests = self.settings, self._all_requests()
        used = distinct_places(requests, starts)
        _check_place_count(used, "name a --network, to gather them at its nodes")
        if not (starts and all(map(parse_place, used))):  # This reports a mixture of the two.
            network = settings.network_for(requests, starts)
            return City(network, network.nodes)
        pace = settings.detour / settings.road_speed * 60
        sites = frozenset(coordinate_sites(starts, pace))
        # Sorted, since a dispatcher breaks ties by the order of the places.
        network = Network.from_coordinates(
            sorted(sites.union(used)), detour=settings.detour, speed=settings.road_speed
        )
        return City(network, network.nodes, sites, pace)

    def _all_requests(self) -> list[Request]:
        return [request for name in self.days for request in self._days[name]()]

    def _read(self, path: Path, day: str | None = None) -> dict[str, list[Request]]:
        seats = max(entry.capacity or self.settings.capacity for entry in self._entries)
        return self.settings.read_days(
            path, TableRequirements(window=0, seats=seats, matrix=True, immediate=True), day
        )

    def _only_day(self, path: Path) -> list[Request]:
        first, *others = self._read(path).values()
        if others:
            raise InputError(f"{path}: has several days, but a folder needs a table for each")
        return first


def _check_place_count(places: Sequence[str], remedy: str) -> None:
    if len(places) > _MAX_PLACES:
        raise InputError(
            f"the trips and the fleet use {len(places):,} places, over {_MAX_PLACES:,}; {remedy}"
        )
