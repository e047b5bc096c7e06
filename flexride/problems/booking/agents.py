"""The booking agents by name. Torch is loaded only for those that need it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from flexride.agents import booking
from flexride.agents.booking.baselines import (
    CheapestWindow,
    LookaheadWindow,
    NaiveWindow,
    RandomWindow,
)
from flexride.agents.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError
from flexride.envs.booking.settings import BOOKING_OBSERVATION_SETTINGS
from flexride.problems.booking.config import BookingConfig

_USUAL_FUTURES = 16
_SHIPPED = Path(booking.__file__).with_name("town.safetensors")


def _shipped(config: BookingConfig) -> Agent:
    return _scoring_agent(read_checkpoint(_SHIPPED), config, {})


def ship(run: str) -> None:
    """Make a run's network the one that `dqn` uses."""
    groups, notes = RunFolder(run).read_checkpoint()
    write_checkpoint(_SHIPPED, Checkpoint({"network": groups["network"]}, notes))


AGENTS: dict[str, Callable[[BookingConfig], Agent]] = {
    "naive": lambda config: NaiveWindow(),
    "random": lambda config: RandomWindow(),
    "cheapest": lambda config: CheapestWindow(),
    "lookahead": lambda config: LookaheadWindow(config.futures or _USUAL_FUTURES),
    "dqn": _shipped,
}


def trained_agent(run: Path, config: BookingConfig) -> Agent:
    """It brings the run's past days along, unless it is put to work at another depot."""
    folder = RunFolder(run)
    at_home = folder.config().base == config.base
    more = {"history": folder.history} if at_home else {}
    return _scoring_agent(folder.read_checkpoint(), config, more)


def settings_for(agent: Agent, config: BookingConfig) -> dict[str, Any]:
    """The environment's settings, with the agent's own where the user has given none."""
    view = dict(getattr(agent, "env_settings", {}))
    for key in view.keys() - {*BOOKING_OBSERVATION_SETTINGS, "history"}:
        raise InputError(
            f"an agent's env_settings may set {', '.join(BOOKING_OBSERVATION_SETTINGS)} and history, not {key}"
        )
    given = {
        key for key in config.model_fields_set - {"choice"} if getattr(config, key) is not None
    }
    return config.env_settings() | {key: view[key] for key in view.keys() - given}


def _scoring_agent(checkpoint: Checkpoint, config: BookingConfig, more: dict[str, Path]) -> Agent:
    from flexride.agents.booking.scorer import ScoringAgent
    from flexride.agents.devices import choose_device

    agent = ScoringAgent.from_checkpoint(checkpoint, choose_device(config.device, 1))
    agent.env_settings |= more
    return agent
