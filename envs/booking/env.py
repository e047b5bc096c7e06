"""The Gymnasium environment `flexride/Booking-v0`, in which callers get pickup windows."""

from collections import deque
from typing import SupportsIndex

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from flexride.core import clock
from flexride.core.booking.rules import BookingRequest
from flexride.core.errors import InputError, RefusedError
from flexride.core.plan import Plan
from flexride.envs.actions import as_action, require_episode
from flexride.envs.booking.generator import BookingCall, BookingDaySource
from flexride.envs.booking.observations import blank_observation, observation_space
from flexride.envs.booking.settings import BookingEnvSettings
from flexride.envs.booking.simulator import BookingSimulator, Candidates
from flexride.envs.days import given_source
from flexride.envs.types import Info, Observation
from flexride.heuristics.booking.hindsight import HindsightRoutes
from flexride.heuristics.booking.plans import plan_of


class BookingEnv(gymnasium.Env[Observation, SupportsIndex]):
    """A day of calls, in which each step promises a pickup window and puts the trip on a route.

    The observation has a row of features for each candidate, and the action is a row's number:
    `places` × window + place, with windows from the earliest and places from the cheapest. An
    illegal action is replaced by the cheapest candidate and flagged in `info`.

    Args:
        render_mode: `"rgb_array"` or None.
        source: The days to play, with their settings, in place of `settings`.
        **settings: The environment's settings. docs/problems/booking.md gives the rules.

    Raises:
        InputError: If a setting, an input file or the render mode is invalid.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        render_mode: str | None = None,
        *,
        source: BookingDaySource | None = None,
        **settings: object,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f'render_mode {render_mode!r} is not supported; use "rgb_array"')
        self.render_mode = render_mode
        self.source = given_source(source, settings) or BookingDaySource(
            BookingEnvSettings.for_env(settings)
        )
        self.settings = self.source.settings
        # Report a table with no day to play now, not at the reset.
        self.source.choose_training_day(np.random.default_rng(0))
        self._rows = self.settings.max_windows * self.settings.places
        self.observation_space = observation_space(self._rows)
        self.action_space = spaces.Discrete(self._rows)
        self.candidates: Candidates | None = None
        self._plan: Plan | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        """Start a day. With a request table, `options={"day": ...}` chooses which."""
        super().reset(seed=seed)
        rng, day = self.np_random, (options or {}).get("day")
        self.day = self.source.choose_training_day(rng) if day is None else str(day)
        self._calls = deque(self.source.calls(rng, self.day or None))
        self._refused: dict[BookingRequest, str] = {}
        self._plan = self._hindsight = None
        requests, roads = [call.request for call in self._calls], self.source.roads
        seeds = rng.integers(2**31, size=2).tolist()
        demand = self.source.demand_before(self.day, requests)
        self.simulator = BookingSimulator(self.settings, roads, demand, seeds[0])
        self.simulator.improve(0.0)
        self._next_call()
        if self.candidates is None:
            raise InputError(f"no trip can be served from this depot: {self._refused[requests[0]]}")
        info = self._info(illegal=False)
        if self.settings.reward == "shaped":
            iterations = self.settings.hindsight_iterations
            self._hindsight = HindsightRoutes(self.settings, roads, requests, iterations, seeds[1])
            info["baseline"] = self._hindsight.cost
        return self._observe(), info

    def step(self, action: SupportsIndex) -> tuple[Observation, float, bool, bool, Info]:
        require_episode(candidates := self.candidates)
        assert candidates is not None
        row = int(as_action(action))
        illegal = not candidates.allows(row)
        window, quote = candidates.choice(candidates.cheapest if illegal else row)
        self.simulator.book(candidates.request, window, quote)
        self._next_call()
        if self.candidates is None:
            self.simulator.finish()
            self._plan = plan_of(self.simulator.booked, self._refused)
        cost = 0.0 if self._plan is None else self._plan.objective
        if (hindsight := self._hindsight) is not None:
            before = hindsight.cost
            cost = (cost if self._plan else hindsight.promise(candidates.request, window)) - before
        return self._observe(), -cost, self._plan is not None, False, self._info(illegal)

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which actions are legal now, as MaskablePPO expects."""
        return self._observe()["action_mask"].astype(np.bool_)

    def shaped_costs(self) -> NDArray[np.float64]:
        """Estimate each action's shaped cost. It uses future calls, so is for training only."""
        if self._hindsight is None or self.candidates is None:
            raise RuntimeError('shaped costs need reward="shaped" and a running episode')
        costs = np.full((self.settings.max_windows, self.settings.places), np.inf)
        request, windows = self.candidates.request, self.candidates.windows
        costs[: len(windows)] = self._hindsight.estimates(request, windows)[:, None]
        return costs.ravel()

    def plan(self) -> Plan:
        """Return the checked plan of the episode, or raise `RuntimeError` if it has not ended."""
        if self._plan is None:
            raise RuntimeError("a plan exists only once the episode has ended")
        return self._plan

    def render(self) -> NDArray[np.uint8] | None:  # type: ignore[override]
        if self.render_mode is None:
            return None
        require_episode(hasattr(self, "simulator"))
        from flexride.envs.booking.render import draw_routes

        plan = self._plan or plan_of(self.simulator.booked, {})
        return draw_routes(plan, self.candidates.request if self.candidates else None)

    def _next_call(self) -> None:
        """Improve the routes, and then advance to the next call that can be served."""
        self.candidates = None
        if self._calls and self.simulator.booked.requests:
            self.simulator.improve(self._call.progress)
        while self._calls and self.candidates is None:
            self._call: BookingCall = self._calls.popleft()
            try:
                started = clock.now()
                self.candidates = self.simulator.candidates(*self._call)
                self.quoting_seconds = clock.now() - started
            except RefusedError as error:
                self._refused[self._call.request] = str(error)

    def _observe(self) -> Observation:
        return self.candidates.observation() if self.candidates else blank_observation(self._rows)

    def _info(self, illegal: bool) -> Info:
        info: Info = {"illegal_action": illegal, "refused": len(self._refused)}
        if self.candidates is None:
            return info | {"objective": self.plan().objective}
        opens, closes = self.settings.calls_open, self.settings.calls_close
        minute = opens + self._call.progress * (closes - opens)
        return info | {"request": self.candidates.request.id, "time": minute}
