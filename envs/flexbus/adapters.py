"""The flexible bus for outside RL libraries: one scaled observation vector and few actions."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray
from pettingzoo.utils.wrappers import BaseParallelWrapper

from flexride.core.errors import ActionError
from flexride.core.settings import Values
from flexride.envs.actions import (
    as_action_array,
    require_episode,
    require_known_agents,
)
from flexride.envs.flexbus.env import FlexBusEnv
from flexride.envs.flexbus.shortlist import ACTION, CHOICES
from flexride.envs.flexbus.shortlist_actions import choice_mask, chosen_actions
from flexride.envs.flexbus.types import Observations
from flexride.envs.types import (
    Info,
    Infos,
    Observation,
    Space,
    stack_observations,
)

Masks = NDArray[np.int8]

_BOUND = 10.0  # above the largest entry after scaling
_ILLEGAL = -1


def flat_settings(settings: Values) -> dict[str, Any]:
    """Default to the shortlist observation, and with it to a slot for every request."""
    if settings.get("observation", "shortlist") != "shortlist":
        return dict(settings)
    return {"observation": "shortlist", "slots": "all", **settings}


class FlatView:
    """Converts observations to flat vectors and choices to actions, over any leading axes.

    A vector ends with the action mask. With the shortlist, a choice is a position on it.
    """

    def __init__(self, mode: str, space: Any) -> None:
        self._listed, self._shape = mode == "shortlist", space["observation"].shape
        self.actions = CHOICES if self._listed else space["action_mask"].shape[0]
        size = int(np.prod(self._shape)) + self.actions
        self.observation_space = spaces.Box(-_BOUND, _BOUND, (size,), np.float32)

    def encode(self, seen: Observation) -> tuple[Observations, Masks]:
        scaled, masks = np.arcsinh(seen["observation"]) / 2, seen["action_mask"]
        if self._listed:
            masks = choice_mask(seen["observation"])
            scaled[..., 1:, ACTION] = 0  # An action's index is not a useful feature.
        rows = scaled.reshape(*masks.shape[:-1], -1)
        return np.concatenate([rows, masks], axis=-1, dtype=np.float32), masks

    def decode(self, seen: Observation, choices: ArrayLike) -> NDArray[np.int64]:
        """Return the environment's actions. An empty shortlist position gives an illegal one."""
        chosen, shape = as_action_array(choices), seen["action_mask"].shape[:-1]
        if chosen.size != math.prod(shape):
            raise ActionError(f"there must be {math.prod(shape)} actions, not {chosen.size}")
        chosen = chosen.reshape(shape)
        if not self._listed:
            return chosen
        places, rows = chosen.clip(0, CHOICES - 1), seen["observation"]
        listed = np.take_along_axis(choice_mask(rows), places[..., None], -1)[..., 0] == 1
        return np.where(listed & (places == chosen), chosen_actions(rows, places), _ILLEGAL)


class FlatFlexBus(BaseParallelWrapper[str, Any, Any]):
    """`FlexBusEnv` with a flat `Box` observation, and the same arguments and errors.

    `info` has only `action_mask` and `illegal_action`.
    """

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        self._wrap(FlexBusEnv(render_mode, **flat_settings(settings)))

    @classmethod
    def around(cls, env: FlexBusEnv) -> Self:
        """Return the flat view of an environment that exists, in that one's `observation`."""
        (flat := cls.__new__(cls))._wrap(env)
        return flat

    def _wrap(self, env: FlexBusEnv) -> None:
        super().__init__(env)
        self._view = FlatView(env.settings.observation, env.observation_space("bus_0"))
        buses = env.possible_agents
        self.observation_spaces = dict.fromkeys(buses, self._view.observation_space)
        self.action_spaces = {bus: spaces.Discrete(self._view.actions) for bus in buses}

    def reset(
        self, seed: int | None = None, options: Info | None = None
    ) -> tuple[dict[str, Any], Infos]:
        return self._flattened(*self.env.reset(seed=seed, options=options))

    def step(self, actions: dict[str, Any]) -> Any:
        require_episode(self.agents)
        require_known_agents(actions, self.action_spaces)
        choices = [_as_choice(actions.get(bus, 0)) for bus in self.possible_agents]
        decoded = self._view.decode(self._seen, choices).tolist()
        observations, *outcome, infos = self.env.step(
            dict(zip(self.possible_agents, decoded, strict=True))
        )
        vectors, infos = self._flattened(observations, infos)
        return vectors, *outcome, infos

    def observation_space(self, agent: str) -> Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        return self.action_spaces[agent]

    def _flattened(
        self, observations: Mapping[str, Observation], infos: Infos
    ) -> tuple[dict[str, Any], Infos]:
        self._seen = stack_observations(observations)
        vectors, masks = self._view.encode(self._seen)
        return dict(zip(observations, vectors, strict=True)), {
            bus: {"action_mask": mask, "illegal_action": infos[bus]["illegal_action"]}
            for bus, mask in zip(observations, masks, strict=True)
        }


def _as_choice(action: object) -> int:
    """Return one bus's choice, which some trainers give as an array of one element."""
    if isinstance(action, int):
        return int(action)
    if (array := as_action_array(action)).size != 1:
        raise ActionError(f"a bus takes one action, not {action!r}")
    return int(array.item())
