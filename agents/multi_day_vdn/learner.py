"""The multi-day policy's network, mixer and loss, each built in or a user's own."""

import torch
from torch import Tensor, nn

from flexride.agents.multi_day_vdn.loss import Networks, VdnLoss
from flexride.agents.multi_day_vdn.network import INPUTS, ShortlistNetwork
from flexride.agents.multi_day_vdn.settings import MultiDayVdnSettings
from flexride.agents.multi_day_vdn.user_parts import UserLoss, UserMixer, make_network
from flexride.agents.tensors import seeded
from flexride.agents.vdn.learner import TensorBatch, ValueDecompositionLearner
from flexride.agents.vdn.mixers import make_mixer


class MultiDayVdnLearner(ValueDecompositionLearner[ShortlistNetwork]):
    def __init__(self, settings: MultiDayVdnSettings, seed: int, device: torch.device) -> None:
        with seeded(seed):
            network = make_network(settings.network, settings.hidden)
            mixer = (
                UserMixer(settings.mixer, INPUTS)
                if settings.mixer
                else make_mixer(settings.mixing, INPUTS)
            )
            self.loss = UserLoss(settings.loss, settings) if settings.loss else VdnLoss(settings)
        super().__init__(network.eval(), mixer.eval(), device)
        self.parameters += self.loss.to(device).parameters()
        self.optimizer = torch.optim.Adam(self.parameters, settings.learning_rate, foreach=True)
        self.network.register_forward_hook(self._add_q_values)

    def set_training(self, training: bool) -> None:
        """Switch on what only updates may use, such as dropout. The targets never use it."""
        self.network.train(training)
        self.mixer.train(training)

    def _losses(self, own: TensorBatch | None, expert: TensorBatch | None) -> dict[str, Tensor]:
        networks = Networks(self.network, self.mixer, self.target, self.target_mixer)
        terms: dict[str, Tensor] = self.loss(networks, own, expert)
        return terms

    def _modules(self) -> dict[str, nn.Module]:
        return super()._modules() | {"loss": self.loss}

    def _add_q_values(self, network: nn.Module, inputs: tuple[Tensor, ...], values: Tensor) -> None:
        if values.requires_grad:  # in an update, and not while acting
            self.diagnostics.add_q_values(values, inputs[1])
