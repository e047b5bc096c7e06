"""The state of a booking day: offering windows to callers and improving routes between calls."""

import math
from dataclasses import dataclass
from threading import Event

import numpy as np
from numpy.typing import NDArray

from flexride.core.booking.demand import BookingDemand
from flexride.core.booking.rules import BookingRequest, Window
from flexride.core.errors import RefusedError
from flexride.core.travel_times import TravelTimes
from flexride.envs.booking.observations import BookingContext, candidate_features
from flexride.envs.booking.settings import BookingSimulatorSettings
from flexride.envs.types import Observation
from flexride.heuristics.arrays import Record, Records
from flexride.heuristics.booking.booked_routes import BookedRoutes
from flexride.heuristics.booking.lookahead import SampledFutures
from flexride.heuristics.booking.plans import refusal_reason
from flexride.heuristics.booking.solvers import RouteImprover
from flexride.heuristics.search.budget import Budget

FINAL_ITERATIONS = 100_000
_ANYTIME_TEMPERATURE = 0.5


@dataclass(frozen=True)
class Candidates:
    """A caller's options, by window and insertion. Rows past the last of either are illegal."""

    request: BookingRequest
    windows: list[Window]
    quotes: Records  # [window, place]
    features: NDArray[np.float32]  # [row, feature]

    @property
    def mask(self) -> NDArray[np.int8]:
        return np.array(np.isfinite(self.quotes["cost"]), np.int8).ravel()

    @property
    def cheapest(self) -> int:
        return int(self.quotes["cost"].argmin())

    def allows(self, row: int) -> bool:
        return 0 <= row < self.quotes.size and bool(self.mask[row])

    def choice(self, row: int) -> tuple[Window, Record]:
        window, place = divmod(row, self.quotes.shape[1])
        return self.windows[window], self.quotes[window, place]

    def observation(self) -> Observation:
        return {"observation": self.features.copy(), "action_mask": self.mask}


class BookingSimulator:
    """The routes booked so far and the sampled futures, for an episode or a live desk."""

    def __init__(
        self,
        settings: BookingSimulatorSettings,
        roads: TravelTimes,
        demand: BookingDemand,
        seed: int,
    ) -> None:
        self.settings, self.booked, self._demand = settings, BookedRoutes(settings, roads), demand
        # Separate streams, so that the look-ahead does not change the search on the real routes.
        self._rng, self._final_rng, future_rng = np.random.default_rng(seed).spawn(3)
        self._lookahead = SampledFutures(
            settings, roads, demand, settings.futures, int(future_rng.integers(2**31))
        )

    def candidates(self, request: BookingRequest, progress: float) -> Candidates:
        """Return a caller's options, given the share of the calling hours that has passed."""
        settings, booked = self.settings, self.booked
        windows = settings.windows(request) if settings.choice else [settings.naive_window(request)]
        quotes = booked.quotes(request, windows)
        if np.isinf(quotes["cost"]).all():
            raise RefusedError(refusal_reason(settings, booked.roads, request, windows[-1]))
        best = np.argsort(quotes["cost"], axis=1, kind="stable")[:, : settings.places]
        quotes = np.take_along_axis(quotes, best, axis=1)
        situation = BookingContext(
            booked,
            self._demand,
            progress,
            self._lookahead.costs(request, windows, settings.quote_iterations),
        )
        shape, filled = (settings.max_windows, settings.places), tuple(map(slice, quotes.shape))
        seen = candidate_features(situation, request, windows, quotes)
        features = np.zeros((*shape, seen.shape[-1]), np.float32)
        padded = np.zeros(shape, quotes.dtype)
        padded["cost"] = np.inf
        features[filled], padded[filled] = seen, quotes
        return Candidates(request, windows, padded, features.reshape(padded.size, -1))

    def book(self, request: BookingRequest, window: Window, quote: Record = None) -> None:
        """Book a trip at the quoted place if the routes are unchanged, or else at the cheapest."""
        if not self.booked.add(request, window, quote):
            raise RefusedError(refusal_reason(self.settings, self.booked.roads, request, window))
        self._lookahead.book(request, window)

    def cancel(self, request: str) -> None:
        self.booked.remove(self.booked.number_of(request))
        self._lookahead.cancel(request)

    def improve(self, progress: float, stop: Event | None = None, effort: int = 1) -> None:
        """Run the anytime solver once on the real routes and on each sampled future."""
        settings, no_stop_event, stop = self.settings, stop is None, stop or Event()
        budget = Budget(effort * settings.anytime_iterations, stop=stop)
        if settings.anytime_seconds is not None:
            budget = Budget(seconds=effort * settings.anytime_seconds, stop=stop)
        solver = RouteImprover(settings.anytime_solver, settings.annealer, _ANYTIME_TEMPERATURE)
        self.booked.improve(solver, budget, self._rng)
        if no_stop_event:  # Without a stop event, only Ctrl-C can have stopped the search.
            budget.raise_if_interrupted()
        expected = self._demand.expected_calls(len(self.booked.requests), progress)
        self._lookahead.improve(expected, settings.future_iterations, Budget(stop=stop))

    def finish(self, seconds: float | None = None, threads: int = 1) -> None:
        """Run the final solver. Ctrl-C ends it with the best routes so far, and is passed on."""
        budget = final_budget(self.settings, Budget(seconds=seconds or math.inf))
        solver = RouteImprover(self.settings.final_solver, self.settings.annealer, threads=threads)
        self.booked.improve(solver, budget, self._final_rng)
        budget.raise_if_interrupted()


def final_budget(settings: BookingSimulatorSettings, budget: Budget | None = None) -> Budget:
    """Return the budget with the final solver's limit on iterations filled in."""
    return (budget or Budget()).with_limits(settings.iterations, FINAL_ITERATIONS)
