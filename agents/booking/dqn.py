"""The DQN of Sivagnanam et al. (§3.2), which learns the shaped cost of each candidate."""

import copy
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.nn.functional import huber_loss

from flexride.agents.booking.scorer import COST_UNIT, CandidateScorer
from flexride.agents.booking.settings import DqnSettings, ScorerSettings
from flexride.agents.booking.trainer import ScorerTrainer, plan_metrics
from flexride.agents.checkpoints import Checkpoint
from flexride.agents.exploration import linear_decay, random_actions
from flexride.agents.replay_buffer import ReplayBuffer, Transition
from flexride.agents.tensors import (
    load_optimizer_state,
    load_weights,
    on_device,
    optimizer_state_of,
    seeded,
    weights_of,
)
from flexride.agents.trainer import TrainingMetrics
from flexride.core.plan import Plan
from flexride.envs.booking import BookingEnv
from flexride.envs.booking.observations import MAX_REGRET
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.search.parallel import run_in_threads


class _PlayedDay(NamedTuple):
    transitions: list[Transition]
    plan: Plan
    baseline: float


def shaped_loss(
    costs: Tensor,
    target: CandidateScorer,
    batch: dict[str, Tensor],
    settings: DqnSettings,
) -> Tensor:
    """Return the loss of the `costs` that the network predicts for a batch's observations."""
    goal = batch["cost"]
    if settings.discount > 0:
        with torch.no_grad():
            later = target(batch["next_observation"]).masked_fill(
                batch["next_mask"] == 0, torch.inf
            )
            goal = goal + settings.discount * later.min(-1).values * ~batch["done"]
    loss = huber_loss(costs.gather(-1, batch["action"][:, None])[:, 0], goal)
    if not settings.all_windows:
        return loss
    # The estimates are measured from the best window, so only their differences count.
    legal = batch["mask"].to(costs.dtype)
    errors = (costs - batch["estimates"]) * legal
    errors = (errors - errors.sum(-1, keepdim=True) / legal.sum(-1, keepdim=True)) * legal
    return loss + huber_loss(errors, torch.zeros_like(errors), reduction="sum") / len(errors)


class BookingDqnTrainer(ScorerTrainer):
    """Trains the cost network by DQN. It needs an environment with shaped rewards per thread."""

    def __init__(
        self,
        envs: list[BookingEnv],
        shape: ScorerSettings,
        settings: DqnSettings,
        seed: int,
        device: torch.device,
    ) -> None:
        super().__init__(envs[0])
        self.settings, self._envs, self._seed, self._device = settings, envs, seed, device
        with seeded(seed):
            self.scorer = CandidateScorer(shape).to(device)
        self._target = copy.deepcopy(self.scorer).requires_grad_(False)
        self._optimizer = torch.optim.AdamW(
            self.scorer.parameters(), settings.learning_rate, weight_decay=settings.weight_decay
        )
        self._diagnostics.watch_gradients(self._optimizer)
        self._buffer = ReplayBuffer(settings.buffer_size)
        self.steps = self.episode = 0

    @property
    def completed(self) -> int:
        return self.steps

    @property
    def progress(self) -> float:
        return self.episode / self.settings.episodes if self.settings.episodes else 1.0

    def step(self) -> TrainingMetrics:
        settings, first = self.settings, self.episode
        numbers = range(first, min(first + settings.episodes_at_once, settings.episodes))
        rate = linear_decay(settings.random_rate, first, settings.episodes)
        budget = Budget()
        jobs = [partial(self._play, number, rate, budget) for number in numbers]
        days = run_in_threads(jobs, min(len(self._envs), len(jobs)), budget)
        for day in days:
            for transition in day.transitions:
                self._buffer.add(transition)
            self.steps += len(day.transitions)
        rng = np.random.default_rng([self._seed, first, 1])
        updates = range(first * settings.updates, numbers.stop * settings.updates)
        losses = torch.stack([self.update(number, rng) for number in updates])
        self.episode = numbers.stop
        return {
            **plan_metrics([day.plan for day in days]),
            **self._diagnostics.pop_means(),
            "cost/over_hindsight": fmean(day.plan.objective / max(day.baseline, 1) for day in days),
            "loss/value": float(losses.mean()),
            "epsilon/random": rate,
        }

    def update(self, number: int, rng: np.random.Generator) -> Tensor:
        """Take one gradient step, and return the loss, which stays on the device."""
        settings = self.settings
        if number % settings.target_interval == 0:
            self._target.load_state_dict(self.scorer.state_dict())
        rate = linear_decay(settings.learning_rate, number, settings.episodes * settings.updates)
        self._optimizer.param_groups[0]["lr"] = rate
        batch = on_device(self._buffer.sample(settings.batch_size, rng), self._device)
        costs = self.scorer(batch["observation"])
        self._diagnostics.add_q_values(-costs, batch["mask"])
        loss = shaped_loss(costs, self._target, batch, settings)
        self._optimizer.zero_grad()
        torch.autograd.backward(loss)
        self._optimizer.step()
        return loss.detach()

    def state_dict(self) -> Checkpoint:
        groups = {
            "target": weights_of(self._target),
            "optimizer": optimizer_state_of(self._optimizer),
            "buffer": self._buffer.state(),
        }
        notes = {"step": self.steps, "episode": self.episode}
        return super().state_dict().joined(Checkpoint(groups, notes))

    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        groups, notes = checkpoint
        load_weights(self.scorer, groups["network"])
        load_weights(self._target, groups["target"])
        load_optimizer_state(self._optimizer, groups.get("optimizer", {}))
        self._buffer.restore(groups["buffer"])
        self.steps, self.episode = notes["step"], notes["episode"]

    def _play(self, number: int, random_rate: float, budget: Budget) -> _PlayedDay:
        """Play one episode. Its random numbers depend on `number` and not on the thread."""
        env, rng = self._envs.pop(), np.random.default_rng([self._seed, number, 0])
        seen, info = env.reset(seed=int(rng.integers(2**31)))
        transitions, done = list[Transition](), False
        while not done:
            budget.raise_if_interrupted()
            mask = seen["action_mask"]
            explores = rng.random() < random_rate
            action = int(random_actions(mask, rng)) if explores else self.scorer.choose(seen)
            transition: dict[str, ArrayLike] = {"observation": seen["observation"]}
            transition |= {"mask": mask, "action": action}
            if self.settings.all_windows:
                estimates = env.shaped_costs()
                regrets = np.minimum(estimates - estimates.min(), MAX_REGRET)
                transition["estimates"] = (regrets / COST_UNIT).astype(np.float32)
            seen, reward, done, _, _ = env.step(action)
            transition |= {"cost": np.float32(-reward / COST_UNIT), "done": done}
            if self.settings.discount > 0:
                transition |= {
                    "next_observation": seen["observation"],
                    "next_mask": seen["action_mask"],
                }
            transitions.append(transition)
        day = _PlayedDay(transitions, env.plan(), info["baseline"])
        self._envs.append(env)
        return day
