"""From a user's settings to the days that are played."""

from datetime import date
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from flexride.core.errors import InputError
from flexride.core.flexbus.instance import Instance, make_instance
from flexride.core.flexbus.rules import Reveal, Rules
from flexride.core.network import Network, parse_place, place_id
from flexride.core.network_files import read_network
from flexride.core.requests import Request, read_requests
from flexride.envs.flexbus.generator import (
    DEPOT,
    MOST_DYNAMIC_REQUESTS,
    STATIC_REQUESTS,
    dynamic_demand,
    sioux_falls,
    static_demand,
)
from flexride.envs.flexbus.simulator import ObservationMode


class EnvSettings(Rules):
    requests: Path | None = Field(
        default=None, description="Request table; without one, days are drawn."
    )
    day: str | None = Field(
        default=None, description="The day to take from a table that has several."
    )
    network: Path | None = Field(default=None, description="Link table, TNTP file or matrix.")
    depot: tuple[str, ...] = Field(default=(), description="One or more nodes, or lat,lon places.")
    vehicles: int = Field(
        default=5, ge=1, le=10_000, description="Buses, dealt out over the depots."
    )
    reveal: Reveal | None = Field(default=None, description="When immediate requests become known.")
    demand: Literal["static", "dynamic"] = Field(default="static", description="Kind of day drawn.")
    request_count: int | None = Field(default=None, ge=1, description="Requests in a day drawn.")
    window: float = Field(
        default=15.0, ge=0, description="Minutes of window for a table with one time."
    )
    detour: float = Field(default=1.3, gt=0, description="Road over great-circle distance.")
    road_speed: float = Field(default=40.0, gt=0, description="km/h between coordinates.")
    observation: ObservationMode = Field(default="urgency", description="What a bus sees.")
    slots: int | Literal["all"] = Field(
        default=32, description="Requests that are in view at once."
    )

    @field_validator("day", mode="before")
    @classmethod
    def _date_as_text(cls, day: Any) -> Any:
        return str(day) if isinstance(day, date) else day

    @field_validator("depot", mode="before")
    @classmethod
    def _one_or_many(cls, depot: Any) -> Any:
        return (depot,) if isinstance(depot, str | int) else depot

    @field_validator("slots", mode="before")
    @classmethod
    def _count_or_all(cls, slots: Any) -> Any:
        if slots != "all" and not (str(slots).isdecimal() and int(slots) > 0):
            raise ValueError('input should be a positive whole number or "all"')
        return slots


class Scenario:
    """A source of days: the one in a file, or any number drawn on Sioux Falls."""

    def __init__(self, settings: EnvSettings) -> None:
        self.settings = settings
        self._fixed: Instance | None = None
        self.depots = tuple(dict.fromkeys(map(_depot_id, settings.depot)))
        if settings.requests is not None:
            self._fixed = self._read(settings.requests)
        elif settings.network is not None or settings.day is not None:
            raise InputError("--network and --day need a request table")
        else:
            self.depots = self.depots or (DEPOT,)

    def draw(self, rng: np.random.Generator) -> Instance:
        if self._fixed is not None:
            return self._fixed
        settings = self.settings
        if settings.demand == "static":
            requests = static_demand(rng, settings.request_count)
        else:
            requests = dynamic_demand(rng, settings.request_count)
        return self._instance(sioux_falls(), requests)

    @property
    def reveal(self) -> Reveal:
        static = self.settings.requests is None and self.settings.demand == "static"
        return self.settings.reveal or ("start" if static else "submit")

    @property
    def slots(self) -> int:
        settings = self.settings
        if settings.slots != "all":
            return settings.slots
        if self._fixed is not None:
            return len(self._fixed.requests)
        most = STATIC_REQUESTS if settings.demand == "static" else MOST_DYNAMIC_REQUESTS
        return settings.request_count or most

    def _instance(self, network: Network, requests: list[Request]) -> Instance:
        settings = self.settings
        return make_instance(
            network, requests, self.depots, settings.vehicles, settings, self.reveal
        )

    def _read(self, path: Path) -> Instance:
        settings = self.settings
        requests = read_requests(
            path, day=settings.day, window=settings.window, coordinates=settings.network is None
        )
        if settings.network is not None:
            if not self.depots:
                raise InputError(f"{settings.network}: name one of its nodes with --depot")
            return self._instance(read_network(settings.network), requests)
        if parse_place(requests[0].origin) is None:
            self.depots = self.depots or (DEPOT,)
            return self._instance(self._sioux_falls_for(requests), requests)
        if not self.depots or not all(map(parse_place, self.depots)):
            raise InputError(f"{path}: trips with coordinates need --depot LAT,LON")
        # Nodes are numbered in the order in which they become known, to give nothing away.
        known = sorted(requests, key=lambda request: (not request.reserved, request.earliest))
        ends = [end for request in known for end in (request.origin, request.destination)]
        for request in requests:
            if not (parse_place(request.origin) and parse_place(request.destination)):
                raise request.error("has a node id among trips with coordinates")
        network = Network.from_coordinates(
            [*self.depots, *ends], detour=settings.detour, speed=settings.road_speed
        )
        return self._instance(network, requests)

    @staticmethod
    def _sioux_falls_for(requests: list[Request]) -> Network:
        network = sioux_falls()
        for request in requests:
            for node in (request.origin, request.destination):
                if node not in network.index:
                    raise request.error(
                        f"unknown node: {node} is not in the built-in Sioux Falls network; "
                        "name yours with --network"
                    )
        return network


def _depot_id(depot: str) -> str:
    place = parse_place(depot)
    return place_id(*place) if place else depot.strip()
