"""The shaped cost of Sivagnanam et al. (§3.2): what a promise costs once all calls are known."""

from collections.abc import Sequence

import numpy as np

from flexride.core.booking.demand import Floats
from flexride.core.booking.rules import BookingRequest, BookingRules, Window
from flexride.core.plan import Plan
from flexride.core.travel_times import TravelTimes
from flexride.heuristics.booking.plans import plan_of, refusal_reason
from flexride.heuristics.booking.solvers import RouteImprover
from flexride.heuristics.booking.tentative_routes import TentativeRoutes
from flexride.heuristics.search.budget import Budget

# Temperatures relative to the cost per trip. They stay low after the first cooling, since a shaped
# cost is a difference of two costs and has the noise of both.
_COOLING, _MILD, _COLD = (0.5, 0.3, 0.2, 0.1, 0.05), 0.1, 0.02
_TRIPS_PER_ROUND = 5  # The first cooling runs `iterations` per temperature for this many trips.


class HindsightRoutes:
    """Routes for the whole day, in which trips not yet booked still have their broad windows."""

    def __init__(
        self,
        rules: BookingRules,
        roads: TravelTimes,
        requests: Sequence[BookingRequest],
        iterations: int,
        seed: int,
    ) -> None:
        self._future, self._iterations = TentativeRoutes(rules, roads, seed), iterations
        for request in requests:
            self._future.expect(request)
        for temperature in (*_COOLING, _COLD):
            self._future.improve_around(iterations * len(requests) // _TRIPS_PER_ROUND, temperature)
        self.cost = self._future.cost()

    def estimates(self, request: BookingRequest, windows: Sequence[Window]) -> Floats:
        """Estimate what each window would add to `cost`."""
        future = self._future
        self._remove_if_planned(request)
        orders, alternatives = future.orders, future.alternatives(request, windows)
        totals = future.window_costs(request, alternatives, self._iterations, _MILD)
        future.adopt(orders)
        return totals - self.cost

    def promise(self, request: BookingRequest, window: Window) -> float:
        """Promise the window, and return the new `cost`."""
        future = self._future
        self._remove_if_planned(request)
        future.add(request, window)
        for temperature in (_MILD, _COLD):
            future.improve_around(
                self._iterations // 2, temperature, around=len(future.requests) - 1
            )
        self.cost = future.cost()
        return self.cost

    def plan(
        self, requests: Sequence[BookingRequest], solver: RouteImprover, budget: Budget, seed: int
    ) -> Plan:
        """Promise each trip the window that suits the whole day best, and finish the routes."""
        future, refused = self._future, {}
        for request in requests:
            windows = future.rules.windows(request)
            window = windows[self.estimates(request, windows).argmin()]
            self.promise(request, window)
            if request not in future.requests:
                refused[request] = refusal_reason(future.rules, future.roads, request, window)
        future.improve(solver, budget, np.random.default_rng(seed))
        budget.raise_if_interrupted()
        return plan_of(future, refused)

    def _remove_if_planned(self, request: BookingRequest) -> None:
        if request in self._future.requests:
            self._future.remove(self._future.number_of(request.id))
