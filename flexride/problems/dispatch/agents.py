"""Dispatch's built-in agents by name."""

from collections.abc import Callable

from flexride.agents.dispatch.baselines import StayAgent
from flexride.agents.dispatch.rebalancer import Rebalancer
from flexride.agents.flexbus.baselines import RandomAgent
from flexride.agents.protocol import Agent
from flexride.problems.dispatch.config import DispatchConfig

AGENTS: dict[str, Callable[[DispatchConfig], Agent]] = {
    "insertion": lambda config: StayAgent(dispatcher="insertion"),
    "rtcg": lambda config: StayAgent(dispatcher="rtcg"),
    "rtcg-paper": lambda config: StayAgent(dispatcher="rtcg", anticipation=0),
    "insertion-rebalance": lambda config: Rebalancer(config.rebalance, dispatcher="insertion"),
    "rtcg-rebalance": lambda config: Rebalancer(config.rebalance, dispatcher="rtcg"),
    "random": lambda config: RandomAgent(),
}
AGENT_SETTINGS = {
    "insertion": ("anticipation",),
    "rtcg": ("anticipation", "rtcg"),
    "rtcg-paper": ("rtcg",),
    "insertion-rebalance": ("anticipation", "rebalance"),
    "rtcg-rebalance": ("anticipation", "rtcg", "rebalance"),
}
