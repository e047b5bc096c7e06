"""Gathers the calls of past days into zones, for the planners that anticipate them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexride.agents.forecast.zones import TravelTimeLookup, choose_centres, trips_between
from flexride.core.flexbus.state import REQUEST, WAITING, Integers
from flexride.core.requests import Request
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.heuristics.flexbus.anticipation.past_calls import PastCalls

_ZONES = 100


class CallHistory(NamedTuple):
    """Past calls, and the places that are the centres of their zones."""

    centres: tuple[str, ...]
    past: PastCalls

    def stops_in(self, env: FlexBusEnv) -> Integers:
        """Return each zone's stop on the day that is played, which has them as its waypoints."""
        return np.array([env.instance.stop_index[centre] for centre in self.centres])


def call_history(
    days: Sequence[Sequence[Request]], minutes: TravelTimeLookup, service: FlexBusDaySource
) -> CallHistory | None:
    """Return the history of the immediate requests that the service could take, if it has any."""
    rules, (opens, closes) = service.settings, service.demand.hours
    requests = [
        request
        for day in days
        for request in day
        if not request.reserved and request.passengers <= rules.capacity
        if (opens or 0) <= request.earliest < (closes or np.inf)
    ]
    if not requests:
        return None
    requests.sort(key=lambda request: request.earliest)
    centres = tuple(dict.fromkeys([*service.depots, *choose_centres(minutes, requests, _ZONES)]))
    trips, travel = trips_between(minutes, centres, requests), minutes(centres)
    calls = np.zeros(len(requests), REQUEST)
    calls["origin"], calls["destination"] = trips.origins, trips.destinations
    calls["earliest"] = calls["revealed_at"] = trips.earliest
    if service.reveal == "period":
        calls["revealed_at"] = (trips.earliest // rules.period + 1) * rules.period
    calls["latest"] = [request.latest for request in requests]
    calls["expires_at"] = calls["latest"] + rules.patience
    calls["max_ride"] = rules.ride_factor * travel[trips.origins, trips.destinations]
    calls["passengers"], calls["penalty"] = trips.passengers, rules.reject_cost * trips.passengers
    calls["status"] = WAITING
    return CallHistory(centres, PastCalls(calls, len(days), travel))
