"""The TD and imitation losses of Wu et al., applied to shortlist observations."""

import torch
from torch import Tensor, nn

from flexride.agents.multi_day_vdn.network import INPUTS, ChoiceNetwork, scale_features
from flexride.agents.multi_day_vdn.settings import MultiDayVdnSettings
from flexride.agents.vdn.learner import (
    TensorBatch,
    ValueDecompositionLearner,
    double_dqn_values,
    margin_loss,
    value_of,
)


class MultiDayVdnLearner(ValueDecompositionLearner[ChoiceNetwork]):
    def __init__(self, settings: MultiDayVdnSettings, seed: int, device: torch.device) -> None:
        super().__init__(
            lambda: ChoiceNetwork(settings.hidden), settings.mixing, INPUTS, seed, device
        )
        self.settings = settings
        self.optimizer = torch.optim.Adam(self.parameters, settings.learning_rate, foreach=True)

    def _td_loss(self, batch: TensorBatch) -> Tensor:
        """Return the n-step Double-DQN loss. Fleets are padded with buses that have no choices."""
        seen, masks = batch["shortlists"], batch["masks"]
        next_seen, next_masks = batch["next_shortlists"], batch["next_masks"]
        present = masks.any(-1)
        with torch.no_grad():
            online, target = self.network(next_seen, next_masks), self.target(next_seen, next_masks)
            future = double_dqn_values(online, target, next_masks)
            future = self.target_mixer(future, scale_features(next_seen[..., 0, :]), present)
            reward, discount = batch["reward"].unsqueeze(-1), batch["discount"].unsqueeze(-1)
            goal = self.settings.reward_scale * reward + discount * future
        values = value_of(self.network(seen, masks), batch["places"])
        mixed = self.mixer(values, scale_features(seen[..., 0, :]), present)
        # A missed reservation's penalty would swamp a squared error.
        errors = nn.functional.huber_loss(mixed, goal, reduction="none")
        learners = present if self.settings.mixing == "independent" else torch.ones_like(errors)
        return (errors * learners).sum() / learners.sum()

    def _imitation_loss(self, batch: TensorBatch) -> Tensor:
        # Each decision is that of a fleet of one.
        seen, places, masks = (batch[key].unsqueeze(1) for key in ("shortlists", "places", "masks"))
        values, settings = self.network(seen, masks), self.settings
        return settings.imitation * margin_loss(
            values, places, masks, settings.margin, settings.margin_temperature
        )
