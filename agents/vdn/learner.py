"""VDN's TD and imitation losses (Wu et al., §6.4), and its gradient update."""

import copy
from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import torch
from torch import Tensor, nn

from flexride.agents.diagnostics import GRADIENT_NORM, Diagnostics
from flexride.agents.replay_buffer import Arrays
from flexride.agents.tensors import (
    load_optimizer_state,
    load_weights,
    on_device,
    optimizer_state_of,
    seeded,
    weights_of,
)
from flexride.agents.vdn.mixers import make_mixer
from flexride.agents.vdn.network import FleetNetwork, VdnShape, make_network
from flexride.agents.vdn.settings import VdnSettings

NetworkT = TypeVar("NetworkT", bound=nn.Module)
TensorBatch = dict[str, Tensor]


def value_of(values: Tensor, actions: Tensor) -> Tensor:
    """Return each bus's value of its action (Q_k)."""
    return values.gather(-1, actions.unsqueeze(-1)).squeeze(-1)


def double_dqn_values(online: Tensor, target: Tensor, masks: Tensor) -> Tensor:
    """Return the target network's Q_k for the legal actions that the online network prefers."""
    return value_of(target, online.masked_fill(masks == 0, -torch.inf).argmax(-1))


def margin_loss(
    values: Tensor, expert: Tensor, masks: Tensor, margin: float, temperature: float = 0.0
) -> Tensor:
    """Return the large-margin loss (Eq. 50), which asks expert actions to lead by `margin`.

    With a `temperature`, the maximum is a log-sum-exp.
    """
    margins = torch.full_like(values, margin).scatter(-1, expert.unsqueeze(-1), 0.0)
    rivals = (values + margins).masked_fill(masks == 0, -torch.inf)
    best = (
        temperature * (rivals / temperature).logsumexp(-1) if temperature else rivals.max(-1).values
    )
    return (best.sum(-1) - value_of(values, expert).sum(-1)).mean()


class ValueDecompositionLearner(ABC, Generic[NetworkT]):
    """A value network and a mixer, with their targets and their optimiser."""

    optimizer: torch.optim.Optimizer

    def __init__(self, network: NetworkT, mixer: nn.Module, device: torch.device) -> None:
        self.device, self.diagnostics = device, Diagnostics()
        self.network, self.mixer = network.to(device), mixer.to(device)
        self.target = copy.deepcopy(self.network).requires_grad_(False)
        self.target_mixer = copy.deepcopy(self.mixer).requires_grad_(False)
        self.parameters = [*self.network.parameters(), *self.mixer.parameters()]

    def update(self, own: Arrays | None, expert: Arrays | None, max_gradient: float) -> None:
        """Take one gradient step, if there is a loss, and add its figures to `diagnostics`."""
        batches = (None if each is None else on_device(each, self.device) for each in (own, expert))
        if not (losses := self._losses(*batches)):
            return
        self.optimizer.zero_grad()
        torch.autograd.backward(torch.stack([*losses.values()]).sum())
        self.diagnostics.add(GRADIENT_NORM, nn.utils.clip_grad_norm_(self.parameters, max_gradient))
        self.optimizer.step()
        absent = torch.zeros((), device=self.device)
        for name, loss in ({"td": absent, "imitation": absent} | losses).items():
            self.diagnostics.add(f"loss/{name}", loss)

    def refresh_target(self) -> None:
        self.target.load_state_dict(self.network.state_dict())
        self.target_mixer.load_state_dict(self.mixer.state_dict())

    def state(self) -> dict[str, Arrays]:
        weights = {name: weights_of(module) for name, module in self._modules().items()}
        return weights | {"optimizer": optimizer_state_of(self.optimizer)}

    def restore(self, groups: dict[str, Arrays]) -> None:
        for name, module in self._modules().items():
            load_weights(module, groups.get(name, {}))
        load_optimizer_state(self.optimizer, groups.get("optimizer", {}))

    def _modules(self) -> dict[str, nn.Module]:
        mixers = {"mixer": self.mixer, "target_mixer": self.target_mixer}
        return {"network": self.network, "target": self.target} | mixers

    @abstractmethod
    def _losses(self, own: TensorBatch | None, expert: TensorBatch | None) -> dict[str, Tensor]:
        """Return the terms of the loss by name."""


class VdnLearner(ValueDecompositionLearner[FleetNetwork]):
    def __init__(
        self, shape: VdnShape, settings: VdnSettings, seed: int, device: torch.device
    ) -> None:
        with seeded(seed):
            super().__init__(make_network(shape), make_mixer(settings.mixing, shape.inputs), device)
        self.settings = settings
        self.optimizer = torch.optim.RMSprop(
            self.parameters, settings.learning_rate, eps=1e-5, foreach=True
        )

    def _losses(self, own: TensorBatch | None, expert: TensorBatch | None) -> dict[str, Tensor]:
        losses = {} if own is None else {"td": self._td_loss(own)}
        return losses if expert is None else losses | {"imitation": self._imitation_loss(expert)}

    def _td_loss(self, batch: TensorBatch) -> Tensor:
        """Return the TD loss (Eq. 47 and 48). The GRU starts from the stored hidden state."""
        network, seen, next_seen = self.network, batch["observations"], batch["next_observations"]
        values, memory = network(seen, batch["memory"])
        self.diagnostics.add_q_values(values, batch["masks"])
        everyone = torch.ones_like(batch["actions"])
        with torch.no_grad():
            online, _ = network(next_seen, memory)
            target, _ = self.target(next_seen, memory)
            future = double_dqn_values(online, target, batch["next_masks"])
            future = self.target_mixer(future, network.squash(next_seen), everyone)
            reward, goes_on = batch["reward"].unsqueeze(-1), ~batch["done"].unsqueeze(-1)
            goal = self.settings.reward_scale * reward + self.settings.discount * future * goes_on
        mixed = self.mixer(value_of(values, batch["actions"]), network.squash(seen), everyone)
        return nn.functional.mse_loss(mixed, goal)

    def _imitation_loss(self, batch: TensorBatch) -> Tensor:
        values, _ = self.network(batch["observations"], batch["memory"])
        return margin_loss(values, batch["actions"], batch["masks"], self.settings.margin)
