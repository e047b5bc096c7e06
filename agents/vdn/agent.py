"""The agent that follows a VDN network which was trained on one day."""

from typing import Self

import torch

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.exploration import greedy_actions
from flexride.agents.tensors import load_weights
from flexride.agents.vdn.network import FleetNetwork, VdnShape, make_network
from flexride.core.errors import InputError
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.types import (
    AgentObservations,
    stack_observations,
)


class VdnAgent:
    """Takes the greedy actions of a network."""

    def __init__(self, network: FleetNetwork) -> None:
        self._network = network
        self.env_settings = {"observation": "urgency", "slots": network.shape.slots}

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint, device: torch.device) -> Self:
        network = make_network(VdnShape(**checkpoint.notes["shape"])).to(device)
        load_weights(network, checkpoint.groups["network"])
        return cls(network)

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        shape, buses, depots = self._network.shape, env.instance.vehicles, len(env.instance.depots)
        if (shape.buses, shape.depots) != (buses, depots):
            raise InputError(
                f"the run was trained for {shape.buses} vehicles and {shape.depots} depots, "
                f"not {buses} and {depots}"
            )
        self._memory = self._network.initial_memory()

    def act(self, observations: AgentObservations) -> dict[str, int]:
        seen = stack_observations(observations)
        values, self._memory = self._network.predict(seen["observation"], self._memory)
        actions = greedy_actions(values, seen["action_mask"])
        return dict(zip(observations, actions.tolist(), strict=True))
