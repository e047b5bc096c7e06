"""The PettingZoo environment `flexride/FlexBus-v0`, in which each bus is an agent."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import parallel_to_aec_wrapper
from pettingzoo.utils.wrappers import OrderEnforcingWrapper

from flexride.core.errors import ActionError, InputError
from flexride.core.flexbus.actions import WAIT, action_count
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.state import NOBODY, FlexBusState, initial_state
from flexride.core.plan import Plan
from flexride.envs.actions import (
    as_action,
    require_episode,
    require_known_agents,
    require_no_action,
)
from flexride.envs.days import given_source
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.envs.flexbus.revealed import RevealedView
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.envs.flexbus.simulator import FlexBusSimulator, ItineraryRecorder
from flexride.envs.flexbus.spaces import global_state, observation_space, state_space
from flexride.envs.flexbus.types import Observations
from flexride.envs.types import Info, Infos, Observation, ParallelStep, Space


class FlexBusEnv(ParallelEnv[str, Observation, Any]):
    """A fleet of flexible buses, one agent each, that serves reservations and immediate requests.

    A step runs from one decision to the next. Action 0 waits, or carries on driving; 1 + 2s picks
    up the request in slot s and 2 + 2s drops it off; the last actions drive to the depots. An
    illegal action is replaced by a safe one and flagged in `info`. The buses share the reward
    equally, and over buses and steps it sums to minus the objective.

    Args:
        render_mode: `"rgb_array"` or None.
        source: The days to play, with their settings, in place of `settings`.
        **settings: The environment's settings. docs/problems/flexbus.md gives the rules.

    Raises:
        InputError: If a setting or an input file is invalid.
    """

    metadata = {"name": "flexbus_v0", "render_modes": ["rgb_array"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        render_mode: str | None = None,
        *,
        source: FlexBusDaySource | None = None,
        **settings: object,
    ) -> None:
        self.render_mode = render_mode
        self.source = given_source(source, settings) or FlexBusDaySource(
            FlexBusEnvSettings.for_env(settings)
        )
        self.settings = self.source.settings
        self._rng = np.random.default_rng()
        self.slots = slots = self.source.slots
        buses = [f"bus_{number}" for number in range(self.settings.max_vehicles)]
        self.possible_agents = buses
        self.agents = []
        mode, actions = self.settings.observation, action_count(slots, len(self.source.depots))
        self.observation_spaces = {bus: observation_space(mode, slots, actions) for bus in buses}
        self.action_spaces = {bus: spaces.Discrete(actions) for bus in buses}
        self.state_space = state_space(len(buses), slots)
        self._load(next(iter(self.source.days), None))

    def reset(
        self, seed: int | None = None, options: Info | None = None
    ) -> tuple[dict[str, Observation], Infos]:
        """Start a day. If there are several, `options={"day": ...}` chooses which."""
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        self._load(self.source.choose_day(self._rng, (options or {}).get("day")))
        self.agents = self.possible_agents[:]
        return self._by_agent(self._simulator.reset()), self._infos(0.0, 0.0)

    def step(self, actions: Mapping[str, int]) -> ParallelStep:
        """Carry out the actions and advance to the next decision. A bus with no action waits."""
        require_episode(agents := self.agents)
        require_known_agents(actions, self.action_spaces)
        chosen = [_as_bus_action(actions.get(agent, WAIT)) for agent in agents]
        observations = self._simulator.step_single(chosen)
        self._recorder.record()
        cost, fairness, _, done = self._simulator.rewards.item(0)
        cost, fairness = cost / len(agents), fairness / len(agents)
        if done:
            self.agents = []
        return (
            self._by_agent(observations),
            dict.fromkeys(agents, cost + fairness),
            dict.fromkeys(agents, bool(done)),
            dict.fromkeys(agents, False),
            self._infos(cost, fairness),
        )

    def observation_space(self, agent: str) -> Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        return self.action_spaces[agent]

    def state(self) -> Observations:
        """Return the global state, for centralised training."""
        return global_state(self._simulator.batch)

    def situation(self) -> FlexBusState:
        """Return all that is known now, for the built-in planners.

        It has only the stops that are known, and numbers the requests in the order in which they
        were revealed.
        """
        return self._view.of(self._simulator.situation())

    def plan(self) -> Plan:
        """Return the checked plan of the episode, or raise `RuntimeError` if it has not ended."""
        if not self._simulator.done:
            raise RuntimeError("a plan exists only once the episode has ended")
        return make_plan(self.instance, self._recorder.itineraries(), self._simulator.objective)

    def render(self) -> NDArray[np.uint8] | None:
        if self.render_mode is None:
            return None
        if self.render_mode != "rgb_array":
            raise InputError(f'render_mode {self.render_mode!r} is not supported; use "rgb_array"')
        from flexride.envs.flexbus.render import draw_snapshot

        situation = self._simulator.situation()
        return draw_snapshot(self.instance, situation, self._recorder.itineraries())

    def close(self) -> None:
        """Do nothing, since the environment holds no resources."""

    def _load(self, day: str | None) -> None:
        self.instance = self.source.draw(self._rng, day)
        self.day, situation = day or None, initial_state(self.instance)
        mode, buses = self.settings.observation, len(self.possible_agents)
        self._simulator = FlexBusSimulator([situation], self.slots, mode, vehicles=buses)
        self._view = RevealedView(situation, self.instance.fixed_stops)
        self._recorder = ItineraryRecorder(self._simulator)

    def _by_agent(self, observations: Observations) -> dict[str, Observation]:
        seen, masks = observations[0], self._simulator.batch.masks[0].copy()
        return {
            agent: {"observation": seen[number], "action_mask": masks[number]}
            for number, agent in enumerate(self.possible_agents)
        }

    def _infos(self, cost: float, fairness: float) -> Infos:
        batch, requests = self._simulator.batch, self.instance.requests
        now, legs = batch.clocks["now"].item(0), batch.legs[0]
        outcomes = zip(
            self.possible_agents, legs["illegal"].tolist(), legs["lost"].tolist(), strict=True
        )
        infos: Infos = {
            agent: {
                "time": now,
                "cost_reward": cost,
                "fairness_reward": fairness,
                "illegal_action": illegal,
                "lost_request": None if lost == NOBODY else requests[lost].id,
            }
            for agent, illegal, lost in outcomes
        }
        for number, info in enumerate(infos.values() if self.settings.vehicle_range else ()):
            info["on_duty"] = number < self.instance.vehicles
        return infos


class _FlexBusAecEnv(parallel_to_aec_wrapper[str, Observation, int | None]):
    """PettingZoo's conversion, which by itself would keep a wrong action until the last bus."""

    def step(self, action: int | None) -> None:
        if self.terminations[self.agent_selection]:
            require_no_action(action)
        else:
            action = _as_bus_action(action)
        super().step(action)


def aec_env(**settings: Any) -> AECEnv[str, Observation, int | None]:
    """Return the environment under PettingZoo's AEC API, where the buses choose in turn."""
    return OrderEnforcingWrapper(_FlexBusAecEnv(FlexBusEnv(**settings)))


def _as_bus_action(action: object) -> int:
    if not -(2**63) <= (number := as_action(action)) < 2**63:
        raise ActionError(f"actions must be whole numbers of at most 64 bits, not {number}")
    return number
