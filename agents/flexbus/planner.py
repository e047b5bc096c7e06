"""Rolling-horizon agents that replan each period (Wu et al., §4.2.1) or at each new request."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from flexride.core.flexbus.itinerary import Itineraries
from flexride.core.flexbus.situation import ABOARD, EPSILON, WAITING, Situation
from flexride.envs.flexbus import FlexBusEnv
from flexride.heuristics.flexbus.follower import Follower
from flexride.heuristics.flexbus.insertion import cheapest_insertion
from flexride.heuristics.flexbus.routes import Routes, itineraries_of, make_routes

# Takes the routes so far, a seed and a `time.monotonic()` deadline, and returns new routes.
Solver = Callable[[Routes, int, float], Routes]


def insertion(routes: Routes, seed: int, deadline: float) -> Routes:
    cheapest_insertion(routes)
    return routes


def unchanged(routes: Routes, seed: int, deadline: float) -> Routes:
    return routes


class Method(NamedTuple):
    """The solvers that a planner runs at a period's start and when a request is revealed."""

    each_period: Solver
    on_news: Solver = insertion
    timed: bool = False  # whether its plans may postpone pickups


class RollingPlanner:
    """Plans the known requests over a rolling horizon, and follows that plan.

    It covers those that a bus may have to leave for by `lookahead` minutes past the period's end.
    """

    def __init__(self, method: Method, lookahead: float) -> None:
        self.env_settings: dict[str, Any] = {"slots": "all"}
        self._method = method
        self._lookahead = lookahead

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        self._env = env
        self.begin(len(env.possible_agents), env.slots, seed)

    def begin(self, buses: int, slots: int, seed: int) -> None:
        self._rng, self._seed, self._slots = np.random.default_rng(seed), seed, slots
        self._period, self._known = -1, b""
        self.follow([[] for _ in range(buses)])

    def act(self, observations: Mapping[str, object]) -> dict[str, int]:
        return dict(zip(self._env.possible_agents, self.decide(self._env.situation()), strict=True))

    def decide(self, situation: Situation) -> list[int]:
        self.update(situation)
        return self._follower.actions(situation)

    def update(self, situation: Situation, forced: bool = False) -> None:
        """Replan if a period has begun or a request has been revealed."""
        period, known = period_now(situation), situation.requests["number"].tobytes()
        if forced or (period, known) != (self._period, self._known):
            routes = self.routes_for(situation, self.itineraries)
            if (routes.situation.requests["status"] == WAITING).any():
                if period == self._period:
                    routes = self._method.on_news(routes, self._seed + len(known), math.inf)
                else:
                    self._seed = int(self._rng.integers(2**31))
                    routes = self._method.each_period(routes, self._seed, math.inf)
            self.follow(itineraries_of(routes))
            self._period, self._known = period, known

    def routes_for(self, situation: Situation, itineraries: Itineraries) -> Routes:
        horizon = (period_now(situation) + 1) * situation.terms.period + self._lookahead
        return make_routes(_open_until(situation, horizon), itineraries, self._method.timed)

    @property
    def itineraries(self) -> Itineraries:
        return [list(visits) for visits in self._follower.itineraries]

    def follow(self, itineraries: Itineraries) -> None:
        self._follower = Follower(itineraries, self._slots)


def period_now(situation: Situation) -> int:
    return math.floor(situation.now / situation.terms.period + EPSILON)


def _open_until(situation: Situation, horizon: float) -> Situation:
    """Drop the requests beyond the horizon, and those of periods that are settled."""
    drive = situation.travel[: situation.terms.depots, situation.requests["origin"]].max(axis=0)
    requests = situation.requests[situation.requests["earliest"] - drive < horizon]
    open_periods = requests["period"][np.isin(requests["status"], (WAITING, ABOARD))]
    return situation._replace(requests=requests[np.isin(requests["period"], open_periods)])
