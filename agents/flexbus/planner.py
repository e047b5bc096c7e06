"""Rolling-horizon agents that replan each period (Wu et al., §4.2.1) or at each new request."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from flexride.core.flexbus.actions import WAIT
from flexride.core.flexbus.itinerary import Itineraries
from flexride.core.flexbus.state import ABOARD, EPSILON, WAITING, FlexBusState
from flexride.envs.flexbus import FlexBusEnv
from flexride.heuristics.flexbus.follower import ItineraryFollower
from flexride.heuristics.flexbus.insertion import cheapest_insertion
from flexride.heuristics.flexbus.routes import BusRoutes, itineraries_of, make_routes
from flexride.heuristics.search.budget import Budget

# Takes the routes so far, a seed and a budget, and returns new routes.
RouteOptimizer = Callable[[BusRoutes, int, Budget], BusRoutes]


def insertion(routes: BusRoutes, seed: int, budget: Budget) -> BusRoutes:
    cheapest_insertion(routes)
    return routes


def unchanged(routes: BusRoutes, seed: int, budget: Budget) -> BusRoutes:
    return routes


class PlanningMethod(NamedTuple):
    """The solvers that a planner runs at a period's start and when a request is revealed."""

    each_period: RouteOptimizer
    on_request: RouteOptimizer = insertion
    timed: bool = False  # whether its plans may postpone pickups


class RollingPlanner:
    """Plans the known requests over a rolling horizon, and follows that plan.

    It covers those that a bus may have to leave for by `lookahead` minutes past the period's end.
    """

    def __init__(self, method: PlanningMethod, lookahead: float) -> None:
        self.env_settings: dict[str, object] = {"slots": "all"}
        self._method = method
        self._lookahead = lookahead

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        self._env = env
        self.begin(len(env.situation().buses), env.slots, seed)

    def begin(self, buses: int, slots: int, seed: int) -> None:
        self._rng, self._seed, self._slots = np.random.default_rng(seed), seed, slots
        self._period, self._known = -1, b""
        self.follow([[] for _ in range(buses)])

    def act(self, observations: Mapping[str, object]) -> dict[str, int]:
        actions = self.decide(self._env.situation())
        buses = self._env.possible_agents  # Those that are off duty come last, and wait.
        return dict.fromkeys(buses, WAIT) | dict(zip(buses, actions, strict=False))

    def decide(self, situation: FlexBusState) -> list[int]:
        self.update(situation)
        return self._follower.actions(situation)

    def update(self, situation: FlexBusState, forced: bool = False) -> None:
        """Replan if a period has begun or a request has been revealed."""
        period, known = period_now(situation), situation.requests["number"].tobytes()
        if forced or (period, known) != (self._period, self._known):
            routes = self.routes_for(situation, self.itineraries)
            if (routes.situation.requests["status"] == WAITING).any():
                if period == self._period:
                    routes = self._method.on_request(routes, self._seed + len(known), Budget())
                else:
                    self._seed = int(self._rng.integers(2**31))
                    routes = self._method.each_period(routes, self._seed, Budget())
            self.follow(itineraries_of(routes))
            self._period, self._known = period, known

    def routes_for(self, situation: FlexBusState, itineraries: Itineraries) -> BusRoutes:
        horizon = (period_now(situation) + 1) * situation.rules.period + self._lookahead
        return make_routes(_open_until(situation, horizon), itineraries, self._method.timed)

    @property
    def itineraries(self) -> Itineraries:
        return [list(visits) for visits in self._follower.itineraries]

    def follow(self, itineraries: Itineraries) -> None:
        self._follower = ItineraryFollower(itineraries, self._slots)


def period_now(situation: FlexBusState) -> int:
    return math.floor(situation.now / situation.rules.period + EPSILON)


def _open_until(situation: FlexBusState, horizon: float) -> FlexBusState:
    """Drop the requests beyond the horizon, and those of periods that are settled."""
    drive = situation.travel[: situation.rules.depots, situation.requests["origin"]].max(axis=0)
    requests = situation.requests[situation.requests["earliest"] - drive < horizon]
    open_periods = requests["period"][np.isin(requests["status"], (WAITING, ABOARD))]
    return situation._replace(requests=requests[np.isin(requests["period"], open_periods)])
