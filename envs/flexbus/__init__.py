"""The flexible-bus environment."""

from flexride.envs.flexbus.adapters import FlatFlexBus
from flexride.envs.flexbus.batched import BatchedFlexBus
from flexride.envs.flexbus.env import FlexBusEnv
from flexride.envs.flexbus.plan_replay import plan_to_actions

__all__ = ["BatchedFlexBus", "FlatFlexBus", "FlexBusEnv", "plan_to_actions"]
