"""Saves and restores a Stable-Baselines3 model as a checkpoint, without pickles."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.diagnostics import ENTROPY
from flexride.agents.tensors import (
    load_optimizer_state,
    load_weights,
    optimizer_state_of,
    weights_of,
)
from flexride.core.files import JsonObject

_LOSSES = ("loss", "value_loss", "policy_gradient_loss", "entropy_loss")


class DayLog(NamedTuple):
    """The state of the generator that drew a day, and the actions so far.

    Playing them again brings an environment back to where it was, without storing its state.
    """

    random_state: JsonObject
    actions: list[Any]

    @classmethod
    def starting_at(cls, rng: np.random.Generator) -> Self:
        return cls(dict(rng.bit_generator.state), [])

    def generator(self) -> np.random.Generator:
        rng = np.random.default_rng()
        rng.bit_generator.state = self.random_state
        return rng


def model_checkpoint(model: BaseAlgorithm, days: Sequence[DayLog]) -> Checkpoint:
    """Store a model, the global generators from which it draws, and the days that it is playing."""
    numpy_state: Any = np.random.get_state(legacy=False)
    groups = {
        "policy": weights_of(model.policy),
        "optimizer": optimizer_state_of(model.policy.optimizer),
        "random": {
            "torch": torch.get_rng_state().numpy(),
            "numpy": numpy_state["state"].pop("key"),
        },
        "actions": {str(at): np.array(day.actions, np.int32) for at, day in enumerate(days)},
    }
    random = {
        "numpy": numpy_state,
        "actions": model.action_space.np_random.bit_generator.state,
        "days": [day.random_state for day in days],
    }
    return Checkpoint(groups, {"step": model.num_timesteps, "random": random})


def restore_model(model: BaseAlgorithm, checkpoint: Checkpoint, seed: int) -> list[DayLog]:
    """Load a checkpoint, and return the days to continue.

    A checkpoint of the first release has no random state, so training continues on new days.
    """
    groups, notes = checkpoint
    load_weights(model.policy, groups["policy"])
    load_optimizer_state(model.policy.optimizer, groups.get("optimizer", {}))
    model.num_timesteps = notes["step"]
    model.set_random_seed(int(np.random.default_rng([seed, notes["step"]]).integers(2**31)))
    if (random := notes.get("random")) is None:
        return []
    torch.set_rng_state(torch.tensor(groups["random"]["torch"]))
    numpy_state = random["numpy"]["state"] | {"key": groups["random"]["numpy"]}
    np.random.set_state(random["numpy"] | {"state": numpy_state})
    model.action_space.np_random.bit_generator.state = random["actions"]
    return [
        DayLog(state, groups["actions"][str(at)].tolist())
        for at, state in enumerate(random["days"])
    ]


def logged_metrics(model: BaseAlgorithm) -> dict[str, float]:
    """Return the losses of a model's last update, and for PPO its policy's entropy."""
    logged = model.logger.name_to_value
    losses = {f"loss/{n}": float(logged[f"train/{n}"]) for n in _LOSSES if f"train/{n}" in logged}
    return losses | (
        {ENTROPY: -losses["loss/entropy_loss"]} if "loss/entropy_loss" in losses else {}
    )
