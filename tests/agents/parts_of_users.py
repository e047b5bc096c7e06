"""Networks, mixers and losses as users might write them, right and wrong."""

import torch
from torch import nn

from flexride.agents.multi_day_vdn.parts import VdnLoss, scale_features


class Network(nn.Module):
    """It draws random numbers, keeps statistics, and has no value for a bus without choices."""

    def __init__(self, hidden):
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(54, hidden), nn.Dropout(0.5), nn.Linear(hidden, 1))
        self.norm = nn.BatchNorm1d(16)

    def forward(self, shortlists, masks):
        values = self.norm(self.layers(scale_features(shortlists[:, 1:]))[..., 0])
        return values / masks.sum(-1, keepdim=True)


class Mixer(nn.Module):
    def __init__(self, width):
        super().__init__()
        self.weight = nn.Parameter(torch.ones(()))

    def forward(self, values, views, present):
        return self.weight * (values * present).sum(-1, keepdim=True)


class Loss(VdnLoss):
    def __init__(self, settings):
        super().__init__(settings)
        self.weight = nn.Parameter(torch.ones(()))

    def forward(self, *batches):
        return super().forward(*batches) | {"extra": self.weight**2}


class WideNetwork(Network):
    def forward(self, shortlists, masks):
        return super().forward(shortlists, masks)[..., None]


class NanNetwork(Network):
    def forward(self, shortlists, masks):
        return super().forward(shortlists, masks) * torch.nan


class FlatMixer(Mixer):
    def forward(self, values, views, present):
        return values.sum(-1)


class NoArguments(nn.Module):
    def __init__(self):
        super().__init__()


class BareLoss(VdnLoss):
    def forward(self, networks, transitions, advice):
        return self.td_loss(networks, transitions)


class UnreducedLoss(VdnLoss):
    def td_loss(self, networks, transitions):
        return self.td_targets(networks, transitions)


class DetachedLoss(VdnLoss):
    def forward(self, *batches):
        return {name: term.detach() for name, term in super().forward(*batches).items()}
