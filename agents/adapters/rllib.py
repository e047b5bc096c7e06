"""The flexible bus for RLlib's PPO, with masks and one network for all buses."""

from typing import Any

import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.ppo.torch.default_ppo_torch_rl_module import DefaultPPOTorchRLModule
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv

from flexride.envs.flexbus import FlatFlexBus

POLICY = "bus"
_MASKED_LOGIT = -1e9

Batch = dict[str, Any]  # RLlib's nested tensors


class FleetEnv(ParallelPettingZooEnv):
    """The flexible bus as an RLlib `MultiAgentEnv`. Its `env_config` holds the settings."""

    def __init__(self, settings: dict[str, Any] | None = None) -> None:
        super().__init__(FlatFlexBus(**settings or {}))


class MaskedPpoModule(DefaultPPOTorchRLModule):
    """RLlib's default PPO network, restricted by the action mask that ends each observation."""

    def _forward(self, batch: Batch, **keywords: object) -> Batch:
        return _masked(super()._forward(batch, **keywords), batch)

    def _forward_train(self, batch: Batch, **keywords: object) -> Batch:
        return _masked(super()._forward_train(batch, **keywords), batch)


def ppo_config(**settings: object) -> PPOConfig:
    """Return a `PPOConfig` with the one policy "bus", for these `FlexBusEnv` settings."""
    FleetEnv(settings)  # A wrong setting is easier to read here than from a remote worker.
    return (
        PPOConfig()  # type: ignore[no-untyped-call]
        .environment(FleetEnv, env_config=settings)
        .multi_agent(policies={POLICY}, policy_mapping_fn=lambda *_, **__: POLICY)
        .rl_module(rl_module_spec=RLModuleSpec(module_class=MaskedPpoModule))
    )


def _masked(output: Batch, batch: Batch) -> Batch:
    logits = output[Columns.ACTION_DIST_INPUTS]
    legal = batch[Columns.OBS][..., -logits.shape[-1] :] > 0
    return output | {Columns.ACTION_DIST_INPUTS: torch.where(legal, logits, _MASKED_LOGIT)}
