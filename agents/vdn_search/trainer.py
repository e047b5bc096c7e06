"""Trains the value of `vdn-search` by temporal differences, on the days that it plays itself."""

from collections import deque
from collections.abc import Callable
from statistics import fmean

import numpy as np
import torch
from torch import Tensor, nn

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.diagnostics import Diagnostics
from flexride.agents.flexbus.services import Service
from flexride.agents.flexbus.tuned_planner import SearchSettings
from flexride.agents.replay_buffer import Arrays
from flexride.agents.tensors import (
    load_optimizer_state,
    load_weights,
    on_device,
    optimizer_state_of,
    seeded,
    weights_of,
)
from flexride.agents.trainer import Trainer, TrainingMetrics
from flexride.agents.vdn_search.agent import BASE_PRICES, VdnSearchAgent, value_weights
from flexride.agents.vdn_search.experience import RecordingAgent, joined
from flexride.agents.vdn_search.network import RouteValueNetwork
from flexride.agents.vdn_search.settings import ValueTrainingSettings
from flexride.core.settings import TRAINING_SEEDS
from flexride.heuristics.flexbus.anticipation.features import FEATURES, IS_MOVE

_DAYS_PER_SERVICE = 4
_HUBER_LIMIT, _WEIGHT_DECAY = 4.0, 0.01
_MOVE_EXPLORATION = 4.0  # A move costs more than most changes, and would otherwise not be tried.
# Samples would take most of the time, and moves must be made if their value is to be learnt.
_TRAINING_SEARCH = {"value_weight": 1.0, "samples": 0, "price_spread": 0.4, "move_margin": 0.0}


class VdnSearchTrainer(Trainer[VdnSearchAgent]):
    """Plays and learns in rounds, on `service` or on those that `draw_service` gives.

    Most of a step's cost is the luck of which request comes next. A second network predicts that
    from the request alone, and the value learns from the rest. No plan has a say in what is taken
    away, so the plans' order by value stays the same.
    """

    unit, checkpoint_interval = "round", 20

    def __init__(
        self,
        settings: ValueTrainingSettings,
        search: SearchSettings,
        service: Service,
        seed: int,
        device: torch.device,
        draw_service: Callable[[np.random.Generator], Service] | None = None,
    ) -> None:
        self.settings, self._search, self._seed, self._device = settings, search, seed, device
        self._service, self._draw_service, self.round = service, draw_service, 0
        self.data_notes = {} if draw_service else service.data_notes()
        with seeded(seed):
            self.network, self._luck = RouteValueNetwork(), RouteValueNetwork()
        both = nn.ModuleList([self.network, self._luck]).to(device)
        self._optimizer = torch.optim.AdamW(
            both.parameters(), weight_decay=_WEIGHT_DECAY, foreach=True
        )
        self._days = deque[Arrays](maxlen=settings.buffer_days)
        self._diagnostics = Diagnostics()
        self._diagnostics.watch_gradients(self._optimizer)

    @property
    def completed(self) -> int:
        return self.round

    @property
    def progress(self) -> float:
        return self.round / self.settings.rounds

    def step(self) -> TrainingMetrics:
        settings, rng = self.settings, np.random.default_rng([self._seed, self.round])
        objective = self._play(rng)
        rate = settings.learning_rate * min(2 * (1 - self.progress), 1)
        self._optimizer.param_groups[0]["lr"] = rate
        for _ in range(settings.updates):
            chosen = rng.integers(len(self._days), size=settings.batch_days)
            self.update(on_device(joined([self._days[day] for day in chosen]), self._device))
        self.round += 1
        return {"cost/objective": objective, **self._diagnostics.pop_means()}

    def update(self, batch: dict[str, Tensor]) -> None:
        """Make one gradient step of TD(0) on whole days."""
        costs, steps = batch["costs"], batch["arrival_steps"]
        values = self.network(
            batch["legs"], batch["leg_routes"], batch["route_decisions"], len(costs)
        )
        each_alone = torch.arange(len(steps), device=steps.device)
        luck = self._luck(batch["arrivals"], each_alone, steps, len(costs))
        # A day's last step lasts for ever, so the next day's first value does not count.
        discounts = (-batch["rides"] / self.settings.horizon).exp()
        targets = (costs - luck + discounts * values.roll(-1)).detach()
        losses = {
            "loss/td": nn.functional.huber_loss(values, targets, delta=_HUBER_LIMIT),
            "loss/luck": nn.functional.huber_loss(luck, costs, delta=_HUBER_LIMIT),
        }
        self._optimizer.zero_grad()
        torch.autograd.backward(list(losses.values()))
        self._optimizer.step()
        for tag, figure in (losses | {"train/value": values.mean()}).items():
            self._diagnostics.add(tag, figure)

    def agent(self) -> VdnSearchAgent:
        weights = value_weights(weights_of(self.network))
        return VdnSearchAgent(weights, self._search, self._service.history)

    def state_dict(self) -> Checkpoint:
        """Return the training state. The replay buffer is left out once training has finished."""
        groups = {
            "network": weights_of(self.network),
            "luck": weights_of(self._luck),
            "optimizer": optimizer_state_of(self._optimizer),
        }
        days = {f"day-{at}": day for at, day in enumerate(self._days) if self.progress < 1}
        return Checkpoint(groups | days, {"round": self.round, "prices": BASE_PRICES.model_dump()})

    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        groups, notes = checkpoint
        load_weights(self.network, groups["network"])
        load_weights(self._luck, groups["luck"])
        load_optimizer_state(self._optimizer, groups["optimizer"])
        self.round, count = notes["round"], sum(name.startswith("day-") for name in groups)
        self._days.clear()
        self._days.extend(groups[f"day-{at}"] for at in range(count))

    def _play(self, rng: np.random.Generator) -> float:
        """Add a round's days to the buffer, and return their mean objective."""
        settings, weights = self.settings, value_weights(weights_of(self.network))
        search = self._search.replace(iterations=settings.iterations, **_TRAINING_SEARCH)
        objectives = []
        for number in range(settings.days):
            if number % _DAYS_PER_SERVICE == 0:
                service = self._draw_service(rng) if self._draw_service else self._service
                agent = RecordingAgent(weights, search, service.history)
            noise = rng.normal(0, settings.exploration, FEATURES).astype(np.float32)
            noise[IS_MOVE] *= _MOVE_EXPLORATION
            agent.weights = weights._replace(noise=noise)
            day, objective = agent.play(service.env, int(rng.integers(TRAINING_SEEDS)))
            self._days.append(day)
            objectives.append(objective)
        return fmean(objectives)
