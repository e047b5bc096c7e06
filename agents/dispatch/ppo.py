"""Wraps the rebalancing policy and a critic as a MaskablePPO policy."""

from typing import Any

import torch
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from flexride.agents.dispatch.policy import ZoneEncoder, ZonePolicy
from flexride.envs.dispatch.observations import FEATURES


class _ZoneActorCritic(nn.Module):
    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.actor, self.critic = ZonePolicy(hidden), ZoneEncoder(hidden)
        self.latent_dim_pi, self.latent_dim_vf = 1, hidden

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(flat), self.forward_critic(flat)

    def forward_actor(self, flat: Tensor) -> Tensor:
        logits: Tensor = self.actor(flat.view(len(flat), -1, len(FEATURES)))
        return logits

    def forward_critic(self, flat: Tensor) -> Tensor:
        latent: Tensor = self.critic(flat.view(len(flat), -1, len(FEATURES)))[0]
        return latent


class ZonePpoPolicy(MaskableActorCriticPolicy):
    def __init__(self, *args: Any, hidden: int, **kwargs: Any) -> None:
        self._hidden = hidden
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor = _ZoneActorCritic(self._hidden)  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Linear(self._hidden, 1)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)
