"""The rebalancing policy: one network shared by all zones, for a city of any size."""

from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.exploration import greedy_actions
from flexride.agents.tensors import load_weights
from flexride.core.settings import Values
from flexride.envs.dispatch.observations import AMOUNTS, FEATURES
from flexride.envs.types import AgentObservations, stack_observations

_CITY_FORECAST = FEATURES.index("city_forecast")
_STAY_BIAS = 4.0  # in logits, so that a new policy seldom sends


class ZoneEncoder(nn.Module):
    """Computes an embedding of a zone, and one of each neighbour as that zone sees it."""

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.own, self.other = (nn.Linear(2 * len(FEATURES), hidden) for _ in range(2))
        self.pair = nn.Sequential(nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU())
        self.summary = nn.Sequential(nn.Linear(2 * hidden, hidden), nn.ReLU())

    def forward(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        # Features enter both raw and relative to the mean zone's demand, to suit any size of city.
        relative = rows / (1 + rows[..., _CITY_FORECAST, None])
        scaled = torch.cat([rows.log1p() - 1, 2 * relative.log1p() - 1], -1)
        own = self.own(scaled[:, 0])
        pairs = self.pair(own[:, None] + self.other(scaled[:, 1:]))
        mean = pairs.sum(1) / max(pairs.shape[1], 1)
        return self.summary(torch.cat([own.relu(), mean], -1)), pairs


class ZonePolicy(nn.Module):
    """Maps observations [zone, row, feature] to the logit of each action."""

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.encoder = ZoneEncoder(hidden)
        self.stay, self.send = nn.Linear(hidden, 1), nn.Linear(hidden, len(AMOUNTS))

    def forward(self, rows: Tensor) -> Tensor:
        zone, pairs = self.encoder(rows)
        return torch.cat([self.stay(zone) + _STAY_BIAS, self.send(pairs).flatten(1)], -1)


class ZonePolicyAgent:
    """Samples actions from a trained policy. `trained_on` fingerprints its real training days."""

    def __init__(
        self, policy: ZonePolicy, view: Values, trained_on: frozenset[str] = frozenset()
    ) -> None:
        self.policy, self.env_settings, self.trained_on = policy, dict(view), trained_on

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint, device: torch.device) -> Self:
        groups, notes = checkpoint
        load_weights(policy := ZonePolicy(notes["hidden"]), groups["network"])
        return cls(policy.to(device), notes["view"], frozenset(notes["days"]))

    def reset(self, env: object, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    @torch.inference_mode()
    def act(self, observations: AgentObservations) -> dict[str, int]:
        seen, device = stack_observations(observations), self.policy.stay.weight.device
        logits = self.policy(torch.as_tensor(seen["observation"], device=device)).cpu().numpy()
        actions = greedy_actions(logits + self._rng.gumbel(size=logits.shape), seen["action_mask"])
        return dict(zip(observations, actions.tolist(), strict=True))
