"""Letting agents play: one day, or the same days for a comparison."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

from scipy.special import stdtrit

from flexride.agents.protocol import Agent
from flexride.core.errors import InputError
from flexride.core.files import StrPath
from flexride.core.plan import Metrics, Plan
from flexride.core.threads import side_by_side
from flexride.experiments.interface import Episode, Gym, Report
from flexride.experiments.problems import configure, gym_named
from flexride.experiments.progress import progress_bar
from flexride.experiments.registry import make_agent


def run(
    env: str,
    requests: StrPath | None = None,
    *,
    agent: Agent | str | Path | None = None,
    progress: bool = False,
    **settings: Any,
) -> Plan:
    """Let an agent play a day whose requests are revealed as time passes."""
    gym, config = gym_named(env), configure(env, {"requests": requests, **settings})
    driver = make_agent(gym.default_agent if agent is None else agent, config)
    world = gym.env_for(driver, config)
    with progress_bar("driving", progress) as report:
        return gym.play(world, driver, Episode(config.seed, config.day), report).plan


def evaluate(
    env: str,
    agents: Sequence[Agent | str | Path],
    *,
    episodes: int | None = None,
    progress: bool = False,
    **settings: Any,
) -> dict[str, dict[str, Any]]:
    """For each agent, its figures per episode, and their `mean` and `standard_error`.

    `against` has its paired difference from each agent before it.
    """
    gym, config = gym_named(env), configure(env, settings)
    if episodes is not None and episodes < 1:
        raise InputError(f"episodes must be at least 1, not {episodes}")
    if isinstance(agents, str):
        raise InputError(f"agents must be a list, such as [{agents!r}]")
    named = _named(agents)
    drivers = {name: make_agent(agent, config) for name, agent in named.items()}
    days = gym.days(config, list(drivers.values()), episodes)
    plays = [Episode(evaluation_seed(config.seed, at), day) for at, day in enumerate(days)]
    results: dict[str, dict[str, Any]] = {}
    with progress_bar("evaluating", progress) as report:
        for name, agent in named.items():
            # An agent that was given as an object cannot be made again for a second thread.
            shared = gym.side_by_side and isinstance(agent, str | Path)
            more = min(config.threads, len(plays)) - 1 if shared else 0
            team = [drivers[name], *(make_agent(agent, config) for _ in range(more))]
            rows = _play_all(
                gym, config, team, plays, lambda share: report((len(results) + share) / len(named))
            )
            against = {other: paired(rows, results[other]["episodes"]) for other in results}
            results[name] = summarise(rows) | {"against": against}
    return results


def evaluation_seed(seed: int, episode: int) -> int:
    """Above every seed that `train` accepts, so that no evaluation day was trained on."""
    return ((seed + 1) << 32) + episode


def summarise(rows: Sequence[Mapping[str, float | None]]) -> dict[str, Any]:
    columns = {key: [value for row in rows if (value := row[key]) is not None] for key in rows[0]}
    mean: Metrics = {key: fmean(values) if values else None for key, values in columns.items()}
    error: Metrics = {key: _standard_error(values) for key, values in columns.items()}
    return {"mean": mean, "standard_error": error, "episodes": list(rows)}


def paired(ours: Sequence[Mapping[str, Any]], theirs: Sequence[Mapping[str, Any]]) -> Metrics:
    """The mean difference of objectives, with the ends of its 95% t interval."""
    pairs = zip(ours, theirs, strict=True)
    differences = [one["objective"] - other["objective"] for one, other in pairs]
    mean, error = fmean(differences), _standard_error(differences)
    if error is None:
        return {"difference": mean, "low": None, "high": None}
    reach = float(stdtrit(len(differences) - 1, 0.975)) * error
    return {"difference": mean, "low": mean - reach, "high": mean + reach}


def _standard_error(values: Sequence[float]) -> float | None:
    return stdev(values) / math.sqrt(len(values)) if len(values) > 1 else None


def _play_all(
    gym: Gym, config: Any, team: Sequence[Agent], episodes: Sequence[Episode], report: Report
) -> list[Metrics]:
    """With a thread for each agent of the team."""
    rows: list[Metrics] = []
    idle = [(gym.env_for(agent, config), agent) for agent in team]

    def play(episode: Episode, watch: Report) -> Metrics:
        seat, started = idle.pop(), time.perf_counter()
        played = gym.play(*seat, episode, watch)
        idle.append(seat)
        seconds = time.perf_counter() - started
        counts = {"illegal_actions": played.illegal_actions, "seconds": seconds}
        return played.plan.metrics | counts | played.timings

    for row in side_by_side([partial(play, episode) for episode in episodes], len(team)):
        rows.append(row)
        report(len(rows) / len(episodes))
    return rows


def _named(agents: Iterable[Agent | str | Path]) -> dict[str, Agent | str | Path]:
    named: dict[str, Agent | str | Path] = {}
    for number, agent in enumerate(agents, start=1):
        name = str(agent) if isinstance(agent, str | Path) else type(agent).__name__
        named[f"{name} ({number})" if name in named else name] = agent
    return named
