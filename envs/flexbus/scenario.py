"""Provides the days that the flexible-bus environment plays, from a table or at random."""

from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from flexride.core.flexbus.instance import Instance, make_instance
from flexride.core.flexbus.rules import Reveal, Rules
from flexride.core.network import Network
from flexride.core.requests import Request
from flexride.core.sioux_falls import DEPOT, sioux_falls
from flexride.core.sources import Sources
from flexride.envs.flexbus.generator import (
    MOST_DYNAMIC_REQUESTS,
    STATIC_REQUESTS,
    dynamic_demand,
    static_demand,
)
from flexride.envs.flexbus.kernel import ObservationMode


class EnvSettings(Sources, Rules):
    vehicles: int = Field(
        default=5, ge=1, le=10_000, description="Number of buses, assigned to the depots in turn."
    )
    waypoints: tuple[str, ...] = Field(
        default=(), description="More nodes or `lat,lon` places that a plan may move a bus to."
    )
    reveal: Reveal | None = Field(
        default=None,
        description="When an immediate request becomes known: at its earliest time (`submit`), at "
        "the next period (`period`) or at opening (`start`). The default is `submit`, "
        "but `start` for the built-in static day and under `solve` and `train`.",
    )
    demand: Literal["static", "dynamic"] = Field(
        default="static",
        description="The kind of generated day: `static` has 30 immediate requests in one hour, "
        "and `dynamic` about 86 requests in three hours, half of them reservations.",
    )
    request_count: int | None = Field(
        default=None,
        ge=1,
        description="Requests in a generated day. The default depends on `demand`.",
    )
    observation: ObservationMode = Field(
        default="urgency", description="What a bus observes: `urgency`, `features` or `shortlist`."
    )
    slots: int | Literal["all"] = Field(
        default=32, description="Number of requests that are in view at once, or `all`."
    )

    @field_validator("slots", mode="before")
    @classmethod
    def _count_or_all(cls, slots: object) -> object:
        if slots != "all" and not (str(slots).isdecimal() and int(slots) > 0):
            raise ValueError('input should be a positive whole number or "all"')
        return slots


class Scenario:
    """A source of days: the one in a file, or any number drawn on Sioux Falls."""

    def __init__(self, settings: EnvSettings) -> None:
        self.settings = settings
        self._fixed: Instance | None = None
        self.depots = settings.depots or (DEPOT,)
        if settings.requests is not None:
            requests = settings.read_requests(seats=settings.capacity, matrix=True)
            network = settings.network_for(requests, settings.depots, settings.waypoints)
            self._fixed = self._instance(network, requests)
        else:
            settings.require_no_table()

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
            network,
            requests,
            self.depots,
            settings.vehicles,
            settings,
            self.reveal,
            settings.waypoints,
        )
