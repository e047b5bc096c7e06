"""What an agent is."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class Agent(Protocol):
    """Chooses the actions of a whole fleet.

    An agent that needs a certain view of the environment also has `env_settings`, a mapping that
    may set, for the flexible bus, `observation` and `slots`.
    """

    def reset(self, env: Any, seed: int) -> None:
        """Called when `env` has just been reset, with a seed for the agent's own choices."""

    def act(self, observations: Mapping[str, Any]) -> Mapping[str, int]:
        """An action for each vehicle, given each one's observation and action mask."""
