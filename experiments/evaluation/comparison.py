"""Comparing agents on the same test days."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path

from flexride.core.errors import InputError
from flexride.core.files import JsonObject, StrPath, require_writable
from flexride.core.results_file import ResultsFile
from flexride.experiments.evaluation.results import summarise_agents
from flexride.experiments.evaluation.runner import EpisodeRunner
from flexride.experiments.jobs.running import run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.problems.agent_loading import AgentSource, can_be_remade, name_of, revision_of
from flexride.problems.config import ProblemConfig
from flexride.problems.registry import problem_named

_NOT_OF_THE_SUITE = {"problem", "threads", "device"}


def evaluate_agents(
    config: ProblemConfig,
    agents: Sequence[AgentSource],
    episodes: int | None = None,
    gap: bool = True,
    out: StrPath | None = None,
    ray: str | None = None,
    progress: bool = False,
) -> dict[str, JsonObject]:
    """Return each agent's results. `flexride.evaluate` describes the arguments."""
    problem = problem_named(config.problem)
    env = problem.require_env()
    if episodes is not None and episodes < 1:
        raise InputError(f"episodes must be at least 1, not {episodes}")
    if isinstance(agents, str):
        raise InputError(f"agents must be a list, such as [{agents!r}]")
    workers, config = Workers.of(config, ray), config.replace(threads=1)
    runners = {name: EpisodeRunner(agent, config) for name, agent in _by_name(agents).items()}
    trained_on = {day for r in runners.values() for day in getattr(r.agent, "trained_on", ())}
    source = env.days(config)
    suite = source.test_episodes(config.seed, episodes, trained_on)
    days = {episode: source.fingerprint(episode) for episode in suite}
    labels = {name: f"{name}@{revision_of(r.source, r.agent)}" for name, r in runners.items()}

    # Day by day, so that an agent that does not suit the settings is found out at once.
    anywhere: dict[str, Callable[[], object]] = {}
    here: dict[str, Callable[[], object]] = {}
    for episode, day in days.items():
        for name, runner in runners.items():
            jobs = anywhere if can_be_remade(runner.source) else here
            jobs[f"{labels[name]}/{episode.seed}/{day}"] = partial(runner.attempt, episode)
        if gap:
            anywhere.setdefault(f"foresight/{day}", partial(problem.foresight, config, episode))
    label = "evaluating" if progress else None
    done: JsonObject = run_jobs(anywhere, workers, _episodes_file(out, config), label)
    done |= run_jobs(here, Workers(), label=label)

    description = {
        "name": env.suite if config.requests is None else config.requests.name,
        "digest": hashlib.sha256("".join(days.values()).encode()).hexdigest()[:12],
        "settings": config.model_dump(
            mode="json", exclude_defaults=True, exclude=_NOT_OF_THE_SUITE, by_alias=True
        ),
        "seeds": [episode.seed for episode in suite],
        "days": [episode.day for episode in suite],
    }
    foresight = [done.get(f"foresight/{day}") for day in days.values()]
    played = {
        name: {name: {each: done[f"{label}/{each.seed}/{day}"] for each, day in days.items()}}
        for name, label in labels.items()
    }
    results = summarise_agents(played, foresight)
    for name, result in results.items():
        result["suite"] = description
        if failures := result["failures"]:
            logging.getLogger("flexride").warning("%s failed in %s", name, _describe(failures[0]))
    return results


def _describe(failure: JsonObject) -> str:
    day = f", day {failure['day']}" if failure["day"] else ""
    return f"episode {failure['episode']} (seed {failure['seed']}{day}), {failure['error']}"


def _episodes_file(out: StrPath | None, config: ProblemConfig) -> ResultsFile | None:
    if out is None:
        return None
    require_writable(path := Path(out, "episodes.json"))
    settings = {"flexride": version("flexride"), **config.model_dump(mode="json")}
    return ResultsFile(path, settings, config.upgrade)


def _by_name(agents: Iterable[AgentSource]) -> dict[str, AgentSource]:
    named: dict[str, AgentSource] = {}
    for number, agent in enumerate(agents, start=1):
        name = name_of(agent)
        named[f"{name} ({number})" if name in named else name] = agent
    return named
