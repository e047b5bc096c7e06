"""The PettingZoo environment `flexride/Dispatch-v0`, in which zones rebalance idle vehicles."""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from flexride.core.dispatch.zoning import make_zoning
from flexride.core.errors import InputError
from flexride.core.plan import Plan
from flexride.envs.actions import as_action, require_episode, require_known_agents
from flexride.envs.days import given_source
from flexride.envs.dispatch.generator import DispatchDaySource
from flexride.envs.dispatch.observations import (
    AMOUNTS,
    FEATURES,
    MAX_FEATURE,
    STAY,
    decode_action,
    observation_space,
    recent_trips,
    zone_features,
    zone_observations,
)
from flexride.envs.dispatch.settings import DispatchEnvSettings
from flexride.envs.dispatch.simulator import DispatchSimulator, make_dispatch_plan
from flexride.envs.types import Info, Infos, Observation, ParallelStep, Space


class DispatchEnv(ParallelEnv[str, Observation, int]):
    """Each zone's agent sends idle vehicles to other zones, while a dispatcher serves requests.

    A zone sees a row of features for itself and for each neighbour. Action 0 sends nothing, and
    1 + 5n + a sends `AMOUNTS[a]` vehicles to neighbour n. An illegal action sends nothing, and is
    flagged in `info`. A zone pays for the minutes that are waited in it, and over zones and steps
    the rewards sum to minus the mean wait.

    Args:
        render_mode: `"rgb_array"` or None.
        source: The days to play, with their settings, in place of `settings`.
        **settings: The environment's settings. docs/problems/dispatch.md gives the rules.

    Raises:
        InputError: If a setting, an input file or the render mode is invalid.
    """

    metadata = {"name": "dispatch_v0", "render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        render_mode: str | None = None,
        *,
        source: DispatchDaySource | None = None,
        **settings: object,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f'render_mode {render_mode!r} is not supported; use "rgb_array"')
        self.render_mode, self._rng = render_mode, np.random.default_rng()
        self.source = given_source(source, settings) or DispatchDaySource(
            DispatchEnvSettings.for_env(settings)
        )
        self.settings = self.source.settings
        # Report unservable requests now rather than at the first reset.
        self.source.draw(self._rng, next(iter(self.source.names("train")), None))
        self._zoning = make_zoning(self.source.city, self.settings.zones, self.settings.neighbours)
        self.neighbours = self._zoning.neighbours.copy()
        count, reach = self.neighbours.shape
        self.possible_agents = zones = [f"zone_{number}" for number in range(count)]
        self.agents = []
        self.observation_spaces = {zone: observation_space(reach) for zone in zones}
        actions = 1 + reach * len(AMOUNTS)
        self.action_spaces = {zone: spaces.Discrete(actions) for zone in zones}
        self.state_space = spaces.Box(0, MAX_FEATURE, (count, len(FEATURES)), np.float32)
        self.simulator: DispatchSimulator

    def reset(
        self, seed: int | None = None, options: Info | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        """Start a day. If there are several, `options={"day": ...}` chooses which."""
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        day = (options or {}).get("day")
        name = self.source.choose_training_day(self._rng) if day is None else str(day)
        instance = self.source.draw(self._rng, name)
        self.simulator = DispatchSimulator(instance, self._zoning, self.settings)
        self.agents = self.possible_agents[:]
        self._charged = np.zeros(len(self.agents))
        return self._observe(), self._infos([False] * len(self.agents))

    def step(self, actions: Mapping[str, int]) -> ParallelStep:
        """Send vehicles and advance `interval` epochs. A zone with no action sends nothing."""
        require_episode(zones := self.agents)
        require_known_agents(actions, self.action_spaces)
        simulator, chosen = self.simulator, [int(as_action(actions.get(z, STAY))) for z in zones]
        illegal = [
            not (0 <= action < len(mask) and mask[action])
            for action, mask in zip(chosen, self._masks, strict=True)
        ]
        self._send({z: a for z, a in enumerate(chosen) if a != STAY and not illegal[z]})
        for _ in range(self.settings.interval):
            simulator.advance()
            if simulator.done:
                self.agents = []
                break
        waits = simulator.waited()
        charged = self._zoning.tally(simulator.fleet.trips["origin"], waits) / len(waits)
        rewards, self._charged = self._charged - charged, charged
        return (
            self._observe(),
            dict(zip(zones, rewards.tolist(), strict=True)),
            dict.fromkeys(zones, simulator.done),
            dict.fromkeys(zones, False),
            self._infos(illegal),
        )

    def observation_space(self, agent: str) -> Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        return self.action_spaces[agent]

    def state(self) -> NDArray[np.float32]:
        """Return a row of `FEATURES` for each zone."""
        require_episode(hasattr(self, "simulator"))
        return zone_features(self.simulator, self._zoning, self.settings)

    def plan(self) -> Plan:
        """Return the checked plan of the episode, or raise `RuntimeError` if it has not ended."""
        if not (hasattr(self, "simulator") and (day := self.simulator).done):
            raise RuntimeError("a plan exists only once the episode has ended")
        fallbacks = day.dispatcher.fallbacks
        return make_dispatch_plan(day.instance, day.fleet.trips, day.moves, day.opens, fallbacks)

    def render(self) -> NDArray[np.uint8] | None:
        if self.render_mode is None:
            return None
        require_episode(hasattr(self, "simulator"))
        from flexride.envs.dispatch.render import draw_city

        return draw_city(self.simulator, self._zoning)

    def close(self) -> None:
        """Do nothing, since the environment holds no resources."""

    def _send(self, actions: Mapping[int, int]) -> None:
        """Send each zone's nearest idle vehicles to recent request origins in the target zone."""
        simulator, zoning = self.simulator, self._zoning
        idle = simulator.idle_vehicles()
        places = simulator.fleet.vehicles["place"][idle]
        origins = recent_trips(simulator, self.settings)["origin"]
        homes, origin_zones = zoning.of_place[places], zoning.of_place[origins]
        for zone, action in actions.items():
            rank, amount = decode_action(action)
            target, own = zoning.neighbours[zone, rank], homes == zone
            centre, spots = zoning.centres[target], origins[origin_zones == target]
            nearest = np.argsort(simulator.fleet.travel[places[own], centre], kind="stable")
            chosen = self._rng.choice(spots if len(spots) else [centre], amount)
            for number, place in zip(idle[own][nearest].tolist(), chosen.tolist(), strict=False):
                simulator.move(number, place)

    def _observe(self) -> dict[str, Observation]:
        seen = zone_observations(self.state(), self._zoning)
        self._masks = seen["action_mask"].copy()
        return {
            zone: {key: array[number] for key, array in seen.items()}
            for number, zone in enumerate(self.possible_agents)
        }

    def _infos(self, illegal: list[bool]) -> Infos:
        shared = {"time": self.simulator.now, "fallbacks": self.simulator.dispatcher.fallbacks}
        return {
            zone: shared | {"illegal_action": flag}
            for zone, flag in zip(self.possible_agents, illegal, strict=True)
        }
