"""Stable-Baselines3's DQN and MaskablePPO, adapted to the booking cost network and its masks."""

from typing import Any

import numpy as np
import torch
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3 import DQN
from stable_baselines3.common.noise import ActionNoise
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.dqn.policies import MultiInputPolicy, QNetwork
from torch import Tensor, nn

from flexride.agents.booking.scorer import CandidateScorer
from flexride.agents.booking.settings import ScorerSettings
from flexride.agents.exploration import random_actions
from flexride.envs.booking.observations import FEATURES

_ILLEGAL = -1e9  # finite, since the value after an episode's end is multiplied by zero


class MaskedDqn(DQN):
    """A DQN that explores only legal actions. `MaskedQPolicy` masks its choices and targets."""

    def predict(
        self,
        observation: Any,
        state: tuple[np.ndarray, ...] | None = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        rng = self.action_space.np_random
        if not deterministic and rng.random() < self.exploration_rate:
            return np.asarray(random_actions(observation["action_mask"], rng)), state
        return self.policy.predict(observation, state, episode_start, deterministic)

    def _sample_action(
        self, learning_starts: int, action_noise: ActionNoise | None = None, n_envs: int = 1
    ) -> Any:
        if self.num_timesteps >= learning_starts:
            return super()._sample_action(learning_starts, action_noise, n_envs)
        assert isinstance(self._last_obs, dict)
        actions = random_actions(self._last_obs["action_mask"], self.action_space.np_random)
        return actions, actions


class _MaskedQNetwork(QNetwork):
    def forward(self, obs: Any) -> Tensor:
        values: Tensor = -self.q_net(obs["observation"])
        return values.masked_fill(obs["action_mask"] == 0, _ILLEGAL)


class MaskedQPolicy(MultiInputPolicy):
    def __init__(self, *args: Any, shape: ScorerSettings, **kwargs: Any) -> None:
        self._shape = shape
        super().__init__(*args, **kwargs)

    @property
    def scorer(self) -> CandidateScorer:
        scorer = self.q_net.q_net[0]
        assert isinstance(scorer, CandidateScorer)
        return scorer

    def make_q_net(self) -> QNetwork:
        network = _MaskedQNetwork(**self._update_features_extractor(self.net_args))
        network.q_net = nn.Sequential(CandidateScorer(self._shape))
        return network.to(self.device)


class _BookingActorCritic(nn.Module):
    """An actor whose logits are the negated costs, and a critic over the mean legal row."""

    def __init__(self, shape: ScorerSettings) -> None:
        super().__init__()
        self.scorer = CandidateScorer(shape)
        self.critic = nn.Sequential(nn.Linear(len(FEATURES), shape.hidden), nn.ReLU())
        self.latent_dim_pi, self.latent_dim_vf = 1, shape.hidden

    def forward(self, obs: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        return self.forward_actor(obs), self.forward_critic(obs)

    def forward_actor(self, obs: dict[str, Tensor]) -> Tensor:
        return torch.neg(self.scorer(obs["observation"]))

    def forward_critic(self, obs: dict[str, Tensor]) -> Tensor:
        legal = obs["action_mask"].sum(-1, keepdim=True)
        latent: Tensor = self.critic(obs["observation"].sum(-2) / legal)
        return latent


class ScoringPpoPolicy(MaskableMultiInputActorCriticPolicy):
    def __init__(self, *args: Any, shape: ScorerSettings, **kwargs: Any) -> None:
        self._shape = shape
        kwargs |= {"features_extractor_class": _IdentityExtractor, "ortho_init": False}
        super().__init__(*args, **kwargs)

    @property
    def scorer(self) -> CandidateScorer:
        assert isinstance(self.mlp_extractor.scorer, CandidateScorer)
        return self.mlp_extractor.scorer

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor = _BookingActorCritic(self._shape)  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Linear(self._shape.hidden, 1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)


class _IdentityExtractor(nn.Identity):
    features_dim = len(FEATURES)
