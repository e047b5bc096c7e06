"""VDN's trainer for `flexride train`, which also shows the day's indicators and routes."""

import torch

from flexride.agents.trainer import TrainingMetrics
from flexride.agents.vdn.settings import VdnSettings
from flexride.agents.vdn.trainer import EpisodeOutcome, VdnTrainer
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.metrics import INDICATORS
from flexride.core.flexbus.state import initial_state
from flexride.core.plan import Plan
from flexride.envs.flexbus.render import draw_routes
from flexride.heuristics.flexbus.routes import itineraries_of, objective


class VdnDayTrainer(VdnTrainer):
    """Learns to drive a whole day, from its start."""

    def __init__(
        self,
        instance: FlexBusInstance,
        settings: VdnSettings,
        seed: int,
        device: torch.device,
        vnd_iterations: int,
    ) -> None:
        super().__init__(initial_state(instance), settings, seed, device, vnd_iterations)
        self.instance, self.data_notes = instance, {"day": instance.fingerprint()}

    def step(self) -> TrainingMetrics:
        metrics, greedy = super().step(), self._plan_of(self.greedy).metrics
        return {**metrics, **{f"indicators/{name}": greedy[name] for name in INDICATORS}}

    def validate(self) -> TrainingMetrics:
        title = f"best episode: {self.best.objective:.1f}"
        return {"routes": draw_routes(self.instance, self.best.itineraries, title)}

    def plans(self) -> dict[str, Plan]:
        """Return the plans of the final network, of the best episode and of `result`."""
        result = self.result()
        return {
            "vdn, final network": self._plan_of(self.play_greedily()),
            "vdn, best episode": self._plan_of(self.best),
            "vdn": self._plan_of(EpisodeOutcome(objective(result), itineraries_of(result))),
        }

    def _plan_of(self, outcome: EpisodeOutcome) -> Plan:
        return make_plan(self.instance, outcome.itineraries, outcome.objective)
