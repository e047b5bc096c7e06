"""Saves and restores a Stable-Baselines3 model as a checkpoint, without pickles."""

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm

from flexride.agents.checkpoints import Checkpoint
from flexride.agents.tensors import (
    load_optimizer_state,
    load_weights,
    optimizer_state_of,
    weights_of,
)

_LOSSES = ("loss", "value_loss", "policy_gradient_loss", "entropy_loss")


def model_checkpoint(model: BaseAlgorithm) -> Checkpoint:
    groups = {
        "policy": weights_of(model.policy),
        "optimizer": optimizer_state_of(model.policy.optimizer),
    }
    return Checkpoint(groups, {"step": model.num_timesteps})


def restore_model(model: BaseAlgorithm, checkpoint: Checkpoint, seed: int) -> None:
    """Load a checkpoint. Training continues on other days than an uninterrupted run would."""
    groups, notes = checkpoint
    load_weights(model.policy, groups["policy"])
    load_optimizer_state(model.policy.optimizer, groups.get("optimizer", {}))
    model.num_timesteps = notes["step"]
    model.set_random_seed(int(np.random.default_rng([seed, notes["step"]]).integers(2**31)))


def logged_losses(model: BaseAlgorithm) -> dict[str, float]:
    logged = model.logger.name_to_value
    return {f"loss/{n}": float(logged[f"train/{n}"]) for n in _LOSSES if f"train/{n}" in logged}
