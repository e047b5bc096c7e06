"""`replan-tuned`, on which the other planners that expect more calls are built."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from flexride.agents.flexbus.planner import Planner, has_waiting, period_now, within_horizon
from flexride.core.flexbus.itinerary import DEPOT, DROPOFF, MOVE, Itineraries
from flexride.core.flexbus.state import DELIVERED, FlexBusState
from flexride.core.settings import Settings
from flexride.envs.flexbus import FlexBusEnv
from flexride.heuristics.flexbus.anticipation.prices import PlanningPrices, priced
from flexride.heuristics.flexbus.anticipation.rests import stay_and_return
from flexride.heuristics.flexbus.anticipation.short_search import cool, start_run
from flexride.heuristics.flexbus.diversion import DivertibleFollower
from flexride.heuristics.flexbus.routes import BusRoutes, itineraries_of, make_routes

_OPENING_EFFORT, _PERIOD_EFFORT = 10, 2  # multiply the iterations when there is more to plan


class SearchSettings(Settings):
    """The search of `replan-tuned`, `scenarios` and `vdn-search`."""

    iterations: int = Field(default=1000, ge=1)
    """Annealing iterations after each new request. There are twice as many at the start of a
    period, and ten times as many at opening."""
    lookahead: float = Field(default=30.0, ge=0)
    """Minutes that a plan covers beyond the current period."""
    divert: bool = True
    """Drive from stop to stop, so that a new call can divert a bus on its way."""
    samples: int = Field(default=100, ge=0)
    """Past calls that `scenarios` and `vdn-search` sample at each decision."""
    horizon: float = Field(default=20.0, gt=0)
    """Minutes ahead from which they are sampled."""
    candidates: int = Field(default=40, ge=1)
    """Plans that are tried on the samples."""
    price_spread: float = Field(default=0.7, ge=0)
    """A move of those two agents may pay up to e to this power times a rejection's price, or that
    much less, to insert a request."""
    value_weight: float = Field(default=1.0, ge=0)
    """For `vdn-search`, the weight of the learnt value. At 0, it plans without it."""
    moves: bool = True
    """For `vdn-search`, let the value choose where an empty bus waits."""
    move_margin: float = Field(default=0.7, ge=0)
    """What such a choice must save, as a share of the cost of driving a typical ride."""


class TunedPlanner(Planner):
    """Anneals the plan at every new request, at prices that allow for the calls to come."""

    def __init__(self, settings: SearchSettings, prices: PlanningPrices) -> None:
        super().__init__()
        self.settings, self.prices = settings, prices
        if settings.divert:
            self._follower_type = DivertibleFollower

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        super().reset(env, seed)
        self._last_call = env.situation().closes - env.settings.return_within

    def _plan(self, situation: FlexBusState, is_new_period: bool) -> Itineraries:
        part = situation._replace(requests=situation.requests[self._to_plan(situation)])
        routes = make_routes(priced(part, self.prices, self._last_call), self.itineraries, True)
        effort = _OPENING_EFFORT if self._period < 0 else _PERIOD_EFFORT if is_new_period else 1
        return self._improve(routes, effort * self.settings.iterations)

    def _to_plan(self, situation: FlexBusState) -> NDArray[np.bool_]:
        """Mark the open requests within the horizon, and the calls whose waits they are held to."""
        requests = situation.requests
        is_open = requests["status"] < DELIVERED
        first = requests["period"][is_open & ~requests["reserved"]].min(
            initial=period_now(situation)
        )
        wanted = np.where(requests["reserved"], is_open, requests["period"] >= first)
        return np.asarray(wanted & within_horizon(situation, self.settings.lookahead))

    def _improve(self, routes: BusRoutes, iterations: int) -> Itineraries:
        if has_waiting(routes):
            cool(run := start_run(routes, self._next_seed()), iterations)
            routes = run.best
        return self._lingering(routes)

    def _next_seed(self) -> int:
        return int(self._rng.integers(2**31))

    def _lingering(self, routes: BusRoutes) -> Itineraries:
        """Return the itineraries, in which each bus waits a while after its last drop-off."""
        situation, itineraries = routes.situation, itineraries_of(routes)
        if not self.prices.linger:
            return itineraries
        for visits, before in zip(itineraries, self.itineraries, strict=True):
            kinds = [visit.kind for visit in visits[-2:]]
            if kinds == [DEPOT] and before and before[0].kind == MOVE:  # It is waiting already.
                visits[:] = before
            elif kinds == [DROPOFF, DEPOT] and visits[-2].time < self._last_call:
                dropped = situation.requests["number"] == visits[-2].target
                stop = int(situation.requests["destination"][dropped][0])
                visits[-1:] = stay_and_return(situation, stop, visits[-2].time + self.prices.linger)
        return itineraries
