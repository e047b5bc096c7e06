"""Agents that plan period by period (Wu et al., §4.2.1)."""

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from flexride.core.flexbus.situation import ABOARD, EPSILON, WAITING, Situation
from flexride.envs.flexbus import FlexBusEnv
from flexride.heuristics.flexbus.follower import Follower
from flexride.heuristics.flexbus.insertion import cheapest_insertion
from flexride.heuristics.flexbus.routes import Routes, itineraries_of, make_routes

# From routes made by insertion, a seed and a `time.monotonic()` deadline, to better routes.
Solver = Callable[[Routes, int, float], Routes]


class RollingPlanner:
    """Solves at each period's start, and inserts what is revealed in between.

    A plan covers the known requests that a bus may have to leave for by `lookahead` minutes past
    the end of the period.
    """

    env_settings: ClassVar = {"slots": "all"}

    def __init__(self, solver: Solver, lookahead: float) -> None:
        self._solver = solver
        self._lookahead = lookahead

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        self._env = env
        self._rng = np.random.default_rng(seed)
        self._follower = Follower([[] for _ in env.possible_agents], env.slots)
        self._period = self._known = -1

    def act(self, observations: Mapping[str, Any]) -> dict[str, int]:
        situation = self._env.situation()
        period = math.floor(situation.now / situation.terms.period + EPSILON)
        if (period, len(situation.requests)) != (self._period, self._known):
            horizon = (period + 1) * situation.terms.period + self._lookahead
            plan_so_far = [list(visits) for visits in self._follower.itineraries]
            routes = make_routes(_open_until(situation, horizon), plan_so_far)
            cheapest_insertion(routes)
            if period != self._period and (routes.situation.requests["status"] == WAITING).any():
                routes = self._solver(routes, int(self._rng.integers(2**31)), math.inf)
            self._follower = Follower(itineraries_of(routes), self._env.slots)
            self._period, self._known = period, len(situation.requests)
        return dict(zip(self._env.possible_agents, self._follower.actions(situation), strict=True))


def _open_until(situation: Situation, horizon: float) -> Situation:
    """Without the requests beyond the horizon, and the periods that are settled."""
    drive = situation.travel[: situation.terms.depots, situation.requests["origin"]].max(axis=0)
    requests = situation.requests[situation.requests["earliest"] - drive < horizon]
    open_periods = requests["period"][np.isin(requests["status"], (WAITING, ABOARD))]
    return situation._replace(requests=requests[np.isin(requests["period"], open_periods)])
