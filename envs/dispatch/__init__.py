"""The dispatch environment."""

from flexride.envs.dispatch.env import DispatchEnv
from flexride.envs.dispatch.features import AMOUNTS, FEATURES
from flexride.envs.dispatch.turns import DispatchTurns

__all__ = ["AMOUNTS", "FEATURES", "DispatchEnv", "DispatchTurns"]
