"""Tunes a planner's prices on training days, with an evolution strategy."""

from collections.abc import Callable
from statistics import fmean

import numpy as np
from pydantic import Field

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.flexbus.services import Service, play_day
from flexride.agents.flexbus.tuned_planner import TunedPlanner
from flexride.agents.trainer import Trainer, TrainingMetrics
from flexride.core.flexbus.state import Floats
from flexride.core.settings import TRAINING_SEEDS, Settings
from flexride.heuristics.flexbus.anticipation.prices import PlanningPrices

# Each price's random step. It is a step of the logarithm, except for `linger`, which may be 0.
_STEPS = {
    "rejection": 0.2,
    "holding": 0.3,
    "lateness": 0.3,
    "fairness": 0.3,
    "taper": 0.6,
    "linger": 2.0,
    "futures": 0.5,
}
_LARGEST_GAIN = 0.2  # of a day's cost; a missed reservation would swamp the other days


class PriceTuningSettings(Settings):
    scenarios: bool = False
    """Tune the prices of `scenarios`, and not those of `replan-tuned`."""
    rounds: int = Field(default=30, ge=1)
    """Rounds of tuning, each of which changes the prices once."""
    days: int = Field(default=24, ge=1)
    """Days in a round. Each is played twice, with opposite random changes to the prices."""
    iterations: int = Field(default=60, ge=1)
    """The planner's `search.iterations` while it is tuned."""
    learning_rate: float = Field(default=30.0, gt=0)
    """Random steps by which a price moves, for each share of the cost that one step saves."""


class PriceTuner(Trainer[TunedPlanner]):
    """Follows the gradient of the mean cost, as pairs of perturbed prices estimate it.

    `make_planner` takes prices, and the iterations if they are not those of the settings. The
    result is the mean of the prices over the last half of the rounds so far.
    """

    unit, checkpoint_interval = "round", 5

    def __init__(
        self,
        settings: PriceTuningSettings,
        start: PlanningPrices,
        make_planner: Callable[[PlanningPrices, int | None], TunedPlanner],
        service: Service,
        seed: int,
    ) -> None:
        self.settings, self._start, self._make_planner = settings, start, make_planner
        self._service, self._seed = service, seed
        self._names = [name for name in _STEPS if settings.scenarios or name != "futures"]
        self._path = np.zeros((1, len(self._names)))  # in steps from the start, after each round
        self.data_notes = service.data_notes()

    @property
    def completed(self) -> int:
        return len(self._path) - 1

    @property
    def progress(self) -> float:
        return self.completed / self.settings.rounds

    @property
    def prices(self) -> PlanningPrices:
        return self._prices_at(self._path[len(self._path) // 2 :].mean(0))

    def step(self) -> TrainingMetrics:
        settings, point = self.settings, self._path[-1]
        rng = np.random.default_rng([self._seed, self.completed])
        directions = rng.normal(size=(settings.days, len(point)))
        days = rng.integers(TRAINING_SEEDS, size=settings.days).tolist()
        costs = np.array(
            [
                [self._cost(point + sign * direction, day) for sign in (1, -1)]
                for direction, day in zip(directions, days, strict=True)
            ]
        )
        gains = (costs[:, 1] - costs[:, 0]) / (costs.mean() or 1)
        gradient = gains.clip(-_LARGEST_GAIN, _LARGEST_GAIN) @ directions / (2 * settings.days)
        self._path = np.vstack([self._path, point + settings.learning_rate * gradient])
        prices = {f"prices/{name}": getattr(self.prices, name) for name in self._names}
        return {"cost/objective": fmean(costs.ravel()), **prices}

    def agent(self) -> TunedPlanner:
        return self._make_planner(self.prices, None)

    def state_dict(self) -> Checkpoint:
        return Checkpoint({"tuning": {"path": self._path}}, {"prices": self.prices.model_dump()})

    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        self._path = checkpoint.groups["tuning"]["path"]

    def _cost(self, point: Floats, seed: int) -> float:
        planner = self._make_planner(self._prices_at(point), self.settings.iterations)
        return play_day(self._service.env, planner, seed)[0]

    def _prices_at(self, point: Floats) -> PlanningPrices:
        changed = {}
        for name, steps in zip(self._names, point.tolist(), strict=True):
            start, change = getattr(self._start, name), steps * _STEPS[name]
            changed[name] = max(start + change, 0.0) if name == "linger" else start * np.exp(change)
        return self._start.replace(**{name: float(price) for name, price in changed.items()})
