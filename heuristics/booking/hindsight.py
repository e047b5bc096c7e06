"""The shaped cost of Sivagnanam et al. (§3.2): what a promise costs once all calls are known."""

from collections.abc import Sequence

import numpy as np

from flexride.core.booking.demand import Floats
from flexride.core.booking.terms import Enquiry, Terms, Window
from flexride.core.plan import Plan
from flexride.core.roads import Roads
from flexride.heuristics.booking.future import Future
from flexride.heuristics.booking.plans import plan_of, refusal
from flexride.heuristics.booking.solvers import Solver
from flexride.heuristics.budget import Budget

# Temperatures relative to the cost per trip. They stay low after the first cooling, since a shaped
# cost is a difference of two costs and has the noise of both.
_COOLING, _MILD, _COLD = (0.5, 0.3, 0.2, 0.1, 0.05), 0.1, 0.02
_TRIPS_PER_ROUND = 5  # The first cooling runs `iterations` per temperature for this many trips.


class Hindsight:
    """Routes for the whole day, in which trips not yet booked still have their broad windows."""

    def __init__(
        self, terms: Terms, roads: Roads, enquiries: Sequence[Enquiry], iterations: int, seed: int
    ) -> None:
        self._future, self._iterations = Future(terms, roads, seed), iterations
        for enquiry in enquiries:
            self._future.expect(enquiry)
        for temperature in (*_COOLING, _COLD):
            self._future.stir(iterations * len(enquiries) // _TRIPS_PER_ROUND, temperature)
        self.cost = self._future.cost()

    def estimates(self, enquiry: Enquiry, windows: Sequence[Window]) -> Floats:
        """Estimate what each window would add to `cost`."""
        future = self._future
        self._take_off(enquiry)
        orders, alternatives = future.orders, future.alternatives(enquiry, windows)
        totals = future.weigh(enquiry, alternatives, self._iterations, _MILD)
        future.adopt(orders)
        return totals - self.cost

    def narrow(self, enquiry: Enquiry, window: Window) -> float:
        """Promise the window, and return the new `cost`."""
        future = self._future
        self._take_off(enquiry)
        future.add(enquiry, window)
        for temperature in (_MILD, _COLD):
            future.stir(self._iterations // 2, temperature, around=len(future.enquiries) - 1)
        self.cost = future.cost()
        return self.cost

    def plan(self, enquiries: Sequence[Enquiry], solver: Solver, budget: Budget, seed: int) -> Plan:
        """Promise each trip the window that suits the whole day best, and finish the routes."""
        future, refused = self._future, {}
        for enquiry in enquiries:
            windows = future.terms.windows(enquiry)
            window = windows[self.estimates(enquiry, windows).argmin()]
            self.narrow(enquiry, window)
            if enquiry not in future.enquiries:
                refused[enquiry] = refusal(future.terms, future.roads, enquiry, window)
        future.improve(solver, budget, np.random.default_rng(seed))
        budget.pass_on_ctrl_c()
        return plan_of(future, refused)

    def _take_off(self, enquiry: Enquiry) -> None:
        if enquiry in self._future.enquiries:
            self._future.remove(self._future.number_of(enquiry.id))
