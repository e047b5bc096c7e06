"""The baseline dispatch agent, which never rebalances."""

from collections.abc import Mapping

from flexride.envs.dispatch.observations import STAY


class StayAgent:
    """Leaves every vehicle where its last rider got out."""

    def __init__(self, **env_settings: object) -> None:
        self.env_settings = env_settings

    def reset(self, env: object, seed: int) -> None:
        """Do nothing, since the agent has no state."""

    def act(self, observations: Mapping[str, object]) -> dict[str, int]:
        return dict.fromkeys(observations, STAY)
