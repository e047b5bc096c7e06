"""The dispatch environment."""

from flexride.envs.dispatch.adapters import DispatchTurns
from flexride.envs.dispatch.env import DispatchEnv
from flexride.envs.dispatch.observations import AMOUNTS, FEATURES

__all__ = ["AMOUNTS", "FEATURES", "DispatchEnv", "DispatchTurns"]
