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
        terms: BookingRules,
        roads: TravelTimes,
        enquiries: Sequence[BookingRequest],
        iterations: int,
        seed: int,
    ) -> None:
        self._future, self._iterations = TentativeRoutes(terms, roads, seed), iterations
        for enquiry in enquiries:
            self._future.expect(enquiry)
        for temperature in (*_COOLING, _COLD):
            self._future.improve_around(
                iterations * len(enquiries) // _TRIPS_PER_ROUND, temperature
            )
        self.cost = self._future.cost()

    def estimates(self, enquiry: BookingRequest, windows: Sequence[Window]) -> Floats:
        """Estimate what each window would add to `cost`."""
        future = self._future
        self._take_off(enquiry)
        orders, alternatives = future.orders, future.alternatives(enquiry, windows)
        totals = future.window_costs(enquiry, alternatives, self._iterations, _MILD)
        future.adopt(orders)
        return totals - self.cost

    def narrow(self, enquiry: BookingRequest, window: Window) -> float:
        """Promise the window, and return the new `cost`."""
        future = self._future
        self._take_off(enquiry)
        future.add(enquiry, window)
        for temperature in (_MILD, _COLD):
            future.improve_around(
                self._iterations // 2, temperature, around=len(future.enquiries) - 1
            )
        self.cost = future.cost()
        return self.cost

    def plan(
        self, enquiries: Sequence[BookingRequest], solver: RouteImprover, budget: Budget, seed: int
    ) -> Plan:
        """Promise each trip the window that suits the whole day best, and finish the routes."""
        future, refused = self._future, {}
        for enquiry in enquiries:
            windows = future.terms.windows(enquiry)
            window = windows[self.estimates(enquiry, windows).argmin()]
            self.narrow(enquiry, window)
            if enquiry not in future.enquiries:
                refused[enquiry] = refusal_reason(future.terms, future.roads, enquiry, window)
        future.improve(solver, budget, np.random.default_rng(seed))
        budget.raise_if_interrupted()
        return plan_of(future, refused)

    def _take_off(self, enquiry: BookingRequest) -> None:
        if enquiry in self._future.enquiries:
            self._future.remove(self._future.number_of(enquiry.id))
