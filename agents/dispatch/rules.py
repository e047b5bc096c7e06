"""Agents that need no forecast."""

from collections.abc import Mapping
from typing import Any

from flexride.envs.dispatch.features import STAY


class Stay:
    """Leaves every vehicle where its last rider got out."""

    def __init__(self, **env_settings: Any) -> None:
        self.env_settings = env_settings

    def reset(self, env: Any, seed: int) -> None:
        """There is nothing to forget."""

    def act(self, observations: Mapping[str, Any]) -> dict[str, int]:
        return dict.fromkeys(observations, STAY)
