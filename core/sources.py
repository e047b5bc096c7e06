"""The settings that say where requests and travel times come from, for every problem."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from flexride.core.errors import InputError
from flexride.core.network import Network, parse_place, place_id
from flexride.core.network_files import read_network
from flexride.core.requests import Request, read_requests
from flexride.core.settings import Settings
from flexride.core.sioux_falls import sioux_falls


class Sources(Settings):
    requests: Path | None = Field(
        default=None, description="Request table; without one, days are drawn."
    )
    day: str | None = Field(
        default=None, description="The day to take from a table that has several."
    )
    network: Path | None = Field(default=None, description="Link table, TNTP file or matrix.")
    depot: tuple[str, ...] = Field(default=(), description="One or more nodes, or lat,lon places.")
    window: float = Field(
        default=15.0, ge=0, description="Minutes of window for a table with one time."
    )
    detour: float = Field(default=1.3, gt=0, description="Road over great-circle distance.")
    road_speed: float = Field(default=40.0, gt=0, description="km/h between coordinates.")

    @field_validator("day", mode="before")
    @classmethod
    def _date_as_text(cls, day: Any) -> Any:
        return str(day) if isinstance(day, date) else day

    @field_validator("depot", mode="before")
    @classmethod
    def _one_or_many(cls, depot: Any) -> Any:
        return (depot,) if isinstance(depot, str | int) else depot

    @property
    def depots(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(canonical_place, self.depot)))

    def require_no_table(self) -> None:
        if self.network is not None or self.day is not None:
            raise InputError("--network and --day need a request table")

    def read_requests(self, extra: Sequence[str] = ()) -> list[Request]:
        assert self.requests is not None
        coordinates = self.network is None
        return read_requests(
            self.requests, day=self.day, window=self.window, coordinates=coordinates, extra=extra
        )

    def network_for(
        self, requests: Sequence[Request], depots: Sequence[str], waypoints: Sequence[str] = ()
    ) -> Network:
        """The network in the file, or else one over the coordinates, or else Sioux Falls."""
        if self.network is not None:
            if not depots:
                raise InputError(f"{self.network}: name one of its nodes with --depot")
            return read_network(self.network)
        if parse_place(requests[0].origin) is None:
            return _sioux_falls_for(requests)
        if not depots or not all(map(parse_place, depots)):
            raise InputError(f"{self.requests}: trips with coordinates need --depot LAT,LON")
        for request in requests:
            if not (parse_place(request.origin) and parse_place(request.destination)):
                raise request.error("has a node id among trips with coordinates")
        return Network.from_coordinates(
            places_of(requests, [*depots, *waypoints]), detour=self.detour, speed=self.road_speed
        )


def places_of(requests: Sequence[Request], depots: Sequence[str]) -> tuple[str, ...]:
    """Numbered in the order in which they become known, to give nothing away."""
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
