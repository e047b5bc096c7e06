"""The value network of Sivagnanam et al., and the agent that follows it."""

from typing import Self

import torch
from torch import Tensor, nn

from flexride.agents.booking.baselines import WindowAgent
from flexride.agents.booking.settings import ScorerSettings
from flexride.agents.checkpoints import Checkpoint
from flexride.agents.exploration import greedy_actions
from flexride.agents.tensors import load_weights
from flexride.core.settings import Values
from flexride.envs.booking.observations import FEATURES, PAPER_FEATURES
from flexride.envs.types import Observation

COST_UNIT = 60.0  # minutes


class CandidateScorer(nn.Module):
    """Maps each candidate's features to its expected cost (Q), in `COST_UNIT`s.

    All rows go through the same layers, so it serves any number of windows.
    """

    def __init__(self, shape: ScorerSettings) -> None:
        super().__init__()
        self.shape = shape
        self._inputs = len(FEATURES if shape.features == "all" else PAPER_FEATURES)
        self.layers = nn.Sequential()
        for width in [self._inputs] + [shape.hidden] * (shape.layers - 1):
            self.layers.extend([nn.Linear(width, shape.hidden), nn.ReLU()])
        self.layers.append(nn.Linear(shape.hidden, 1))

    def forward(self, features: Tensor) -> Tensor:
        costs: Tensor = self.layers(features[..., : self._inputs])
        return costs.squeeze(-1)

    @torch.inference_mode()
    def choose(self, seen: Observation) -> int:
        device = next(self.parameters()).device
        costs = self(torch.as_tensor(seen["observation"], device=device)).cpu().numpy()
        return int(greedy_actions(-costs, seen["action_mask"]))


class ScoringAgent(WindowAgent):
    """Takes the candidate of least predicted cost. `trained_on` fingerprints its real days."""

    def __init__(
        self,
        scorer: CandidateScorer,
        view: Values,
        trained_on: frozenset[str] = frozenset(),
    ) -> None:
        self.scorer, self.env_settings, self.trained_on = scorer, dict(view), trained_on

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint, device: torch.device) -> Self:
        notes = checkpoint.notes
        scorer = CandidateScorer(ScorerSettings.of(notes["shape"]))
        load_weights(scorer, checkpoint.groups["network"])
        return cls(scorer.to(device), notes["view"], frozenset(notes["days"]))

    def choose(self, seen: Observation) -> int:
        return self.scorer.choose(seen)
