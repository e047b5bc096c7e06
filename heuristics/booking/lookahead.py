"""Look-ahead by sampling: the trips booked so far are routed with calls drawn from past days."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flexride.core.booking.demand import BookingDemand, Floats
from flexride.core.booking.rules import BookingRequest, BookingRules, Window
from flexride.core.travel_times import TravelTimes
from flexride.heuristics.booking.tentative_routes import TentativeRoutes
from flexride.heuristics.search.budget import Budget

_SAMPLED_ID = ""  # the id of a sampled call, which no real one can have
_SHORTFALL = 3  # The forecast is noisy, so calls are drawn only if more than this are lacking.
_TEMPERATURE = 0.3  # Routes that are never cooled adapt to a new trip in a few iterations.
_SHARE = 0.7  # of the expected calls that are drawn; a larger share is slower and no better


class SampledFutures:
    """Several sampled futures of the day, which estimate the cost of promising each window."""

    def __init__(
        self, rules: BookingRules, roads: TravelTimes, demand: BookingDemand, count: int, seed: int
    ) -> None:
        self._demand, self._rng = demand, np.random.default_rng(seed)
        self._futures = [
            TentativeRoutes(rules, roads, own) for own in self._rng.integers(2**31, size=count)
        ]
        self._worked = 0

    def improve(self, expected: float, iterations: int, budget: Budget) -> None:
        """Resample each future to match the number of calls expected, and anneal its routes."""
        for _ in self._futures:
            if budget.exhausted:
                return
            # Rotate, so that every future gets work even if this is often stopped.
            future = self._futures[self._worked % len(self._futures)]
            self._worked += 1
            self._refill(future, round(_SHARE * expected), iterations, budget)
            future.improve_around(iterations, _TEMPERATURE)
            future.make_room(limits_rides=True)  # now, while no caller waits

    def costs(self, request: BookingRequest, windows: Sequence[Window], iterations: int) -> Floats:
        """Estimate what the trip would add to the cost, by [future, window]."""
        if not self._futures:
            return np.zeros((0, len(windows)))
        alternatives = self._futures[0].alternatives(request, windows)
        before = [[future.cost()] for future in self._futures]
        after = [
            each.window_costs(request, alternatives, iterations, _TEMPERATURE)
            for each in self._futures
        ]
        return np.subtract(after, before)

    def book(self, request: BookingRequest, window: Window) -> None:
        for future in self._futures:
            future.add(request, window)

    def cancel(self, request: str) -> None:
        for future in self._futures:
            future.remove(future.number_of(request))

    def _refill(self, future: TentativeRoutes, calls: int, iterations: int, budget: Budget) -> None:
        sampled = [at for at, each in enumerate(future.requests) if each.id == _SAMPLED_ID]
        for at in sorted(self._rng.permutation(sampled)[calls:].tolist(), reverse=True):
            future.remove(at)
        if calls - len(sampled) > _SHORTFALL:
            for each in self._demand.sample(self._rng, calls - len(sampled)):
                if not budget.exhausted and future.expect(replace(each, id=_SAMPLED_ID)):
                    future.improve_around(iterations, _TEMPERATURE, around=len(future.requests) - 1)
