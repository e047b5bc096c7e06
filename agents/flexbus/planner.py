"""Rolling-horizon agents that replan each period (Wu et al., §4.2.1) or at each new request."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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


class Planner(ABC):
    """An agent that follows a plan, and makes a new one at each period and each new request.

    Attributes:
        trained_on: The fingerprints of any real days that it was trained or tuned on.
        plans_made: The number of plans in this episode so far.
    """

    trained_on = frozenset[str]()
    _follower_type = ItineraryFollower

    def __init__(self) -> None:
        self.env_settings: dict[str, object] = {"slots": "all"}

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        self._env = env
        self.begin(len(env.situation().buses), env.slots, seed)

    def begin(self, buses: int, slots: int, seed: int) -> None:
        self._rng, self._seed, self._slots = np.random.default_rng(seed), seed, slots
        self._period, self._known, self.plans_made = -1, b"", 0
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
            self.follow(self._plan(situation, is_new_period=period != self._period))
            self._period, self._known, self.plans_made = period, known, self.plans_made + 1

    @abstractmethod
    def _plan(self, situation: FlexBusState, is_new_period: bool) -> Itineraries:
        """Return the itineraries to follow from now on."""

    @property
    def itineraries(self) -> Itineraries:
        return [list(visits) for visits in self._follower.itineraries]

    def follow(self, itineraries: Itineraries) -> None:
        self._follower = self._follower_type(itineraries, self._slots)


class RollingPlanner(Planner):
    """Plans the known requests over a rolling horizon, and follows that plan.

    It covers those that a bus may have to leave for by `lookahead` minutes past the period's end.
    """

    def __init__(self, method: PlanningMethod, lookahead: float) -> None:
        super().__init__()
        self._method = method
        self._lookahead = lookahead

    def _plan(self, situation: FlexBusState, is_new_period: bool) -> Itineraries:
        routes = self.routes_for(situation, self.itineraries)
        if has_waiting(routes):
            if is_new_period:
                self._seed = int(self._rng.integers(2**31))
                routes = self._method.each_period(routes, self._seed, Budget())
            else:
                seed = self._seed + situation.requests["number"].nbytes
                routes = self._method.on_request(routes, seed, Budget())
        return itineraries_of(routes)

    def routes_for(self, situation: FlexBusState, itineraries: Itineraries) -> BusRoutes:
        return make_routes(_open_part(situation, self._lookahead), itineraries, self._method.timed)


def has_waiting(routes: BusRoutes) -> bool:
    return bool((routes.situation.requests["status"] == WAITING).any())


def period_now(situation: FlexBusState) -> int:
    return math.floor(situation.now / situation.rules.period + EPSILON)


def within_horizon(situation: FlexBusState, lookahead: float) -> NDArray[np.bool_]:
    """Mark the requests that a bus may have to leave for by `lookahead` past the period's end."""
    horizon = (period_now(situation) + 1) * situation.rules.period + lookahead
    drive = situation.travel[: situation.rules.depots, situation.requests["origin"]].max(axis=0)
    within: NDArray[np.bool_] = situation.requests["earliest"] - drive < horizon
    return within


def _open_part(situation: FlexBusState, lookahead: float) -> FlexBusState:
    """Drop the requests beyond the horizon, and those of periods that are settled."""
    requests = situation.requests[within_horizon(situation, lookahead)]
    open_periods = requests["period"][np.isin(requests["status"], (WAITING, ABOARD))]
    return situation._replace(requests=requests[np.isin(requests["period"], open_periods)])
