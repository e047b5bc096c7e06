"""The dispatch agents by name. Torch is loaded only for a trained one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from flexride.agents.dispatch.baselines import StayAgent
from flexride.agents.dispatch.rebalancer import Rebalancer
from flexride.agents.flexbus.baselines import RandomAgent
from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError
from flexride.envs.dispatch.settings import DISPATCH_POLICY_SETTINGS
from flexride.problems.dispatch.config import DispatchConfig

_METHOD = ("dispatcher", "anticipation")

AGENTS: dict[str, Callable[[DispatchConfig], Agent]] = {
    "insertion": lambda config: StayAgent(dispatcher="insertion"),
    "rtcg": lambda config: StayAgent(dispatcher="rtcg"),
    "rtcg-paper": lambda config: StayAgent(dispatcher="rtcg", anticipation=0),
    "insertion-rebalance": lambda config: Rebalancer(config.rebalance, dispatcher="insertion"),
    "rtcg-rebalance": lambda config: Rebalancer(config.rebalance, dispatcher="rtcg"),
    "random": lambda config: RandomAgent(),
}


def trained_agent(run: Path, config: DispatchConfig) -> Agent:
    from flexride.agents.devices import choose_device
    from flexride.agents.dispatch.policy import ZonePolicyAgent

    checkpoint = RunFolder(run).read_checkpoint()
    return ZonePolicyAgent.from_checkpoint(checkpoint, choose_device(config.device, 1))


def settings_for(agent: Agent, config: DispatchConfig) -> dict[str, Any]:
    """The environment's settings, with the agent's method, and its view unless one is given."""
    own = dict(getattr(agent, "env_settings", {}))
    for key in own.keys() - {*DISPATCH_POLICY_SETTINGS, *_METHOD}:
        raise InputError(
            f"an agent's env_settings may set {', '.join(DISPATCH_POLICY_SETTINGS + _METHOD)}, not {key}"
        )
    given = config.model_fields_set & {*DISPATCH_POLICY_SETTINGS}
    return config.env_settings() | {key: own[key] for key in own.keys() - given}
