"""The flexible bus for TorchRL."""

from typing import Any

from torchrl.envs import PettingZooWrapper

from flexride.envs.flexbus import FlatFlexBus


def fleet_env(**settings: Any) -> PettingZooWrapper:
    """Return the flexible bus with these `FlexBusEnv` settings as a TorchRL environment.

    The buses are the group "bus", with an `observation`, an `action_mask` and an `action`.
    """
    return PettingZooWrapper(FlatFlexBus(**settings), categorical_actions=True)
