"""Provides the days that the flexible-bus environment plays, from a table or at random."""

import numpy as np

from flexride.core.flexbus.instance import FlexBusInstance, make_instance
from flexride.core.flexbus.rules import RevealMode
from flexride.core.network import Network
from flexride.core.requests import Request
from flexride.core.sioux_falls import SIOUX_FALLS_DEPOT, sioux_falls
from flexride.envs.days import DaySource, Episode, Split
from flexride.envs.flexbus.demand import (
    MAX_DYNAMIC_REQUESTS,
    STATIC_REQUESTS,
    dynamic_demand,
    static_demand,
)
from flexride.envs.flexbus.settings import FlexBusEnvSettings


class FlexBusDaySource(DaySource[FlexBusEnvSettings, FlexBusInstance]):
    """The one day of a table, or any number of days generated on Sioux Falls."""

    def __init__(self, settings: FlexBusEnvSettings) -> None:
        super().__init__(settings)
        self._fixed: FlexBusInstance | None = None
        self.depots = settings.depots or (SIOUX_FALLS_DEPOT,)
        if settings.requests is not None:
            requests = settings.read_requests(seats=settings.capacity, matrix=True)
            network = settings.network_for(requests, settings.depots, settings.waypoints)
            self._fixed = self._instance(network, requests)
        else:
            settings.require_no_table()

    def names(self, split: Split) -> list[str | None]:
        return [] if self._fixed is None else [self.settings.day]

    def fingerprint(self, episode: Episode) -> str:
        return self.day(episode).fingerprint()

    def draw(self, rng: np.random.Generator, name: str | None = None) -> FlexBusInstance:
        if self._fixed is not None:
            return self._fixed
        settings = self.settings
        if settings.demand == "static":
            requests = static_demand(rng, settings.request_count)
        else:
            requests = dynamic_demand(rng, settings.request_count)
        return self._instance(sioux_falls(), requests)

    @property
    def reveal(self) -> RevealMode:
        static = self.settings.requests is None and self.settings.demand == "static"
        return self.settings.reveal or ("start" if static else "submit")

    @property
    def slots(self) -> int:
        settings = self.settings
        if settings.slots != "all":
            return settings.slots
        if self._fixed is not None:
            return len(self._fixed.requests)
        most = STATIC_REQUESTS if settings.demand == "static" else MAX_DYNAMIC_REQUESTS
        return settings.request_count or most

    def _instance(self, network: Network, requests: list[Request]) -> FlexBusInstance:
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
