"""What a training run shows in TensorBoard."""

import time
from pathlib import Path

from flexride.agents.vdn.trainer import EpisodeReport, VdnTrainer
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.metrics import INDICATORS
from flexride.envs.flexbus.render import draw_routes
from flexride.experiments.events import open_events
from flexride.problems.flexbus.config import FlexBusConfig


class Dashboard:
    def __init__(
        self, folder: Path, config: FlexBusConfig, instance: FlexBusInstance, trainer: VdnTrainer
    ) -> None:
        self._instance, self._trainer = instance, trainer
        self._last_step, self._last_time = trainer.step, time.perf_counter()
        self._writer = open_events(folder, config, trainer.step)

    def show_episode(self, report: EpisodeReport) -> None:
        trainer, now = self._trainer, time.perf_counter()
        random, urgent = trainer.exploration_rates()
        greedy = make_plan(self._instance, report.greedy.itineraries, report.greedy.objective)
        scalars = {
            "return/explored": -report.explored.objective,
            "return/greedy": -report.greedy.objective,
            "return/best": -trainer.best.objective,
            "return/expert": -trainer.expert.objective if trainer.settings.imitation else None,
            "loss/td": report.td_loss,
            "loss/imitation": report.imitation_loss,
            "epsilon/random": random,
            "epsilon/urgent": urgent,
            "speed/steps_per_second": (trainer.step - self._last_step) / (now - self._last_time),
        } | {f"indicators/{name}": greedy.metrics[name] for name in INDICATORS}
        for tag, value in scalars.items():
            if value is not None:
                self._writer.add_scalar(tag, value, trainer.step)
        self._last_step, self._last_time = trainer.step, now

    def show_routes(self) -> None:
        best = self._trainer.best
        picture = draw_routes(
            self._instance, best.itineraries, f"best episode: {best.objective:.1f}"
        )
        self._writer.add_image("routes", picture, self._trainer.step, dataformats="HWC")
        self._writer.flush()

    def close(self) -> None:
        self._writer.close()
