"""`EnvSpec`: how the commands make a problem's environment, and which agents can play it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

from flexride.agents.protocol import Agent
from flexride.core.errors import ActionError, InputError
from flexride.core.plan import Metrics, Plan
from flexride.envs.days import DaySource, Episode
from flexride.envs.types import AgentObservations, Info
from flexride.heuristics.search.solver import InstanceT
from flexride.problems.config import Config

Env = TypeVar("Env", bound=Any)  # a PettingZoo or Gymnasium environment that also has `plan()`


class Transition(NamedTuple):
    """The result of one step, summed over all agents. `info` is that of the first."""

    observations: AgentObservations
    reward: float
    illegal_actions: int
    done: bool
    info: Info


class EnvSpec(ABC, Generic[Config, InstanceT, Env]):
    """A problem's PettingZoo parallel environment, with its days and its built-in agents.

    The environment's `reset` gets the name of the day as `options={"day": ...}`. Its `plan()`
    returns the plan of the episode that has ended.

    Attributes:
        suite: The name of the generated test days. Its version rises whenever they change.
        agents: For each built-in agent, a function that makes it from the settings.
        default_agent: The agent of `run` and `demos` when none is named.
        required_settings: The keys of an agent's `env_settings` that override the user's.
        preferred_settings: The keys of an agent's `env_settings` that the user's override.
        agent_settings: For a built-in agent, the settings and groups that only steer that agent.
        fast_settings: Settings that save time when the score does not count.
    """

    suite: str
    agents: Mapping[str, Callable[[Config], Agent]]
    default_agent: str
    required_settings: tuple[str, ...] = ()
    preferred_settings: tuple[str, ...] = ()
    agent_settings: Mapping[str, tuple[str, ...]] = {}
    fast_settings: Mapping[str, object] = {}

    @abstractmethod
    def days(self, config: Config) -> DaySource[Any, Any]:
        """Return the source of the days that are played."""

    @abstractmethod
    def make(self, config: Config) -> Env:
        """Make the environment."""

    def instance(self, env: Env, episode: Episode) -> InstanceT:
        """Return the instance of the episode that the environment has just played."""
        instance: InstanceT = env.instance
        return instance

    def reset(self, env: Env, episode: Episode) -> AgentObservations:
        return self.by_agent(env.reset(seed=episode.seed, options={"day": episode.day})[0])

    def step(self, env: Env, actions: Mapping[str, int]) -> Transition:
        return self.transition(env, env.step(actions))

    def by_agent(self, observations: Any) -> AgentObservations:
        """Return the environment's observations as an agent gets them."""
        return dict(observations)

    def transition(self, env: Env, outcome: Any) -> Transition:
        """Summarise what the environment's `step` has just returned."""
        observations, rewards, _, _, infos = outcome
        illegal = sum(info.get("illegal_action", False) for info in infos.values())
        first = infos.get(env.possible_agents[0], {})
        return Transition(observations, sum(rewards.values()), illegal, not env.agents, first)

    def plan(self, env: Env) -> Plan:
        plan: Plan = env.plan()
        return plan

    def progress(self, env: Env, info: Info) -> float:
        """Return the share of the running episode that has been played."""
        return 0.0

    def observation_seconds(self, env: Env) -> float:
        """Return the time spent on the last observation that counts as part of the decision."""
        return 0.0

    def timings(self, env: Env) -> Metrics:
        """Return the environment's own timings of the episode that has ended."""
        return {}

    def demonstrator(self, make_agent: Callable[[Config], Agent], config: Config) -> Agent:
        """Make an expert whose episodes can be stored as arrays."""
        return make_agent(config)

    def storable_action(self, action: int) -> int:
        """Return an expert's action, or raise `InputError` if an array cannot hold it."""
        return action

    # The methods below are the same for all problems.

    def own_settings(self, agent: str) -> tuple[str, ...]:
        """Return the settings that a built-in agent or a run folder takes as arguments."""
        return (*self.agent_settings.get(agent, ()), *self.preferred_settings, "device")

    def make_for(self, agent: Agent, config: Config) -> Env:
        """Make the environment that an agent needs."""
        return self.make(self.config_for(agent, config))

    def config_for(self, agent: Agent, config: Config) -> Config:
        """Merge an agent's `env_settings` into the user's settings.

        The user's value wins, unless the key is in `required_settings`. Lists are joined.
        """
        own = config.with_current_names(getattr(agent, "env_settings", {}))
        allowed = dict.fromkeys([*self.required_settings, *self.preferred_settings])
        for key in own.keys() - allowed.keys():
            listed = ", ".join(allowed) or "nothing"
            raise InputError(f"an agent's env_settings may set {listed}, but not {key}")
        settings = {key: getattr(config, key) for key in config.model_fields_set}
        for key, value in own.items():
            if isinstance(given := settings.get(key), tuple) and isinstance(value, tuple | list):
                settings[key] = (*given, *value)
            elif given is None or key in self.required_settings:
                settings[key] = value
        return config.of(settings)


class GymnasiumEnvSpec(EnvSpec[Config, InstanceT, Env]):
    """An `EnvSpec` for a Gymnasium environment, whose one agent is called `agent_name`."""

    agent_name = "agent"

    def step(self, env: Env, actions: Mapping[str, int]) -> Transition:
        name = self.agent_name
        if not hasattr(actions, "get") or actions.get(name) is None:
            raise ActionError(f'an agent must answer with {{"{name}": action}}, not {actions!r}')
        return self.transition(env, env.step(actions[name]))

    def by_agent(self, observations: Any) -> AgentObservations:
        return {self.agent_name: observations}

    def transition(self, env: Env, outcome: Any) -> Transition:
        observation, reward, terminated, truncated, info = outcome
        illegal, done = info.get("illegal_action", False), terminated or truncated
        return Transition(self.by_agent(observation), reward, illegal, done, info)
