"""The dispatch environment under Gymnasium's API, with one agent for all zones."""

from typing import Any, SupportsIndex

import gymnasium
import numpy as np
from numpy.typing import NDArray

from flexride.core.plan import Plan
from flexride.envs.actions import as_action, require_episode
from flexride.envs.dispatch.env import DispatchEnv
from flexride.envs.types import Info, Infos, Observation


class DispatchTurns(gymnasium.Env[Observation, SupportsIndex]):
    """The dispatch environment with one agent, which acts for each zone in turn.

    The spaces are those of one zone, and `info["zone"]` is the number of the next. Zones with no
    idle vehicle are skipped, unless all are. After the last zone, time advances and the reward of
    all zones is paid. The arguments and errors are those of `DispatchEnv`.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        self._env, self.render_mode = DispatchEnv(render_mode, **settings), render_mode
        self.settings, self.neighbours = self._env.settings, self._env.neighbours
        self.observation_space = self._env.observation_space("zone_0")
        self.action_space = self._env.action_space("zone_0")

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        self._begin(*self._env.reset(seed, options))
        return self._turn(illegal=False)

    def step(self, action: SupportsIndex) -> tuple[Observation, float, bool, bool, Info]:
        require_episode(self._env.agents)
        chosen = as_action(action)
        illegal, reward = chosen not in np.flatnonzero(self.action_masks()), 0.0
        self._actions[self._queue.pop(0)] = chosen
        if not self._queue:
            observations, rewards, _, _, infos = self._env.step(self._actions)
            self._begin(observations, infos)
            reward = sum(rewards.values())
        seen, info = self._turn(illegal)
        return seen, reward, not self._env.agents, False, info

    def action_masks(self) -> NDArray[np.bool_]:
        require_episode(hasattr(self, "_seen"))
        return self._seen[self._queue[0]]["action_mask"].astype(np.bool_)

    def plan(self) -> Plan:
        return self._env.plan()

    def render(self) -> NDArray[np.uint8] | None:  # type: ignore[override]
        return self._env.render()

    def _begin(self, observations: dict[str, Observation], infos: Infos) -> None:
        self._seen, self._infos, self._actions = observations, infos, dict[str, int]()
        choosing = [zone for zone, seen in observations.items() if seen["action_mask"][1:].any()]
        self._queue = choosing or ["zone_0"]

    def _turn(self, illegal: bool) -> tuple[Observation, Info]:
        zone = self._queue[0]
        number = self._env.possible_agents.index(zone)
        return self._seen[zone], self._infos[zone] | {"zone": number, "illegal_action": illegal}
