"""The recurrent Q-network with which VDN learns a single day."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from flexride.core.flexbus.actions import action_count
from flexride.core.flexbus.state import ABOARD, WAITING, FlexBusState
from flexride.envs.flexbus.observations import URGENCY_HEAD

_TYPICAL_SLACK = 20.0  # minutes


class VdnShape(NamedTuple):
    buses: int
    slots: int
    depots: int
    nodes: int
    capacity: int
    hidden: int
    shared: bool = True  # whether all buses have one network

    @property
    def inputs(self) -> int:
        return URGENCY_HEAD + 2 * self.slots


def shape_for(situation: FlexBusState, hidden: int, shared: bool = True) -> VdnShape:
    """Return the network's dimensions for a situation, with a slot for each open request."""
    requests, buses, rules = situation.requests, situation.buses, situation.rules
    slots = int(np.isin(requests["status"], (WAITING, ABOARD)).sum())
    # The other stops may be those of requests that are not yet revealed.
    known = [np.arange(rules.depots), buses["stop"], requests["origin"], requests["destination"]]
    nodes = int(situation.stops["node"][np.concatenate(known)].max()) + 1
    return VdnShape(len(buses), slots, rules.depots, nodes, rules.capacity, hidden, shared)


class FleetNetwork(nn.Module):
    """Maps observations and memory to values and the next memory, all [..., buses, width]."""

    scale: Tensor

    def __init__(self, shape: VdnShape) -> None:
        super().__init__()
        self.shape = shape
        slacks = [_TYPICAL_SLACK] * (2 * shape.slots)
        scale = -1 / torch.tensor(
            [shape.nodes / 3, shape.capacity / 3, 2 * _TYPICAL_SLACK, *slacks]
        )
        self.register_buffer("scale", scale, persistent=False)

    def squash(self, observations: Tensor) -> Tensor:
        """Scale the inputs by a sigmoid, so that the huge slack `BIG_M` maps to zero."""
        return 2 * torch.sigmoid(observations * self.scale)

    def initial_memory(self) -> NDArray[np.float32]:
        return np.zeros((self.shape.buses, self.shape.hidden), np.float32)

    @torch.inference_mode()
    def predict(
        self, observations: NDArray[np.float32], memory: NDArray[np.float32]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Run `forward` for one step of an episode, on NumPy arrays."""
        device = self.scale.device
        values, after = self(*(torch.as_tensor(x, device=device) for x in (observations, memory)))
        return values.cpu().numpy(), after.cpu().numpy()


class SharedNetwork(FleetNetwork):
    """One Q-network (Q_k) for all buses: a dense layer and a GRU over the urgency vector."""

    def __init__(self, shape: VdnShape) -> None:
        super().__init__(shape)
        self.encoder = nn.Linear(shape.inputs, shape.hidden)
        # Buses at one depot see the same, and could not otherwise learn to part ways.
        self.identity = nn.Parameter(0.3 * torch.randn(shape.buses, shape.hidden))
        self.memory = nn.GRUCell(shape.hidden, shape.hidden)
        self.head = nn.Linear(shape.hidden, action_count(shape.slots, shape.depots))

    def forward(self, observations: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        encoded = torch.relu(self.encoder(self.squash(observations)) + self.identity)
        memory = self.memory(encoded.flatten(0, -2), memory.flatten(0, -2)).view_as(encoded)
        return self.head(memory), memory


class SeparateNetworks(FleetNetwork):
    """A separate Q-network for each bus, for independent learners."""

    def __init__(self, shape: VdnShape) -> None:
        super().__init__(shape)
        alone = shape._replace(buses=1)
        self.buses = nn.ModuleList(SharedNetwork(alone) for _ in range(shape.buses))

    def forward(self, observations: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
        count = len(self.buses)
        inputs = zip(
            self.buses, observations.chunk(count, -2), memory.chunk(count, -2), strict=True
        )
        values, memories = zip(*(bus(seen, past) for bus, seen, past in inputs), strict=True)
        return torch.cat(values, -2), torch.cat(memories, -2)


def make_network(shape: VdnShape) -> FleetNetwork:
    return SharedNetwork(shape) if shape.shared else SeparateNetworks(shape)
