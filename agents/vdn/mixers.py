"""Mixers, which combine the buses' values in the TD loss: VDN, QMIX or independent.

A mixer takes [batch, buses] values, what each bus sees as [batch, buses, width], and which of the
buses exist. It returns [batch, learners] values, each of which is trained on the fleet's reward.
"""

import torch
from torch import Tensor, nn

from flexride.agents.vdn.settings import Mixing

_MIXING_WIDTH = 32


class SumMixer(nn.Module):
    """Adds up the buses' values, as in VDN (Sunehag et al., 2018)."""

    def forward(self, values: Tensor, views: Tensor, present: Tensor) -> Tensor:
        return (values * present).sum(-1, keepdim=True)


class IndependentMixer(nn.Module):
    """No mixing: each bus learns as if the others were part of the environment."""

    def forward(self, values: Tensor, views: Tensor, present: Tensor) -> Tensor:
        return values * present


class QmixMixer(nn.Module):
    """QMIX (Rashid et al., 2018): a monotonic network whose weights depend on the state.

    A bus's weights come from its own view and the fleet's mean one, so any fleet will do.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.encoder = nn.Sequential(nn.Linear(width, _MIXING_WIDTH), nn.ReLU())
        self.first_weights = nn.Linear(2 * _MIXING_WIDTH, _MIXING_WIDTH)
        self.first_bias = nn.Linear(_MIXING_WIDTH, _MIXING_WIDTH)
        self.second_weights = nn.Linear(_MIXING_WIDTH, _MIXING_WIDTH)
        self.second_bias = nn.Linear(_MIXING_WIDTH, 1)

    def forward(self, values: Tensor, views: Tensor, present: Tensor) -> Tensor:
        own = self.encoder(views) * present.unsqueeze(-1)
        state = own.sum(-2) / present.sum(-1, keepdim=True)
        weights = self.first_weights(torch.cat([own, state.unsqueeze(-2).expand_as(own)], -1)).abs()
        hidden = ((values * present).unsqueeze(-1) * weights).sum(-2) + self.first_bias(state)
        mixed = (nn.functional.elu(hidden) * self.second_weights(state).abs()).sum(-1, keepdim=True)
        total: Tensor = mixed + self.second_bias(state)
        return total


def make_mixer(mixing: Mixing, width: int) -> nn.Module:
    return (
        QmixMixer(width)
        if mixing == "qmix"
        else {"sum": SumMixer, "independent": IndependentMixer}[mixing]()
    )
