"""A vectorised flexible-bus environment, which steps many episodes in one call."""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from flexride.core.errors import ActionError, InputError
from flexride.core.flexbus.actions import action_count
from flexride.core.flexbus.state import NOBODY, FlexBusState, Floats
from flexride.envs.actions import (
    as_action_array,
    require_episode,
)
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.envs.flexbus.simulator import FlexBusSimulator
from flexride.envs.flexbus.spaces import observation_space
from flexride.envs.flexbus.types import Observations
from flexride.envs.types import Info, Observation

Flags = NDArray[np.bool_]
BatchInfo = Observation  # also arrays by name


class BatchedFlexBus:
    """Many episodes of `flexride/FlexBus-v0`, as arrays whose first axes are [episode, bus].

    An episode that ends restarts in the same step. The reward is that of the whole fleet.

    Args:
        num_envs: Number of episodes that run at once.
        days: Number of built-in days that `reset` generates. Episodes cycle through them. From
            a table, a scenario or a generator, each episode draws a day of its own.
        **settings: The settings of `FlexBusEnv`.

    Raises:
        InputError: If an argument or an input file is invalid.
    """

    def __init__(self, num_envs: int, *, days: int = 1024, **settings: object) -> None:
        if num_envs < 1 or days < 1:
            raise InputError("num_envs and days must be at least 1")
        self.num_envs = num_envs
        self.settings = FlexBusEnvSettings.for_env(settings)
        self.source = FlexBusDaySource(self.settings)
        # Some days are prepared at a reset, or else each is drawn when its episode starts.
        self._prepared = days if self.source.is_built_in else int(self.source.is_one_day)
        self._rng = np.random.default_rng()
        self._simulator: FlexBusSimulator | None = None
        actions = action_count(self.source.slots, len(self.source.depots))
        self.single_action_space: spaces.Discrete[np.int64] = spaces.Discrete(actions)
        self.single_observation_space = observation_space(
            self.settings.observation, self.source.slots, actions
        )

    @property
    def on_duty(self) -> Flags:
        """Which buses [episode, bus] are on duty. Without `vehicle_range`, all of them are."""
        require_episode(simulator := self._simulator)
        assert simulator is not None
        fleets = simulator.batch.clocks["fleet"]
        return np.asarray(np.arange(self.settings.max_vehicles) < fleets[:, None])

    def reset(
        self, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, BatchInfo]:
        """Start an episode in every environment.

        With a table, `options={"day": ...}` chooses the day of these first episodes, or with a
        list a day for each.
        """
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        chosen = (options or {}).get("day")
        listed = isinstance(chosen, list | tuple | np.ndarray)
        names: list[object] = np.asarray(chosen).tolist() if listed else [chosen] * self.num_envs
        if len(names) != self.num_envs:
            raise InputError(f"name one day or {self.num_envs} of them, not {len(names)}")
        days = self._draw(names[:1] * self._prepared or names)
        slots, settings = self.source.slots, self.settings
        simulator = self._simulator = FlexBusSimulator(
            days, slots, settings.observation, self.num_envs, settings.max_vehicles
        )
        return _with_masks(simulator, simulator.reset()), {}

    def step(self, actions: ArrayLike) -> tuple[Observation, Floats, Flags, Flags, BatchInfo]:
        """Carry out actions of shape [episode, bus], and restart the episodes that end."""
        require_episode(simulator := self._simulator)
        assert simulator is not None
        chosen, legs = as_action_array(actions), simulator.batch.legs
        if chosen.shape != legs.shape:
            raise ActionError(f"actions must be of shape {legs.shape}, not {chosen.shape}")
        observations = simulator.step(np.require(chosen, np.int64, ["C", "W"]))
        rewards = simulator.rewards.copy()
        info = {
            "cost_reward": rewards["cost"],
            "fairness_reward": rewards["fairness"],
            "objective": rewards["objective"],
            "illegal_action": legs["illegal"].copy(),
            "lost_race": legs["lost"] != NOBODY,
        }
        reward, ended = rewards["cost"] + rewards["fairness"], rewards["done"].copy()
        if self._prepared:
            simulator.restart_ended(observations)
        elif count := np.count_nonzero(ended):
            simulator.restart_ended_from(self._draw([None] * count), observations)
        return _with_masks(simulator, observations), reward, ended, np.zeros_like(ended), info

    def _draw(self, names: Sequence[object]) -> list[FlexBusState]:
        source, rng = self.source, self._rng
        return [source.initial_state(rng, source.choose_day(rng, name)) for name in names]


def _with_masks(simulator: FlexBusSimulator, observations: Observations) -> Observation:
    return {"observation": observations, "action_mask": simulator.batch.masks.copy()}
