"""Booking's built-in agents by name. Torch is imported only for those that need it."""

from collections.abc import Callable
from pathlib import Path

from flexride.agents import booking
from flexride.agents.booking.baselines import (
    CheapestWindow,
    LookaheadWindow,
    NaiveWindow,
    RandomWindow,
)
from flexride.agents.checkpoints import Checkpoint, read_checkpoint
from flexride.agents.protocol import Agent
from flexride.core.settings import Values
from flexride.problems.booking.config import BookingConfig

PRETRAINED = Path(booking.__file__).with_name("town.safetensors")
_DEFAULT_FUTURES = 16


def scoring_agent(checkpoint: Checkpoint, config: BookingConfig, env_settings: Values) -> Agent:
    """Make the agent that follows a checkpoint's cost network, with more `env_settings`."""
    from flexride.agents.booking.scorer import ScoringAgent

    agent = ScoringAgent.from_checkpoint(checkpoint, config.torch_device(threads=1))
    agent.env_settings |= env_settings
    return agent


AGENTS: dict[str, Callable[[BookingConfig], Agent]] = {
    "naive": lambda config: NaiveWindow(),
    "random": lambda config: RandomWindow(),
    "cheapest": lambda config: CheapestWindow(),
    "lookahead": lambda config: LookaheadWindow(config.futures or _DEFAULT_FUTURES),
    "dqn": lambda config: scoring_agent(read_checkpoint(PRETRAINED), config, {}),
}
