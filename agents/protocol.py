"""The `Agent` protocol, which built-in agents and users' agents implement."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class Agent(Protocol):
    """Chooses the actions for all agents of an environment, such as the buses of a fleet.

    It may also have `env_settings`, a mapping of the environment settings that it needs, such as
    `observation` and `slots` for the flexible bus.
    """

    def reset(self, env: Any, seed: int) -> None:
        """Start an episode in the freshly reset `env`. `seed` is for the agent's own choices."""

    def act(self, observations: Mapping[str, Any]) -> Mapping[str, int]:
        """Return an action for each key, given that key's observation and action mask."""
