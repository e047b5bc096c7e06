"""Routes for a whole day that includes trips with no promised window yet."""

from collections.abc import Sequence

import numpy as np

from flexride.core.booking.demand import Floats
from flexride.core.booking.rules import BookingRequest, Window
from flexride.heuristics.arrays import Records
from flexride.heuristics.booking.booked_routes import BookedRoutes
from flexride.heuristics.booking.local_search import ANYWHERE, estimate_choice_costs, improve_around


class TentativeRoutes(BookedRoutes):
    """Booked trips routed together with expected ones, which may still move in time.

    `relative_temperature` is the annealing temperature divided by the mean cost per trip.
    """

    def expect(self, request: BookingRequest) -> bool:
        """Add a trip that has no promised window, and return whether it fits."""
        window, detour = self._loosest_limits(request)
        return self.add(request, window, detour=detour)

    def alternatives(self, request: BookingRequest, windows: Sequence[Window]) -> Records:
        """Return the trip's nodes for each window and then for none, valid in every future."""
        window, detour = self._loosest_limits(request)
        return np.vstack([self.choices(request, windows), self.choices(request, [window], detour)])

    def window_costs(
        self,
        request: BookingRequest,
        alternatives: Records,
        iterations: int,
        relative_temperature: float,
    ) -> Floats:
        """Estimate the day's cost for each window that a new trip could be promised.

        Each estimate is the least cost seen while the routes are annealed around the trip.
        """
        alternatives["place"] = self._stage(request, limits_rides=True)
        totals = np.full(len(alternatives) - 1, np.inf)
        annealing = iterations, self._temperature(relative_temperature)
        estimate_choice_costs(self.live, len(self.requests), alternatives, annealing, totals)
        self._repair()
        return totals

    def improve_around(
        self, iterations: int, relative_temperature: float, around: int = ANYWHERE
    ) -> None:
        improve_around(self.live, around, iterations, self._temperature(relative_temperature))

    def _temperature(self, relative_temperature: float) -> float:
        return relative_temperature * self.cost() / max(len(self.requests), 1)

    def _loosest_limits(self, request: BookingRequest) -> tuple[Window, float]:
        """Return a window that covers every possible promise, and the longest detour allowed."""
        rules = self.rules
        window = rules.naive_window(request) if request.day_of else request.broad
        return window, rules.window - rules.dwell
