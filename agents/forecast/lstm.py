"""The LSTM that forecasts origin–destination demand (Wu et al., Appendix D)."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from flexride.agents.forecast.settings import ForecastSettings
from flexride.agents.tensors import load_weights, seeded, weights_of
from flexride.core.flexbus.state import Floats

_LEARNING_RATE, _BATCH_SIZE = 0.01, 64
_PATIENCE = 20  # epochs without improvement on the validation days


class DemandNetwork(nn.Module):
    """An LSTM reads each zone's departures into hᵢ, and the demand from i to j is (W hᵢ)ᵀ hⱼ.

    Each zone starts from a memory of its own, and the LSTM is also told the time of day.
    """

    def __init__(self, zones: int, hidden: int) -> None:
        super().__init__()
        self.start = nn.Parameter(0.3 * torch.randn(2, zones, hidden))
        self.lstm = nn.LSTM(2, hidden, batch_first=True)
        self.transition = nn.Linear(hidden, hidden, bias=False)
        with torch.no_grad():  # The forget gate starts open, or the zones would all end alike.
            self.lstm.get_parameter("bias_ih_l0")[hidden : 2 * hidden] = 3.0

    def forward(self, readings: Tensor) -> Tensor:
        """Map [batch, zones, intervals, 2] to [batch, zones, zones]."""
        output, cell = self.start.repeat(1, len(readings), 1).chunk(2)
        _, (final, _) = self.lstm(readings.flatten(0, 1), (output, cell))
        states = final.view(*readings.shape[:2], -1)
        demand: Tensor = self.transition(states) @ states.mT
        return demand


class LstmForecaster:
    """An LSTM fitted to [days, intervals, zones, zones]. The last fifth is for early stopping."""

    def __init__(
        self, history: Floats, settings: ForecastSettings, seed: int, device: torch.device
    ) -> None:
        self._memory, self._intervals, self._device = settings.memory, history.shape[1], device
        self._departures = max(float(history.sum(-1).std()), 1e-6)
        self._unit = max(float(np.sqrt((history**2).mean())), 1e-6)
        with seeded(seed):
            self.network = DemandNetwork(history.shape[-1], settings.hidden).to(device)
        held_back = math.ceil(len(history) / 5)
        examples = self._examples(history[:-held_back]), self._examples(history[-held_back:])
        self._train(*examples, settings.epochs, np.random.default_rng(seed))

    @torch.inference_mode()
    def predict(self, past: Floats, count: int) -> Floats:
        """Predict `count` intervals, feeding each prediction back in as input for the next."""
        known = len(past)
        for _ in range(min(count, self._intervals - known)):
            demand = self.network(self._tensor(self._readings(past))[None]).clamp(min=0)
            past = np.concatenate([past, self._unit * demand.cpu().numpy()])
        return past[known:]

    def _train(
        self,
        examples: tuple[Tensor, Tensor],
        held_back: tuple[Tensor, Tensor],
        epochs: int,
        rng: np.random.Generator,
    ) -> None:
        network, (readings, demand) = self.network, examples
        optimizer = torch.optim.Adam(network.parameters(), _LEARNING_RATE)
        least, best, best_epoch = math.inf, weights_of(network), 0
        for epoch in range(epochs):
            for rows in torch.split(torch.as_tensor(rng.permutation(len(demand))), _BATCH_SIZE):
                optimizer.zero_grad()
                torch.autograd.backward(
                    nn.functional.mse_loss(network(readings[rows]), demand[rows])
                )
                optimizer.step()
            with torch.no_grad():
                error = nn.functional.mse_loss(network(held_back[0]), held_back[1]).item()
            if error < least:
                least, best, best_epoch = error, weights_of(network), epoch
            elif epoch > best_epoch + _PATIENCE:
                break
        load_weights(network, best)

    def _examples(self, days: Floats) -> tuple[Tensor, Tensor]:
        readings = [self._readings(day[:at]) for day in days for at in range(len(day))]
        return self._tensor(np.array(readings)), self._tensor(days / self._unit).flatten(0, 1)

    def _readings(self, past: Floats) -> Floats:
        """Return the inputs [zones, memory, 2]: departures (0 before the day began) and time."""
        readings = np.zeros((past.shape[1], self._memory, 2))
        recent = past[-self._memory :].sum(-1).T / self._departures
        readings[:, self._memory - recent.shape[1] :, 0] = recent
        readings[..., 1] = (len(past) + np.arange(-self._memory, 0)) / self._intervals
        return readings

    def _tensor(self, array: Floats) -> Tensor:
        return torch.as_tensor(array, dtype=torch.float32, device=self._device)
