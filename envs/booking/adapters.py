"""The booking environment under PettingZoo's AEC and parallel APIs, with two agents."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import turn_based_aec_to_parallel_wrapper

from flexride.core.errors import ActionError
from flexride.core.plan import Plan
from flexride.envs.actions import (
    as_action,
    require_episode,
    require_known_agents,
    require_no_action,
)
from flexride.envs.booking.env import BookingEnv
from flexride.envs.booking.observations import FEATURES, blank_observation, observation_space
from flexride.envs.types import Info, Observation, Space

WINDOW_AGENT, PLACE_AGENT = "window_0", "place_0"


class BookingAecEnv(AECEnv[str, Observation, int | None]):
    """For each call, `window_0` picks the pickup window and then `place_0` the place in the routes.

    The first sees a row for each window, at its cheapest place, and the second a row for each
    place in the chosen window. Out of turn an agent sees zeros. Each gets half of the reward.
    """

    metadata = {  # noqa: RUF012
        "name": "booking_v0",
        "render_modes": ["rgb_array"],
        "render_fps": 4,
        "is_parallelizable": False,
    }

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        self._env, self.render_mode = BookingEnv(render_mode, **settings), render_mode
        self._rows = {
            WINDOW_AGENT: self._env.settings.max_windows,
            PLACE_AGENT: self._env.settings.places,
        }
        self.possible_agents, self.agents = [WINDOW_AGENT, PLACE_AGENT], []
        self.observation_spaces = {a: observation_space(rows) for a, rows in self._rows.items()}
        self.action_spaces = {a: spaces.Discrete(rows) for a, rows in self._rows.items()}

    def reset(self, seed: int | None = None, options: Info | None = None) -> None:
        self._seen, info = self._env.reset(seed=seed, options=options)
        self.agents, self.agent_selection, self._window = self.possible_agents[:], WINDOW_AGENT, 0
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.truncations = dict.fromkeys(self.agents, False)
        self._report(0.0, False, info)

    def step(self, action: int | None) -> None:
        require_episode(self.agents)
        agent = self.agent_selection
        if self.terminations[agent]:
            require_no_action(action)
            self._was_dead_step(action)
            return
        choice = int(as_action(action))
        illegal = not (
            0 <= choice < self._rows[agent] and self.observe(agent)["action_mask"][choice]
        )
        self._cumulative_rewards[agent], places = 0.0, self._rows[PLACE_AGENT]
        if agent == WINDOW_AGENT:
            assert self._env.candidates is not None
            self._window = self._env.candidates.cheapest // places if illegal else choice
            self._report(0.0, False, self.infos[WINDOW_AGENT])
        else:
            row = self._window * places + (0 if illegal else choice)
            self._seen, reward, done, _, info = self._env.step(row)
            self._report(reward, done, info)
        self.infos[agent]["illegal_action"] = illegal
        self.agent_selection = PLACE_AGENT if agent == WINDOW_AGENT else WINDOW_AGENT
        self._accumulate_rewards()

    def observe(self, agent: str) -> Observation:
        if agent != self.agent_selection:
            return blank_observation(self._rows[agent])
        rows = np.s_[:, 0] if agent == WINDOW_AGENT else np.s_[self._window]
        shape = self._rows[WINDOW_AGENT], self._rows[PLACE_AGENT]
        features = self._seen["observation"].reshape(*shape, len(FEATURES))[rows]
        mask = self._seen["action_mask"].reshape(shape)[rows]
        return {"observation": features.copy(), "action_mask": mask.copy()}

    def observation_space(self, agent: str) -> Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        return self.action_spaces[agent]

    def plan(self) -> Plan:
        return self._env.plan()

    def render(self) -> NDArray[np.uint8] | None:
        return self._env.render()

    def close(self) -> None:
        """There is nothing to release."""

    def _report(self, reward: float, done: bool, info: Info) -> None:
        self.rewards = dict.fromkeys(self.agents, reward / 2)
        self.terminations = dict.fromkeys(self.agents, done)
        self.infos = {agent: info | {"illegal_action": False} for agent in self.agents}


class _BookingParallelEnv(turn_based_aec_to_parallel_wrapper[str, Observation, int | None]):
    """PettingZoo's conversion, which by itself checks neither the actions nor for a reset."""

    def step(self, actions: dict[str, int | None]) -> Any:
        require_episode(hasattr(self, "agents"))
        require_known_agents(actions, self.possible_agents)
        if self.agents and (agent := self.aec_env.agent_selection) not in actions:
            raise ActionError(f"it is the turn of {agent}, which has no action")
        return super().step(actions)  # type: ignore[no-untyped-call]


def parallel_env(**settings: Any) -> ParallelEnv[str, Observation, int | None]:
    """Return the environment under the parallel API, where an out-of-turn action is ignored."""
    return _BookingParallelEnv(BookingAecEnv(**settings))
