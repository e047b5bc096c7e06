"""The Q-network that values the choices on a shortlist, whatever their order and number."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from flexride.envs.flexbus.shortlist import COLUMNS
from flexride.envs.flexbus.shortlist_actions import choice_mask

INPUTS = 2 * COLUMNS
ILLEGAL_VALUE = -1e4
_LINEAR_LIMIT = 60.0  # minutes


def scale_features(rows: Tensor) -> Tensor:
    """Scale features in two ways: asinh resolves small values, and linear keeps differences."""
    rows = rows.float()
    return torch.cat([rows.asinh() / 2, rows.clamp(-_LINEAR_LIMIT, _LINEAR_LIMIT) / 20], -1)


class ShortlistNetwork(nn.Module):
    """Maps shortlists [..., rows, columns] and masks to values [..., choices]."""

    @torch.inference_mode()
    def choose(self, shortlists: NDArray[np.float32]) -> NDArray[np.int64]:
        """Return the shortlist position of each bus's best choice."""
        masks = choice_mask(shortlists)
        places: NDArray[np.int64] = masks.argmax(-1)
        if (deciding := masks.sum(-1) > 1).any():
            device = next(self.parameters()).device
            given = (torch.as_tensor(x[deciding], device=device) for x in (shortlists, masks))
            places[deciding] = self(*given).argmax(-1).cpu().numpy()
        return places


class ChoiceNetwork(ShortlistNetwork):
    """A bus's Q-network (Q_k), which values each choice given the bus and all its choices."""

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.bus = nn.Linear(INPUTS, hidden)
        self.choice = nn.Linear(INPUTS - 2, hidden)
        self.encoder = nn.Sequential(nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU())
        self.summary = nn.Linear(3 * hidden, hidden)
        self.beside = nn.Linear(hidden, hidden)
        self.advantage = nn.Sequential(
            nn.ReLU(), nn.Linear(hidden, hidden // 2 + 1), nn.ReLU(), nn.Linear(hidden // 2 + 1, 1)
        )
        self.value = nn.Sequential(nn.ReLU(), nn.Linear(hidden, 1))

    def forward(self, shortlists: Tensor, masks: Tensor) -> Tensor:
        """Return the values, computing only the filled rows."""
        lists = shortlists.flatten(0, -3)
        owner, place = masks.flatten(0, -2).nonzero(as_tuple=True)
        bus = self.bus(scale_features(lists[:, 0]))
        # Column 0, the action's index, is not a useful feature.
        choices = self.encoder(
            self.choice(scale_features(lists[owner, place + 1, 1:])) + bus[owner]
        )
        total = torch.zeros_like(bus).index_add(0, owner, choices)
        mean = total / masks.flatten(0, -2).sum(-1, keepdim=True).clamp(min=1)
        summary = self.summary(torch.cat([bus.relu(), mean, total / 8], -1))
        advantages = self.advantage(self.beside(choices) + summary[owner]).squeeze(-1)
        table = bus.new_full((len(bus), masks.shape[-1]), ILLEGAL_VALUE).index_put(
            (owner, place), advantages
        )
        values: Tensor = self.value(summary) + table - table.max(-1, keepdim=True).values
        return values.view(masks.shape)
