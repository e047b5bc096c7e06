"""Presents dispatch environments to Stable-Baselines3 as a `VecEnv` of their zones."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from flexride.agents.adapters.sb3 import SharedPolicyVecEnv
from flexride.agents.sb3_state import DayLog
from flexride.envs.dispatch import DispatchEnv
from flexride.envs.dispatch.observations import observation_space
from flexride.envs.types import Observation, stack_observations


class ZoneVecEnv(SharedPolicyVecEnv):
    """A `VecEnv` with an environment for each zone of each dispatch environment.

    A vehicle that is sent helps elsewhere, so a zone's reward includes its neighbours'.
    """

    def __init__(self, envs: Sequence[DispatchEnv], discount: float) -> None:
        self.envs, self._names = envs, envs[0].possible_agents
        self.waits: list[float] = []  # the mean wait of each day that has ended
        self.views: Sequence[dict[str, Observation]] = []
        self.days: list[DayLog] = []  # the one that each environment is playing
        self._continues = False
        count, neighbours = len(self._names), envs[0].neighbours
        near = np.eye(count)
        np.put_along_axis(near, neighbours, 1, axis=1)
        self._shares = near / near.sum(1, keepdims=True) * count * (1 - discount)
        rows = observation_space(neighbours.shape[1])["observation"]
        super().__init__(len(envs) * count, rows, envs[0].action_space("zone_0"))

    @property
    def next_seed(self) -> int | None:
        """The seed of the days that the next `reset` begins."""
        return self._seeds[0]

    def restore(self, days: list[DayLog], next_seed: int | None) -> None:
        """Make the next `reset` continue these days, if there are any."""
        self.days, self._continues, self._seeds[0] = days, bool(days), next_seed

    def reset(self) -> NDArray[np.float32]:
        if not self._continues:
            rng = np.random.default_rng(self._seeds[0])
            self._seeds[0] = int(rng.integers(2**31))  # A second reset brings other days.
            seeds = [int(rng.integers(2**31)) for _ in self.envs]
            self.days = [DayLog.starting_at(np.random.default_rng(seed)) for seed in seeds]
        self._continues = False
        return self._encode([self._replay(number) for number in range(len(self.envs))])

    def step_async(self, actions: NDArray[np.int64]) -> None:
        self._actions = actions.reshape(len(self.envs), -1).tolist()

    def step_wait(self) -> VecEnvStepReturn:
        views, rewards, ended = [], [], []
        for number, (env, actions) in enumerate(zip(self.envs, self._actions, strict=True)):
            self.days[number].actions.append(actions)
            seen, earned, *_ = env.step(dict(zip(self._names, actions, strict=True)))
            # Scaling by the day's number of steps brings a reward to about the mean wait.
            steps = np.ptp(env.simulator.fleet.trips["earliest"]) / env.settings.step_minutes + 1
            rewards.append(steps * self._shares @ list(earned.values()))
            ended += [not env.agents] * len(self._names)
            if not env.agents:
                self.waits.append(float(env.simulator.waited().mean()))
                seen = self._next_day(number)
            views.append(seen)
        return self._encode(views), np.concatenate(rewards), np.array(ended), [{} for _ in ended]

    def _replay(self, number: int) -> dict[str, Observation]:
        env, day = self.envs[number], self.days[number]
        env._rng = day.generator()
        seen, _ = env.reset()
        for actions in day.actions:
            seen, *_ = env.step(dict(zip(self._names, actions, strict=True)))
            if not env.agents:  # A dispatcher that ran out of time has planned otherwise.
                return self._next_day(number)
        return seen

    def _next_day(self, number: int) -> dict[str, Observation]:
        self.days[number] = DayLog.starting_at(self.envs[number]._rng)
        return self._replay(number)

    def _encode(self, views: Sequence[dict[str, Observation]]) -> NDArray[np.float32]:
        self.views, stacks = views, list(map(stack_observations, views))
        self._masks = np.concatenate([each["action_mask"] for each in stacks]).astype(np.bool_)
        self.rows = np.concatenate([each["observation"] for each in stacks])
        return self.rows
