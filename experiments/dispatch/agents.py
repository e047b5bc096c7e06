"""The dispatch agents by name. Torch is loaded only for a trained one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from flexride.agents.dispatch.rebalancer import Rebalancer
from flexride.agents.dispatch.rules import Stay
from flexride.agents.flexbus.rules import RandomAgent
from flexride.agents.protocol import Agent
from flexride.core.errors import InputError
from flexride.envs.dispatch.settings import VIEW
from flexride.experiments.dispatch.config import DispatchConfig
from flexride.experiments.run_folder import RunFolder

_METHOD = ("dispatcher", "anticipation")

AGENTS: dict[str, Callable[[DispatchConfig], Agent]] = {
    "insertion": lambda config: Stay(dispatcher="insertion"),
    "rtcg": lambda config: Stay(dispatcher="rtcg"),
    "rtcg-paper": lambda config: Stay(dispatcher="rtcg", anticipation=0),
    "insertion-rebalance": lambda config: Rebalancer(config.rebalance, dispatcher="insertion"),
    "rtcg-rebalance": lambda config: Rebalancer(config.rebalance, dispatcher="rtcg"),
    "random": lambda config: RandomAgent(),
}


def trained_agent(run: Path, config: DispatchConfig) -> Agent:
    from flexride.agents.devices import choose_device
    from flexride.agents.dispatch.policy import PolicyAgent

    checkpoint = RunFolder(run).read_checkpoint()
    return PolicyAgent.from_checkpoint(checkpoint, choose_device(config.device, 1))


def settings_for(agent: Agent, config: DispatchConfig) -> dict[str, Any]:
    """The environment's settings, with the agent's method, and its view unless one is given."""
    own = dict(getattr(agent, "env_settings", {}))
    for key in own.keys() - {*VIEW, *_METHOD}:
        raise InputError(f"an agent's env_settings may set {', '.join(VIEW + _METHOD)}, not {key}")
    given = config.model_fields_set & {*VIEW}
    return config.env_settings() | {key: own[key] for key in own.keys() - given}
