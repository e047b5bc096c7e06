"""Flexible-bus agents that act at random or by the urgency rule."""

from typing import ClassVar

import numpy as np

from flexride.agents.exploration import Actions, Masks, random_actions
from flexride.core.flexbus.actions import pickup_action
from flexride.envs.flexbus.observations import BIG_M, URGENCY_HEAD
from flexride.envs.flexbus.types import Observations
from flexride.envs.types import AgentObservations, stack_observations


def urgent_actions(observations: Observations, masks: Masks, rng: np.random.Generator) -> Actions:
    """Take the visit with the least slack if legal, or else a random action (Γ, Eq. 35–36)."""
    slack, buses = observations[:, URGENCY_HEAD:], np.arange(len(masks))
    actions = pickup_action(0) + slack.argmin(axis=1)
    possible = (slack.min(axis=1) < BIG_M) & (masks[buses, actions] == 1)
    return np.where(possible, actions, random_actions(masks, rng))


class RandomAgent:
    def reset(self, env: object, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def act(self, observations: AgentObservations) -> dict[str, int]:
        seen = stack_observations(observations)
        actions = self._choose(seen["observation"], seen["action_mask"])
        return dict(zip(observations, actions.tolist(), strict=True))

    def _choose(self, observations: Observations, masks: Masks) -> Actions:
        return random_actions(masks, self._rng)


class UrgentAgent(RandomAgent):
    env_settings: ClassVar = {"observation": "urgency"}

    def _choose(self, observations: Observations, masks: Masks) -> Actions:
        return urgent_actions(observations, masks, self._rng)
