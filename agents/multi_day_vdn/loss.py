"""The TD and imitation losses of Wu et al., applied to shortlist observations."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from flexride.agents.multi_day_vdn.network import scale_features
from flexride.agents.multi_day_vdn.settings import MultiDayVdnSettings
from flexride.agents.vdn.learner import TensorBatch, double_dqn_values, margin_loss, value_of


class Networks(NamedTuple):
    """The modules that a loss calls. The targets are copies from the start of the round."""

    online: nn.Module
    mixer: nn.Module
    target: nn.Module
    target_mixer: nn.Module


class VdnLoss(nn.Module):
    """The n-step Double-DQN loss of the fleet, and the margin loss on the expert's advice."""

    def __init__(self, settings: MultiDayVdnSettings) -> None:
        super().__init__()
        self.settings = settings

    def forward(
        self, networks: Networks, transitions: TensorBatch | None, advice: TensorBatch | None
    ) -> dict[str, Tensor]:
        """Return the terms by name. A batch is None while its buffer is empty."""
        terms = {}
        if transitions is not None:
            terms["td"] = self.td_loss(networks, transitions)
        if advice is not None:
            terms["imitation"] = self.imitation_loss(networks, advice)
        return terms

    def td_loss(self, networks: Networks, transitions: TensorBatch) -> Tensor:
        """Return the mean TD error. Fleets are padded with buses that have no choices."""
        with torch.no_grad():
            targets = self.td_targets(networks, transitions)
        seen, masks = transitions["shortlists"], transitions["masks"]
        values, present = (
            value_of(networks.online(seen, masks), transitions["places"]),
            masks.any(-1),
        )
        mixed = networks.mixer(values, scale_features(seen[..., 0, :]), present)
        errors = self.td_errors(mixed, targets)
        learners = present if errors.shape == present.shape else torch.ones_like(errors)
        return (errors * learners).sum() / learners.sum()

    def td_targets(self, networks: Networks, transitions: TensorBatch) -> Tensor:
        """Return the Double-DQN targets, in the shape of the mixer's output."""
        seen, masks = transitions["next_shortlists"], transitions["next_masks"]
        values = double_dqn_values(
            networks.online(seen, masks), networks.target(seen, masks), masks
        )
        future: Tensor = networks.target_mixer(
            values, scale_features(seen[..., 0, :]), masks.any(-1)
        )
        reward, discount = (transitions[key].unsqueeze(-1) for key in ("reward", "discount"))
        return self.settings.reward_scale * reward + discount * future

    def td_errors(self, values: Tensor, targets: Tensor) -> Tensor:
        """Return each value's Huber loss. A missed reservation would swamp a squared error."""
        return nn.functional.huber_loss(values, targets, reduction="none")

    def imitation_loss(self, networks: Networks, advice: TensorBatch) -> Tensor:
        # Each decision is that of a fleet of one.
        seen, places, masks = (
            advice[key].unsqueeze(1) for key in ("shortlists", "places", "masks")
        )
        values, settings = networks.online(seen, masks), self.settings
        return settings.imitation * margin_loss(
            values, places, masks, settings.margin, settings.margin_temperature
        )
