"""Comparing agents on the same days."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

from flexride.agents.protocol import Agent
from flexride.core.errors import InputError
from flexride.core.plan import Metrics
from flexride.experiments.config import Config
from flexride.experiments.planning import env_for, play
from flexride.experiments.progress import progress_bar
from flexride.experiments.registry import make_agent

_DRAWN_EPISODES = 10


def evaluate(
    env: str,
    agents: Sequence[Agent | str | Path],
    *,
    episodes: int | None = None,
    progress: bool = False,
    **settings: Any,
) -> dict[str, dict[str, Any]]:
    """For each agent, its figures per episode, and their `mean` and `standard_error`.

    There are ten drawn days by default, or one episode of the day in a request table.
    """
    config = Config.for_problem(env, settings)
    if episodes is None:
        episodes = _DRAWN_EPISODES if config.requests is None else 1
    if episodes < 1:
        raise InputError(f"episodes must be at least 1, not {episodes}")
    if isinstance(agents, str):
        raise InputError(f"agents must be a list, such as [{agents!r}]")
    drivers = {name: make_agent(agent, config) for name, agent in _named(agents).items()}
    results = {}
    with progress_bar("evaluating", progress) as report:
        for done, (name, driver) in enumerate(drivers.items()):
            world, rows = env_for(driver, config), []
            for episode in range(episodes):
                seed, started = evaluation_seed(config.seed, episode), time.perf_counter()
                plan, _, illegal = play(world, driver, seed)
                seconds = time.perf_counter() - started
                rows.append(plan.metrics | {"illegal_actions": illegal, "seconds": seconds})
                report((done + (episode + 1) / episodes) / len(drivers))
            results[name] = summarise(rows)
    return results


def evaluation_seed(seed: int, episode: int) -> int:
    """Above every seed that `train` accepts, so that no evaluation day was trained on."""
    return ((seed + 1) << 32) + episode


def summarise(rows: Sequence[Mapping[str, float | None]]) -> dict[str, Any]:
    columns = {key: [value for row in rows if (value := row[key]) is not None] for key in rows[0]}
    mean: Metrics = {key: fmean(values) if values else None for key, values in columns.items()}
    error: Metrics = {
        key: stdev(values) / math.sqrt(len(values)) if len(values) > 1 else None
        for key, values in columns.items()
    }
    return {"mean": mean, "standard_error": error, "episodes": list(rows)}


def _named(agents: Iterable[Agent | str | Path]) -> dict[str, Agent | str | Path]:
    named: dict[str, Agent | str | Path] = {}
    for number, agent in enumerate(agents, start=1):
        name = str(agent) if isinstance(agent, str | Path) else type(agent).__name__
        named[f"{name} ({number})" if name in named else name] = agent
    return named
