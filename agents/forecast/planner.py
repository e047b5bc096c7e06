"""A rolling-horizon planner that includes forecast requests in its plans."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from flexride.agents.flexbus.planner import (
    PlanningMethod,
    RollingPlanner,
    RouteOptimizer,
    period_now,
    unchanged,
)
from flexride.agents.forecast.forecaster import ForecastSource
from flexride.agents.forecast.settings import ForecastSettings
from flexride.agents.forecast.zones import ZoneTrips
from flexride.core.flexbus.itinerary import DROPOFF, PICKUP, Itineraries, Visit
from flexride.core.flexbus.state import (
    NOBODY,
    REQUEST,
    WAITING,
    FlexBusState,
    Record,
    Records,
    request_records,
)
from flexride.core.requests import Request
from flexride.core.zones import nearest_zones
from flexride.envs.flexbus import FlexBusEnv
from flexride.heuristics.flexbus.annealing.holding import advance_all_pickups
from flexride.heuristics.flexbus.follower import ON_TIME
from flexride.heuristics.flexbus.insertion import insert_cheapest
from flexride.heuristics.flexbus.routes import BusRoutes, itineraries_of, make_routes
from flexride.heuristics.search.budget import Budget


class ForecastPlanner(RollingPlanner):
    """Plans with forecast requests, each of which stays until it would have been revealed.

    A real request replaces a similar forecast one if the route stays feasible. With correction,
    any other is planned at once; without, it waits for the next period.
    """

    def __init__(
        self,
        method: PlanningMethod,
        lookahead: float,
        forecast_source: ForecastSource,
        settings: ForecastSettings,
    ) -> None:
        each_period, on_request = (
            _adapt_solver(solver, method.timed, settings.joint)
            for solver in (method.each_period, method.on_request)
        )
        # Times are kept when a forecast drops out, since an earlier pickup can break a ride limit.
        method = PlanningMethod(
            each_period, on_request if settings.correction else unchanged, timed=True
        )
        super().__init__(method, lookahead)
        self._forecast_source, self._settings = forecast_source, settings
        self.env_settings = {"slots": "all", "waypoints": forecast_source.centres}

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        super().reset(env, seed)
        centres = np.array(
            [env.instance.stop_index[node] for node in self._forecast_source.centres]
        )
        self._zones = nearest_zones(env.instance.travel, centres)
        self._forecast, self._issued, self._forecast_period = np.zeros(0, REQUEST), 0, -1
        self._seen: set[int] = set()

    def decide(self, situation: FlexBusState) -> list[int]:
        calls = situation.requests[~situation.requests["reserved"]]
        for call in calls[~np.isin(calls["number"], list(self._seen))]:
            self._seen.add(int(call["number"]))
            self._match(situation, call)
        if period_now(situation) != self._forecast_period:
            self._renew(situation, calls)
        self._forecast = self._forecast[self._forecast["revealed_at"] > situation.now + ON_TIME]
        return super().decide(_with_forecast(situation, self._forecast))

    def _renew(self, situation: FlexBusState, calls: Records) -> None:
        """Make a new forecast, with fresh negative numbers so that the old one leaves the plan."""
        self._forecast_period, zones = period_now(situation), self._zones
        so_far = ZoneTrips(
            calls["earliest"],
            zones[calls["origin"]],
            zones[calls["destination"]],
            calls["passengers"],
        )
        until, seed = situation.now + self._settings.ahead, int(self._rng.integers(2**31))
        self._forecast = self._records(
            self._forecast_source.expect(so_far, situation.now, until, seed)
        )
        self._forecast["number"] = NOBODY - 1 - self._issued - np.arange(len(self._forecast))
        self._issued += len(self._forecast)

    def _records(self, expected: Sequence[Request]) -> Records:
        instance = self._env.instance
        records = request_records(instance, expected)
        records["earliest"] = np.maximum(records["earliest"], records["revealed_at"])
        records["period"] = records["earliest"] // instance.rules.period
        records["penalty"] *= self._settings.trust
        records["status"], records["forecast"] = WAITING, True
        return records[records["passengers"] <= instance.rules.capacity]

    def _match(self, situation: FlexBusState, call: Record) -> None:
        """Let a real request replace the forecast that has the same zones and nearest time."""
        forecast, zones = self._forecast, self._zones
        off = np.abs(forecast["revealed_at"] - call["revealed_at"])
        alike = off <= self._settings.interval
        for end in ("origin", "destination"):
            alike &= zones[forecast[end]] == zones[call[end]]
        if not alike.any():
            return
        twin = int(np.where(alike, off, math.inf).argmin())
        old, new = int(forecast["number"][twin]), int(call["number"])
        self._forecast = np.delete(forecast, twin)
        swapped = _renumbered(self.itineraries, old, new)
        routes = self.routes_for(_with_forecast(situation, self._forecast), swapped)
        if (routes.bus_of[routes.situation.requests["number"] == new] != NOBODY).any():
            self.follow(swapped)


def _adapt_solver(solver: RouteOptimizer, chooses_times: bool, joint: bool) -> RouteOptimizer:
    def solve(routes: BusRoutes, seed: int, budget: Budget) -> BusRoutes:
        if not chooses_times:
            advance_all_pickups(routes)
        return solver(routes, seed, budget)

    return solve if joint else partial(_plan_real_requests_first, solve)


def _plan_real_requests_first(
    solver: RouteOptimizer, routes: BusRoutes, seed: int, budget: Budget
) -> BusRoutes:
    """Plan the real requests, then insert the forecast ones, since most of those never come."""
    situation, forecast = routes.situation, routes.situation.requests["forecast"]
    known = situation._replace(requests=situation.requests[~forecast])
    real = make_routes(known, itineraries_of(routes), timed=True)
    if (known.requests["status"] == WAITING).any():
        real = solver(real, seed, budget)
    routes = make_routes(situation, itineraries_of(real), timed=True)
    for index in np.flatnonzero(forecast).tolist():
        insert_cheapest(routes, index, False)
    return routes


def _with_forecast(situation: FlexBusState, forecast: Records) -> FlexBusState:
    requests = np.zeros(len(situation.requests) + len(forecast), REQUEST)
    requests[: len(situation.requests)], requests[len(situation.requests) :] = (
        situation.requests,
        forecast,
    )
    return situation._replace(requests=requests[requests["earliest"].argsort(kind="stable")])


def _renumbered(itineraries: Itineraries, old: int, new: int) -> Itineraries:
    def renumbered(visit: Visit) -> Visit:
        is_old = visit.kind in (PICKUP, DROPOFF) and visit.target == old
        return visit._replace(target=new) if is_old else visit

    return [list(map(renumbered, visits)) for visits in itineraries]
