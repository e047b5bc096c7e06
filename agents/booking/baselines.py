"""Booking agents that choose a pickup window by a fixed rule."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from flexride.agents.exploration import greedy_actions, random_actions
from flexride.envs.booking.observations import FEATURES
from flexride.envs.types import Observation

DESK = "desk"  # the one key of an agent's observations and actions
_TIE = 1e-4


class WindowAgent:
    def reset(self, env: object, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def act(self, observations: Mapping[str, Observation]) -> dict[str, int]:
        return {name: self.choose(seen) for name, seen in observations.items()}

    def choose(self, seen: Observation) -> int:
        raise NotImplementedError


class RandomWindow(WindowAgent):
    def choose(self, seen: Observation) -> int:
        return int(random_actions(seen["action_mask"], self._rng))


class CheapestWindow(WindowAgent):
    """Takes the cheapest candidate, and on a tie the window nearest to the asked time."""

    def choose(self, seen: Observation) -> int:
        costs = _column(seen, "cost") + _TIE * abs(_column(seen, "offset"))
        return int(greedy_actions(-costs, seen["action_mask"]))


class NaiveWindow(CheapestWindow):
    env_settings: ClassVar = {"choice": False}


class LookaheadWindow(WindowAgent):
    """Takes the window that is cheapest on average over sampled futures, at its cheapest place."""

    def __init__(self, futures: int) -> None:
        self.env_settings = {"futures": futures}

    def choose(self, seen: Observation) -> int:
        costs = _column(seen, "future_regret") + _TIE * _column(seen, "cost")
        return int(greedy_actions(-costs, seen["action_mask"]))


def _column(seen: Observation, feature: str) -> NDArray[np.float32]:
    return seen["observation"][:, FEATURES.index(feature)]
