"""`scenarios`, which plans against sampled future calls and learns nothing."""

import numpy as np

from flexride.agents.flexbus.history import CallHistory
from flexride.agents.flexbus.planner import has_waiting
from flexride.agents.flexbus.tuned_planner import SearchSettings, TunedPlanner
from flexride.core.flexbus.itinerary import Itineraries
from flexride.envs.flexbus import FlexBusEnv
from flexride.heuristics.flexbus.annealing.loop import AnnealingRun
from flexride.heuristics.flexbus.annealing.search import typical_ride
from flexride.heuristics.flexbus.anticipation.futures import descend_with_samples, sampled_calls
from flexride.heuristics.flexbus.anticipation.prices import PlanningPrices
from flexride.heuristics.flexbus.anticipation.short_search import cool, start_run
from flexride.heuristics.flexbus.anticipation.value_search import Valuation
from flexride.heuristics.flexbus.routes import BusRoutes

_MARGIN = 0.7  # typical rides by which a candidate's own cost may be higher


class ScenarioPlanner(TunedPlanner):
    """Anneals the plan, and then improves it for its cost plus that of inserting sampled calls."""

    def __init__(
        self, settings: SearchSettings, prices: PlanningPrices, history: CallHistory
    ) -> None:
        super().__init__(settings, prices)
        self._history, self.env_settings["waypoints"] = history, history.centres

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        super().reset(env, seed)
        self._last_call, self._stops = self._history.past.last_call, self._history.stops_in(env)

    def _improve(self, routes: BusRoutes, iterations: int) -> Itineraries:
        if has_waiting(routes):
            cool(run := start_run(routes, self._next_seed()), iterations)
            self._hedge(run, None)
            routes = run.best
        return self._lingering(routes)

    def _hedge(self, run: AnnealingRun, valuation: Valuation | None) -> None:
        """Try the plan and its neighbours on the calls that past days had in the coming minutes."""
        settings, past, situation = self.settings, self._history.past, run.best.situation
        window = situation.now, situation.now + settings.horizon
        first, last = np.searchsorted(past.calls["revealed_at"], window, side="right")
        if not (count := min(last - first, settings.samples)):
            return
        samples = past.calls[first + self._rng.choice(last - first, count, replace=False)]
        for end in ("origin", "destination"):
            samples[end] = self._stops[samples[end]]
        expected = (last - first) / past.days
        weight = self.prices.futures * situation.rules.cost_weight * expected / count
        descend_with_samples(
            run,
            sampled_calls(run, samples, float(weight)),
            valuation,
            settings.candidates,
            _MARGIN * typical_ride(run.best),
            settings.price_spread,
        )
