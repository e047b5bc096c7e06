"""The batched flexible bus for Stable-Baselines3 and MaskablePPO."""

from typing import Any

import numpy as np
from gymnasium.spaces import Discrete
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from flexride.envs.actions import require_episode
from flexride.envs.flexbus import BatchedFlexBus
from flexride.envs.flexbus.adapters import FlatView, flat_settings
from flexride.envs.flexbus.types import Observations
from flexride.envs.types import Observation


class SharedPolicyVecEnv(VecEnv):
    """A `VecEnv` whose environments are agents that step together. Subclasses set `_masks`."""

    render_mode = None
    _masks: NDArray[np.bool_]

    def action_masks(self) -> NDArray[np.bool_]:
        return self._masks

    def env_method(
        self,
        method_name: str,
        *arguments: object,
        indices: VecEnvIndices = None,
        **keywords: object,
    ) -> list[object]:
        if method_name != "action_masks":
            raise AttributeError(f"an agent has no method {method_name}")
        return [self._masks[index] for index in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[object]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        raise AttributeError("settings are fixed when the environment is made")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """There is nothing to release."""


class FleetVecEnv(SharedPolicyVecEnv):
    """A `VecEnv` with an environment for each bus of each fleet, so that all share one network.

    A bus gets its share of the fleet's reward. At an episode's end, `info["episode"]["r"]` is
    minus the objective.

    Args:
        fleets: Number of episodes that run at once.
        **settings: The settings of `BatchedFlexBus`.
    """

    def __init__(self, fleets: int = 16, **settings: Any) -> None:
        self._batch = batch = BatchedFlexBus(fleets, **flat_settings(settings))
        self._view = FlatView(batch.settings.observation, batch.single_observation_space)
        self._buses, self._lengths = batch.settings.max_vehicles, np.zeros(fleets, np.int64)
        view = self._view
        super().__init__(fleets * self._buses, view.observation_space, Discrete(view.actions))

    def reset(self) -> Observations:
        days = [options.get("day") for options in self._options[:: self._buses]]
        seen, _ = self._batch.reset(self._seeds[0], {"day": days})
        self._reset_seeds()
        self._reset_options()
        self._lengths[:] = 0
        return self._encode(seen)

    def step_async(self, actions: NDArray[np.int64]) -> None:
        require_episode(hasattr(self, "_seen"))
        self._actions = self._view.decode(self._seen, actions)

    def step_wait(self) -> VecEnvStepReturn:
        seen, rewards, ended, _, info = self._batch.step(self._actions)
        infos = [{"illegal_action": each} for each in info["illegal_action"].ravel().tolist()]
        self._lengths += 1
        for fleet in np.flatnonzero(ended):
            episode = {"r": -float(info["objective"][fleet]), "l": int(self._lengths[fleet])}
            infos[fleet * self._buses]["episode"] = episode
        self._lengths[ended] = 0
        shares = (rewards / self._buses).astype(np.float32)
        return self._encode(seen), shares.repeat(self._buses), ended.repeat(self._buses), infos

    def _encode(self, seen: Observation) -> Observations:
        vectors, masks = self._view.encode(seen)
        self._seen, self._masks = seen, masks.reshape(self.num_envs, -1).astype(np.bool_)
        return vectors.reshape(self.num_envs, -1)
