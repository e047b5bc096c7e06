"""Wraps a policy that was trained through an adapter as a flexride agent."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flexride.envs.flexbus.adapters import FlatView, flat_settings
from flexride.envs.flexbus.types import Observations
from flexride.envs.types import AgentObservations, stack_observations

Policy = Callable[[Observations, NDArray[np.bool_]], ArrayLike]


class FlatAgent:
    """An agent that follows a policy over flat observations.

    Args:
        policy: Takes the vectors and masks, a row per bus, and returns an action for each.
        **view: The `observation` and `slots` that it was trained with, if any were set.
    """

    def __init__(self, policy: Policy, **view: object) -> None:
        self._policy, self.env_settings = policy, flat_settings(view)

    def reset(self, env: Any, seed: int) -> None:
        self._view = FlatView(env.settings.observation, env.observation_space("bus_0"))

    def act(self, observations: AgentObservations) -> dict[str, int]:
        vectors, masks = self._view.encode(seen := stack_observations(observations))
        actions = self._view.decode(seen, self._policy(vectors, masks.astype(np.bool_)))
        return dict(zip(observations, actions.tolist(), strict=True))
