"""What a problem gives to the commands, which know no problem themselves."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from flexride.agents.protocol import Agent
from flexride.core.plan import Metrics, Plan
from flexride.core.settings import Settings

Report = Callable[[float], None]  # takes the share of the work that is done


class Running(Settings):
    """The settings of every problem that agents play."""

    seed: int = Field(
        default=0, ge=0, lt=2**31, description="For the day drawn and every random choice."
    )
    threads: int = Field(default=1, ge=1, le=1024, description="Cores to use.")
    device: str = Field(default="auto", description="auto, cpu, cuda, cuda:N or mps.")


class Episode(NamedTuple):
    seed: int
    day: str | None = None


class Played(NamedTuple):
    plan: Plan
    steps: int
    illegal_actions: int
    timings: Metrics = {}  # noqa: RUF012


def decision_times(seconds: Sequence[float]) -> Metrics:
    return {"decision_ms": 1000 * float(np.quantile(seconds, 0.99))}


class Gym(NamedTuple):
    """Each function takes the problem's config where it has `Any`, but `play` its environment.

    `days` has an entry for each episode that these agents are to be judged on.
    """

    default_agent: str
    agents: Mapping[str, Callable[[Any], Agent]]
    trained: Callable[[Path, Any], Agent]
    env_for: Callable[[Agent, Any], Any]
    play: Callable[[Any, Agent, Episode, Report], Played]
    days: Callable[[Any, Sequence[Agent], int | None], list[str | None]]
    side_by_side: bool = False  # Whether `threads` means episodes at once.


class Problem(NamedTuple):
    config: type[Settings]
    solve: Callable[[Any, str | None, float | None], Plan]
    check: Callable[[Any, Plan], Metrics]
    default_solver: Callable[[Any], str]
    gym: Gym | None = None
