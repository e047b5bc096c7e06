"""Cities as a `VecEnv` of their zones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from flexride.agents.adapters.sb3 import SharedPolicyVecEnv
from flexride.envs.dispatch import DispatchEnv
from flexride.envs.dispatch.features import Observation, observation_space
from flexride.envs.flexbus.flat import stack


class ZoneVecEnv(SharedPolicyVecEnv):
    """Each zone of each city is one environment.

    A vehicle that is sent helps elsewhere, so a zone is paid for its neighbourhood.
    """

    def __init__(self, cities: Sequence[DispatchEnv], discount: float) -> None:
        self.cities, self._names = cities, cities[0].possible_agents
        self.waits: list[float] = []  # the mean of each day that has ended
        self.views: Sequence[dict[str, Observation]] = []
        count, neighbours = len(self._names), cities[0].neighbours
        near = np.eye(count)
        np.put_along_axis(near, neighbours, 1, axis=1)
        self._shares = near / near.sum(1, keepdims=True) * count * (1 - discount)
        rows = observation_space(neighbours.shape[1])["observation"]
        super().__init__(len(cities) * count, rows, cities[0].action_space("zone_0"))

    def reset(self) -> Any:
        rng = np.random.default_rng(self._seeds[0])
        self._seeds[0] = int(rng.integers(2**31))  # A second reset brings other days.
        return self._shown([city.reset(int(rng.integers(2**31)))[0] for city in self.cities])

    def step_async(self, actions: Any) -> None:
        self._actions = actions.reshape(len(self.cities), -1).tolist()

    def step_wait(self) -> VecEnvStepReturn:
        views, rewards, ended = [], [], []
        for city, actions in zip(self.cities, self._actions, strict=True):
            seen, earned, *_ = city.step(dict(zip(self._names, actions, strict=True)))
            # Times the day's steps, a reward is about the mean wait.
            steps = np.ptp(city.simulator.board.trips["earliest"]) / city.settings.step_minutes + 1
            rewards.append(steps * self._shares @ list(earned.values()))
            ended += [not city.agents] * len(self._names)
            if not city.agents:
                self.waits.append(float(city.simulator.waited().mean()))
                seen, _ = city.reset()
            views.append(seen)
        return self._shown(views), np.concatenate(rewards), np.array(ended), [{} for _ in ended]

    def _shown(self, views: Sequence[dict[str, Observation]]) -> Any:
        self.views, stacks = views, list(map(stack, views))
        self._masks = np.concatenate([each["action_mask"] for each in stacks]).astype(np.bool_)
        self.rows = np.concatenate([each["observation"] for each in stacks])
        return self.rows
