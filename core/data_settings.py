"""The settings that say where requests and travel times come from, for every problem."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator

from flexride.core.errors import InputError
from flexride.core.network import Network, parse_place, place_id
from flexride.core.network_files import read_network
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.places import ServiceArea, read_centroids
from flexride.core.reading.trips import TableRequirements
from flexride.core.requests import Request, read_days, read_requests
from flexride.core.settings import Values
from flexride.core.sioux_falls import sioux_falls


class DataSettings(ReadOptions):
    """The settings that say where requests and travel times come from."""

    requests: Path | None = None
    """Path of a request table. Without one, days are generated."""
    day: str | None = None
    """The day to take from a request table that has several."""
    network: Path | None = None
    """Path of a link table, a GMNS or OSMnx folder, a TNTP or GraphML file, a travel-time matrix
    or a reply of OSRM. Without one, coordinates or the built-in network are used."""
    depot: tuple[str, ...] = ()
    """One or more depots, each a node id or `lat,lon`."""
    window: float = Field(default=15.0, ge=0)
    """Pickup window in minutes, for a table with a single `time`."""
    detour: float = Field(default=1.3, gt=0)
    """Road distance over great-circle distance."""
    road_speed: float = Field(default=40.0, gt=0)
    """Speed between coordinates, in km/h."""

    @field_validator("day", mode="before")
    @classmethod
    def _date_as_text(cls, day: object) -> object:
        return str(day) if isinstance(day, date) else day

    @field_validator("depot", mode="before")
    @classmethod
    def _depots_as_tuple(cls, depot: object) -> object:
        """Accept one depot or several. A pair of floats is one depot's coordinates."""
        if isinstance(depot, tuple | list) and list(map(type, depot)) == [float, float]:
            return (",".join(map(str, depot)),)
        return (depot,) if isinstance(depot, str | int) else depot

    @classmethod
    def for_env(cls, values: Values) -> Self:
        """Build an environment's settings, keeping the row order that its id guarantees."""
        return cls.of({"sort_rows": False, **values})

    def replace(self, **changes: object) -> Self:
        changed = super().replace(**changes)
        vars(changed).pop("depots", None)  # The copy may have other depots, or other roads.
        return changed

    @cached_property  # Finding them reads the network's files.
    def depots(self) -> tuple[str, ...]:
        """The distinct depots, with zones and coordinates snapped to nodes of any network."""
        names = list(map(canonical_place, self.depot))
        if names and (self.centroids or self.network):
            area = self.area()
            names = [area.depot(name, self.reading) for name in names]
        return tuple(dict.fromkeys(names))

    @property
    def reading(self) -> ReadOptions:
        return self.part(ReadOptions)

    def require_no_table(self) -> None:
        if self.network is not None or self.day is not None:
            raise InputError("--network and --day need a request table")
        if self.centroids is not None:
            raise InputError("--centroids needs a request table")

    def read_network(self) -> Network | None:
        return read_network(self.network, self, self.road_speed) if self.network else None

    def area(self) -> ServiceArea:
        zones = read_centroids(self.centroids, self.reading) if self.centroids else {}
        return ServiceArea(self.read_network(), zones, tuple(dict.fromkeys(self.depot)))

    def read_requests(self, extra: Sequence[str] = (), **more: Any) -> list[Request]:
        """Read the chosen day's requests. `more` holds further `TableRequirements`."""
        assert self.requests is not None
        needs = TableRequirements(self.window, extra, **more)
        return read_requests(self.requests, self.reading, self.area(), needs, self.day)

    def read_days(
        self, path: Path, needs: TableRequirements, day: str | None = None
    ) -> dict[str, list[Request]]:
        return read_days(path, self.reading, self.area(), needs, day)

    def network_for(
        self, requests: Sequence[Request], depots: Sequence[str], waypoints: Sequence[str] = ()
    ) -> Network:
        """Return the given network, else one built from coordinates, else Sioux Falls."""
        if (network := self.read_network()) is not None:
            if not depots:
                raise InputError(f"{self.network}: name one of its nodes with --depot")
            return network
        if parse_place(requests[0].origin) is None:
            return _sioux_falls_for(requests)
        if not depots or not all(map(parse_place, depots)):
            raise InputError(f"{self.requests}: trips with coordinates need --depot LAT,LON")
        for request in requests:
            if not (parse_place(request.origin) and parse_place(request.destination)):
                raise request.error("has a node id among trips with coordinates")
        return Network.from_coordinates(
            distinct_places(requests, [*depots, *waypoints]),
            detour=self.detour,
            speed=self.road_speed,
        )


def distinct_places(requests: Sequence[Request], depots: Sequence[str]) -> tuple[str, ...]:
    """List distinct places in the order they become known, so indices do not leak the future."""
    known = sorted(requests, key=lambda request: (not request.reserved, request.earliest))
    ends = [end for request in known for end in (request.origin, request.destination)]
    return tuple(dict.fromkeys([*depots, *ends]))


def _sioux_falls_for(requests: Sequence[Request]) -> Network:
    network = sioux_falls()
    for request in requests:
        for node in (request.origin, request.destination):
            if node not in network.index:
                raise request.error(
                    f"unknown node: {node} is not in the built-in Sioux Falls network; "
                    "name yours with --network"
                )
    return network


def canonical_place(name: str) -> str:
    place = parse_place(name)
    return place_id(*place) if place else name.strip()
