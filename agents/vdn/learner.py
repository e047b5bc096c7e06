"""The two losses of Wu et al., §6.4, and the update that follows them."""

import copy

import torch
from torch import Tensor

from flexride.agents.replay import Arrays
from flexride.agents.tensors import (
    load_moments,
    load_weights,
    moments_of,
    on_device,
    seeded,
    weights_of,
)
from flexride.agents.vdn.network import BusNetwork, Shape
from flexride.agents.vdn.settings import VdnSettings


def team_value(values: Tensor, actions: Tensor) -> Tensor:
    """Q_tot: the sum over buses of the value of each one's action."""
    return values.gather(-1, actions.unsqueeze(-1)).sum((-1, -2))


def double_dqn_value(online: Tensor, target: Tensor, masks: Tensor) -> Tensor:
    """The target network's Q_tot for the legal actions that the online network prefers."""
    return team_value(target, online.masked_fill(masks == 0, -torch.inf).argmax(-1))


def margin_loss(values: Tensor, expert: Tensor, masks: Tensor, margin: float) -> Tensor:
    """Eq. 50: by how much the expert's actions fail to lead the other legal ones by `margin`."""
    margins = torch.full_like(values, margin).scatter(-1, expert.unsqueeze(-1), 0.0)
    best = (values + margins).masked_fill(masks == 0, -torch.inf).max(-1).values
    return (best.sum(-1) - team_value(values, expert)).mean()


class Learner:
    def __init__(
        self, shape: Shape, settings: VdnSettings, seed: int, device: torch.device
    ) -> None:
        self.settings = settings
        self.device = device
        with seeded(seed):
            self.network = BusNetwork(shape).to(device)
        self.target = copy.deepcopy(self.network).requires_grad_(False)
        self.optimizer = torch.optim.RMSprop(
            self.network.parameters(), settings.learning_rate, eps=1e-5, foreach=True
        )

    def update(self, own: Arrays, expert: Arrays | None) -> Tensor:
        """One gradient step. Returns the TD loss and the imitation loss, still on the device."""
        td_loss = self._td_loss(on_device(own, self.device))
        imitation_loss = torch.zeros_like(td_loss)
        if expert is not None:
            shown = on_device(expert, self.device)
            values, _ = self.network(shown["observations"], shown["memory"])
            margin = self.settings.margin
            imitation_loss = margin_loss(values, shown["actions"], shown["masks"], margin)
        losses = torch.stack([td_loss, imitation_loss])
        self.optimizer.zero_grad()
        torch.autograd.backward(losses.sum())
        parameters = self.optimizer.param_groups[0]["params"]
        torch.nn.utils.clip_grad_norm_(parameters, self.settings.max_gradient)
        self.optimizer.step()
        return losses.detach()

    def refresh_target(self) -> None:
        self.target.load_state_dict(self.network.state_dict())

    def state(self) -> dict[str, Arrays]:
        return {
            "network": weights_of(self.network),
            "target": weights_of(self.target),
            "optimizer": moments_of(self.optimizer),
        }

    def restore(self, groups: dict[str, Arrays]) -> None:
        load_weights(self.network, groups["network"])
        load_weights(self.target, groups["target"])
        load_moments(self.optimizer, groups.get("optimizer", {}))

    def _td_loss(self, batch: dict[str, Tensor]) -> Tensor:
        """Eq. 47 and 48. The GRU starts from the memory that the bus had at the time."""
        values, memory = self.network(batch["observations"], batch["memory"])
        with torch.no_grad():
            online, _ = self.network(batch["next_observations"], memory)
            target, _ = self.target(batch["next_observations"], memory)
            future = double_dqn_value(online, target, batch["next_masks"]) * ~batch["done"]
            goal = self.settings.reward_scale * batch["reward"] + self.settings.discount * future
        return torch.nn.functional.mse_loss(team_value(values, batch["actions"]), goal)
