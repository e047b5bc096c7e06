"""The recurrent value network that all buses share."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from flexride.core.flexbus.actions import action_count
from flexride.core.flexbus.situation import ABOARD, WAITING, Situation

_TYPICAL_SLACK = 20.0  # minutes


class Shape(NamedTuple):
    buses: int
    slots: int
    depots: int
    nodes: int
    capacity: int
    hidden: int


def shape_for(situation: Situation, hidden: int) -> Shape:
    """A slot for each open request."""
    requests, buses, terms = situation.requests, situation.buses, situation.terms
    slots = int(np.isin(requests["status"], (WAITING, ABOARD)).sum())
    # The other stops may be those of requests that are not yet revealed.
    known = [np.arange(terms.depots), buses["stop"], requests["origin"], requests["destination"]]
    nodes = int(situation.stops["node"][np.concatenate(known)].max()) + 1
    return Shape(len(buses), slots, terms.depots, nodes, terms.capacity, hidden)


class BusNetwork(nn.Module):
    """Q_k: a dense layer and a GRU, from a bus's urgency vector to the value of each action."""

    scale: Tensor

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.shape = shape
        slacks = [_TYPICAL_SLACK] * (2 * shape.slots)
        scale = -1 / torch.tensor(
            [shape.nodes / 3, shape.capacity / 3, 2 * _TYPICAL_SLACK, *slacks]
        )
        self.register_buffer("scale", scale, persistent=False)
        self.encoder = nn.Linear(len(scale), shape.hidden)
        # Buses at one depot see the same, and could not otherwise learn to part ways.
        self.identity = nn.Parameter(0.3 * torch.randn(shape.buses, shape.hidden))
        self.memory = nn.GRUCell(shape.hidden, shape.hidden)
        self.head = nn.Linear(shape.hidden, action_count(shape.slots, shape.depots))

    def forward(self, observations: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        """Values and the next memory. All four are [..., buses, width]."""
        # A slack of M would swamp the other inputs; squashed, it is an urgency of zero.
        inputs = 2 * torch.sigmoid(observations * self.scale)
        encoded = torch.relu(self.encoder(inputs) + self.identity)
        memory = self.memory(encoded.flatten(0, -2), memory.flatten(0, -2)).view_as(encoded)
        return self.head(memory), memory

    def blank_memory(self) -> NDArray[np.float32]:
        return np.zeros((self.shape.buses, self.shape.hidden), np.float32)

    @torch.inference_mode()
    def look(
        self, observations: NDArray[np.float32], memory: NDArray[np.float32]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """`forward` for one step of an episode, from and to NumPy."""
        device = self.scale.device
        values, after = self(*(torch.as_tensor(x, device=device) for x in (observations, memory)))
        return values.cpu().numpy(), after.cpu().numpy()
