"""A whole day's routes, in which the trips with no promise yet may still move."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from flexride.core.booking.demand import Floats
from flexride.core.booking.enquiries import town_day
from flexride.core.booking.terms import Enquiry, Terms, Window
from flexride.heuristics.booking.board import Board
from flexride.heuristics.booking.stirring import ANYWHERE, stir, survey
from flexride.heuristics.routing.model import Records


class Future(Board):
    """A `warmth` is a temperature of annealing, over the cost per trip."""

    def expect(self, enquiry: Enquiry) -> bool:
        """Add a trip with no promise."""
        window, detour = self._freedom(enquiry)
        return self.add(enquiry, window, detour=detour)

    def alternatives(self, enquiry: Enquiry, windows: Sequence[Window]) -> Records:
        """The trip's nodes with each window, and then with none. They serve every future."""
        window, detour = self._freedom(enquiry)
        return np.vstack([self.choices(enquiry, windows), self.choices(enquiry, [window], detour)])

    def weigh(
        self, enquiry: Enquiry, alternatives: Records, iterations: int, warmth: float
    ) -> Floats:
        """What the day would cost with each window for a trip that is not on the board.

        That is the least seen while the routes are annealed around the trip, which is free to move.
        """
        alternatives["place"] = self._stage(enquiry, limits_rides=True)
        totals = np.full(len(alternatives) - 1, np.inf)
        terms = iterations, self._heat(warmth)
        survey(self.live, len(self.enquiries), alternatives, terms, totals)
        self._mend()
        return totals

    def stir(self, iterations: int, warmth: float, around: int = ANYWHERE) -> None:
        stir(self.live, around, iterations, self._heat(warmth))

    def _heat(self, warmth: float) -> float:
        return warmth * self.cost() / max(len(self.enquiries), 1)

    def _freedom(self, enquiry: Enquiry) -> tuple[Window, float]:
        """A window that spans every promise, and the longest detour that any of them allows."""
        terms = self.terms
        window = terms.naive_window(enquiry) if enquiry.day_of else enquiry.broad
        return window, terms.window - terms.dwell


@cache
def compile_futures() -> None:
    """Compile the kernels, or load them from the cache, so that no caller waits for that."""
    future = Future(terms := Terms(), roads := terms.roads())
    first, second = town_day(np.random.default_rng(0), 2, terms, roads)
    future.expect(first)
    future.stir(1, 0.1)
    future.weigh(second, future.alternatives(second, terms.windows(second)), 1, 0.1)
    future.remove(0)
