"""VDN as a solver that trains on the day it solves, and as an agent from a checkpoint."""

import time
from collections.abc import Mapping
from typing import Any

import torch

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.exploration import greedy_actions
from flexride.agents.flexbus.planner import RouteOptimizer
from flexride.agents.tensors import load_weights
from flexride.agents.vdn.network import VdnShape, make_network
from flexride.agents.vdn.settings import VdnSettings
from flexride.agents.vdn.trainer import VdnTrainer
from flexride.core.errors import InputError
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.adapters import stack_observations
from flexride.heuristics.flexbus.multistart import missed_reservations
from flexride.heuristics.flexbus.routes import BusRoutes


def vdn_solver(settings: VdnSettings, device: torch.device, vnd_iterations: int) -> RouteOptimizer:
    def solve(inserted: BusRoutes, seed: int, deadline: float) -> BusRoutes:
        trainer = VdnTrainer(inserted.situation, settings, seed, device, vnd_iterations)
        trainer.train_episode()
        while not trainer.finished and time.monotonic() < deadline:
            trainer.train_episode()
        # Fall back on the given routes only if they miss fewer reservations.
        return min(trainer.result(), inserted, key=missed_reservations)

    return solve


class VdnAgent:
    """Takes the greedy actions of a checkpoint's network."""

    def __init__(self, checkpoint: Checkpoint, device: torch.device) -> None:
        self._network = make_network(VdnShape(**checkpoint.notes["shape"])).to(device)
        load_weights(self._network, checkpoint.groups["network"])
        self.env_settings = {"observation": "urgency", "slots": self._network.shape.slots}

    def reset(self, env: FlexBusEnv, seed: int) -> None:
        shape, buses, depots = self._network.shape, env.instance.vehicles, len(env.instance.depots)
        if (shape.buses, shape.depots) != (buses, depots):
            raise InputError(
                f"the run was trained for {shape.buses} vehicles and {shape.depots} depots, "
                f"not {buses} and {depots}"
            )
        self._memory = self._network.initial_memory()

    def act(self, observations: Mapping[str, Any]) -> dict[str, int]:
        seen = stack_observations(observations)
        values, self._memory = self._network.look(seen["observation"], self._memory)
        actions = greedy_actions(values, seen["action_mask"])
        return dict(zip(observations, actions.tolist(), strict=True))
