"""Trains the rebalancing policy, first by imitating the rebalancer and then by PPO."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import update_learning_rate

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.diagnostics import ENTROPY, Diagnostics
from flexride.agents.dispatch.policy import ZonePolicy, ZonePolicyAgent
from flexride.agents.dispatch.ppo import ZonePpoPolicy
from flexride.agents.dispatch.rebalancer import Rebalancer, RebalanceSettings
from flexride.agents.dispatch.settings import ZonePolicySettings
from flexride.agents.dispatch.vec_env import ZoneVecEnv
from flexride.agents.exploration import linear_decay
from flexride.agents.sb3_state import logged_metrics, model_checkpoint, restore_model
from flexride.agents.tensors import on_device, weights_of
from flexride.agents.trainer import Trainer, TrainingMetrics
from flexride.envs.dispatch import DispatchEnv
from flexride.envs.dispatch.settings import DISPATCH_POLICY_SETTINGS

_ROUNDS_PER_PICTURE = 10


class ZonePolicyTrainer(Trainer[ZonePolicyAgent]):
    """Trains the zones' shared policy on several days at once."""

    unit = "round"

    def __init__(
        self,
        envs: Sequence[DispatchEnv],
        settings: ZonePolicySettings,
        teacher_settings: RebalanceSettings,
        seed: int,
        device: torch.device,
    ) -> None:
        self.settings, self._seed, self._pictured = settings, seed, envs[0]
        self._view = {name: getattr(envs[0].settings, name) for name in DISPATCH_POLICY_SETTINGS}
        source = envs[0].source
        self.data_notes = {"days": sorted(map(source.trips_fingerprint, source.names("train")))}
        self._zones = ZoneVecEnv(envs, settings.discount)
        self._teacher = Rebalancer(teacher_settings)
        self._teacher.reset(envs[0], seed)
        self._decisions = settings.steps * self._zones.num_envs
        self.model = MaskablePPO(
            ZonePpoPolicy,
            self._zones,
            n_steps=settings.steps,
            batch_size=self._decisions // settings.batches,
            n_epochs=settings.passes,
            gamma=settings.discount,
            gae_lambda=settings.gae_lambda,
            policy_kwargs={"hidden": settings.hidden},
            seed=seed,
            device=device,
        )
        self.model.set_logger(Logger(None, []))
        self._diagnostics = Diagnostics()
        self._diagnostics.watch_gradients(self.model.policy.optimizer)
        self.policy: ZonePolicy = self.model.policy.mlp_extractor.actor  # type: ignore[assignment]

    @property
    def completed(self) -> int:
        return self.model.num_timesteps // self._decisions

    @property
    def progress(self) -> float:
        total = self.settings.imitation_rounds + self.settings.rounds
        return self.completed / total if total else 1.0

    def step(self) -> TrainingMetrics:
        """Train for one round, and return its metrics."""
        scalars = (
            self._imitate()
            if self.completed < self.settings.imitation_rounds
            else self._reinforce()
        )
        scalars |= self._diagnostics.pop_means()
        waits, self._zones.waits = self._zones.waits, []
        picture = self._pictured.render() if self.completed % _ROUNDS_PER_PICTURE == 1 else None
        return {**scalars, "cost/objective": fmean(waits) if waits else None, "city": picture}

    def agent(self) -> ZonePolicyAgent:
        return ZonePolicyAgent(self.policy, self._view)

    def state_dict(self) -> Checkpoint:
        zones = self._zones
        notes = {"hidden": self.settings.hidden, "view": self._view, "next_seed": zones.next_seed}
        own = Checkpoint({"network": weights_of(self.policy)}, notes)
        return model_checkpoint(self.model, zones.days).joined(own)

    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        days, settings = restore_model(self.model, checkpoint, self._seed), self.settings
        zones = len(self._pictured.possible_agents)
        former = next((len(day.actions[0]) for day in days if day.actions), zones)
        if former != zones:  # The policy suits any zones, but the days' actions do not.
            days, self.model.num_timesteps = [], self.model.num_timesteps // former * zones
        # PPO begins on new days, and so does a run whose `parallel_days` were edited.
        new = self.completed == settings.imitation_rounds or len(days) != settings.parallel_days
        next_seed = checkpoint.notes.get("next_seed", self._zones.next_seed)
        self._zones.restore([] if new else days, next_seed)

    def _imitate(self) -> dict[str, float]:
        """Run one round of DAgger: the policy acts, and the teacher labels the states."""
        model, zones, settings, steps = self.model, self._zones, self.settings, []
        rows = zones.rows if zones.views else zones.reset()
        for _ in range(settings.steps):
            labels = [action for view in zones.views for action in self._teacher.act(view).values()]
            steps.append((rows, masks := zones.action_masks(), np.array(labels)))
            zones.step(model.predict(rows, action_masks=masks)[0])
            rows = zones.rows
        columns = map(np.concatenate, zip(*steps, strict=True))
        seen = on_device(dict(zip(("rows", "masks", "labels"), columns, strict=True)), model.device)
        optimizer, losses = model.policy.optimizer, []
        update_learning_rate(
            optimizer,
            linear_decay(
                settings.imitation_learning_rate, self.completed, settings.imitation_rounds
            ),
        )
        for _ in range(settings.passes):
            for batch in torch.randperm(self._decisions).chunk(settings.batches):
                logits = self.policy(seen["rows"][batch]).masked_fill(~seen["masks"][batch], -1e9)
                loss = torch.nn.functional.cross_entropy(logits, seen["labels"][batch])
                optimizer.zero_grad()
                torch.autograd.backward(loss)
                optimizer.step()
                losses.append(loss.detach())
                entropies = torch.special.entr(logits.detach().softmax(-1)).sum(-1)
                self._diagnostics.add(ENTROPY, entropies.mean())
        model.num_timesteps += self._decisions
        return {"loss/imitation": float(torch.stack(losses).mean())}

    def _reinforce(self) -> dict[str, float]:
        settings = self.settings
        rate = linear_decay(
            settings.learning_rate, self.completed, settings.rounds, after=settings.imitation_rounds
        )
        self.model.lr_schedule = lambda _: rate
        self.model.learn(self._decisions, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        return logged_metrics(self.model)
