"""Trains a booking agent with Stable-Baselines3's DQN or MaskablePPO."""

from typing import Any, SupportsIndex

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from torch import Tensor

from flexride.agents.booking.sb3_policies import MaskedDqn, MaskedQPolicy, ScoringPpoPolicy
from flexride.agents.booking.scorer import COST_UNIT
from flexride.agents.booking.settings import Sb3Settings, ScorerSettings
from flexride.agents.booking.trainer import ScorerTrainer, plan_metrics
from flexride.agents.checkpoints import Checkpoint
from flexride.agents.exploration import linear_decay
from flexride.agents.replay_buffer import Arrays
from flexride.agents.sb3_state import DayLog, logged_metrics, model_checkpoint, restore_model
from flexride.agents.trainer import TrainingMetrics
from flexride.core.errors import InputError
from flexride.core.plan import Plan
from flexride.envs.booking import BookingEnv
from flexride.envs.types import Info, Observation

_TARGET_INTERVAL = 200


class _TrainingWrapper(gymnasium.Wrapper[Observation, SupportsIndex, Observation, SupportsIndex]):
    """Scales the rewards, and keeps the plans of the days that end.

    If `continues` is set, the next `reset` plays `day` again as far as it had come.
    """

    def __init__(self, env: BookingEnv) -> None:
        super().__init__(env)
        self._booking = env
        self.plans: list[Plan] = []
        self.day, self.continues = DayLog({}, []), False

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        env = self._booking
        if not self.continues:
            rng = env.np_random if seed is None else np.random.default_rng(seed)
            self.day = DayLog.starting_at(rng)
        env.np_random, self.continues = self.day.generator(), False
        seen, info = env.reset(options=options)
        for action in self.day.actions:
            seen, _, done, _, info = env.step(action)
            if done:  # Solvers with limits in seconds may have led to other calls being refused.
                return self.reset(options=options)
        return seen, info

    def step(self, action: SupportsIndex) -> tuple[Observation, float, bool, bool, Info]:
        self.day.actions.append(action)
        seen, reward, done, truncated, info = self._booking.step(action)
        if done:
            self.plans.append(self._booking.plan())
        return seen, reward / COST_UNIT, done, truncated, info


class BookingSb3Trainer(ScorerTrainer):
    """Trains the cost network with a masked DQN or with MaskablePPO."""

    def __init__(
        self,
        algorithm: str,
        env: BookingEnv,
        shape: ScorerSettings,
        settings: Sb3Settings,
        seed: int,
        device: torch.device,
    ) -> None:
        super().__init__(env)
        self.settings, self._env, self._seed = settings, _TrainingWrapper(env), seed
        shared: dict[str, Any] = {
            "env": self._env,
            "learning_rate": settings.learning_rate,
            "batch_size": settings.batch_size,
            "gamma": settings.discount,
            "policy_kwargs": {"shape": shape},
            "seed": seed,
            "device": device,
        }
        self.model: MaskedDqn | MaskablePPO
        if algorithm == "sb3-dqn":
            self.model = MaskedDqn(
                MaskedQPolicy,
                buffer_size=settings.buffer_size,
                target_update_interval=_TARGET_INTERVAL,
                train_freq=1,
                **shared,
            )
            self.model.q_net.register_forward_hook(self._add_q_values)
        elif settings.round % settings.batch_size:
            raise InputError("setting sb3.round must be a multiple of sb3.batch_size")
        else:
            self.model = MaskablePPO(ScoringPpoPolicy, n_steps=settings.round, **shared)
        self.model.set_logger(Logger(None, []))
        self._diagnostics.watch_gradients(self.model.policy.optimizer)
        self.scorer = self.model.policy.scorer  # type: ignore[assignment]

    @property
    def completed(self) -> int:
        return self.model.num_timesteps

    @property
    def progress(self) -> float:
        return min(self.completed / self.settings.steps, 1.0)

    def step(self) -> TrainingMetrics:
        model, settings, scalars = self.model, self.settings, {}
        if isinstance(model, MaskedDqn):
            rate = scalars["epsilon/random"] = linear_decay(
                settings.random_rate, self.completed, settings.steps
            )
            model.exploration_schedule = lambda _: rate
        steps = min(settings.round, settings.steps - self.completed)
        model.learn(steps, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        plans, self._env.plans = self._env.plans, []
        return {
            **scalars,
            **logged_metrics(model),
            **self._diagnostics.pop_means(),
            **plan_metrics(plans),
        }

    def state_dict(self) -> Checkpoint:
        groups, notes = model_checkpoint(self.model, [self._env.day])
        if (buffer := getattr(self.model, "replay_buffer", None)) is not None:
            groups["buffer"] = {
                name: rows[: buffer.size()] for name, rows in _arrays(buffer).items()
            }
            notes["position"] = buffer.pos
        if isinstance(self.model, MaskedDqn):
            notes["exploration_rate"] = self.model.exploration_rate
        return super().state_dict().joined(Checkpoint(groups, notes))

    def load_state_dict(self, checkpoint: Checkpoint) -> None:
        model, (groups, notes) = self.model, checkpoint
        for day in restore_model(model, checkpoint, self._seed):
            self._env.day, self._env.continues = day, bool(day.random_state)
        if isinstance(model, MaskedDqn) and "exploration_rate" in notes:
            # Its count of steps times the updates of the target network.
            model.exploration_rate, model._n_calls = notes["exploration_rate"], self.completed
        if (buffer := getattr(model, "replay_buffer", None)) is not None:
            for name, rows in _arrays(buffer).items():
                rows[: len(groups["buffer"][name])] = groups["buffer"][name]
            buffer.pos, buffer.full = notes["position"], self.completed >= buffer.buffer_size

    def _add_q_values(
        self, network: object, inputs: tuple[dict[str, Tensor]], values: Tensor
    ) -> None:
        if values.requires_grad:  # in an update, and not while acting
            self._diagnostics.add_q_values(values, inputs[0]["action_mask"])


def _arrays(buffer: object) -> Arrays:
    arrays = {name: getattr(buffer, name) for name in ("actions", "rewards", "dones", "timeouts")}
    for group in ("observations", "next_observations"):
        arrays |= {f"{group}.{key}": rows for key, rows in getattr(buffer, group).items()}
    return arrays
