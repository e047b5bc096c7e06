"""Comparing agents on the same test days."""

import hashlib
import logging
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

from flexride.core.errors import InputError
from flexride.core.files import JsonObject, StrPath, require_writable
from flexride.envs.days import Episode
from flexride.experiments.evaluation.lineup import make_lineup, wrappers_by_label
from flexride.experiments.evaluation.reference_scores import ReferenceScores
from flexride.experiments.evaluation.results import (
    RESULTS_FILE,
    Attempts,
    Foresight,
    summarise_agents,
    write_results,
)
from flexride.experiments.evaluation.runner import EpisodeRecord, EpisodeRunner, PlayOptions
from flexride.experiments.evaluation.stored_episodes import (
    drop_outdated,
    episodes_file,
    inputs_digest,
    revision_of,
)
from flexride.experiments.evaluation.time_limit import require_decision_limit, too_slow
from flexride.experiments.evaluation.used_files import forget_changed_modules
from flexride.experiments.jobs.running import run_jobs
from flexride.experiments.jobs.types import Failed, Workers
from flexride.problems.agent_loading import Agents, can_be_remade
from flexride.problems.config import ProblemConfig
from flexride.problems.registry import problem_named
from flexride.problems.wrappers import Wrappers

Runners = dict[str, dict[str, EpisodeRunner]]  # by the agent's label, and by the run's name
Played = dict[str, dict[str, Attempts]]  # in the same way

_NOT_OF_THE_SUITE = {"problem", "threads", "device"}


class EvaluationOptions(NamedTuple):
    """How agents are compared. `flexride.evaluate` describes each option."""

    episodes: int | None = None
    gap: bool = True
    out: StrPath | None = None
    ray: str | None = None
    progress: bool = False
    wrappers: Wrappers = ()
    decision_limit: float | None = None


def evaluate_agents(
    config: ProblemConfig,
    agents: Agents,
    options: EvaluationOptions,
    references: ReferenceScores | None = None,
) -> dict[str, JsonObject]:
    """Return each agent's results, after those of a task's `references`."""
    env = problem_named(config.problem).require_env()
    if options.episodes is not None and options.episodes < 1:
        raise InputError(f"episodes must be at least 1, not {options.episodes}")
    require_decision_limit(options.decision_limit)
    if options.out is not None:
        require_writable(Path(options.out, RESULTS_FILE))
    workers, config = Workers.of(config, options.ray), config.replace(threads=1)
    runners = _runners(agents, config, options)
    made = [runner.agent for runs in runners.values() for runner in runs.values()]
    trained_on = {day for agent in made for day in getattr(agent, "trained_on", ())}
    source = env.days(config)
    suite = source.test_episodes(config.seed, options.episodes, trained_on)
    days = {episode: source.fingerprint(episode) for episode in suite}

    stored: Played = {}
    for name, attempts in references.attempts(days).items() if references else ():
        stored[f"{name} (reference)" if name in runners else name] = {name: attempts}
    to_solve = options.gap and references is None
    played, foresight = _play(runners, days, config, options._replace(gap=to_solve), workers)
    if references and options.gap:
        foresight = references.foresight

    results = summarise_agents(stored | played, foresight)
    name = env.suite if config.requests is None else config.requests.name
    description = _describe_suite(references.task if references else name, config, days)
    for label, result in results.items():
        result |= {"suite": description, "reference": label in stored}
        if failures := result["failures"]:
            logging.getLogger("flexride").warning("%s failed in %s", label, _describe(failures[0]))
    if options.out is not None:
        write_results(Path(options.out, RESULTS_FILE), config.problem, results)
    return results


def _runners(agents: Agents, config: ProblemConfig, options: EvaluationOptions) -> Runners:
    lineup = make_lineup(agents, config)
    wrappers = wrappers_by_label(options.wrappers, lineup, config)
    forget_changed_modules()
    runners: Runners = {}
    for label, runs in lineup.items():
        how = PlayOptions(tuple(wrappers[label]), options.decision_limit, options.out is not None)
        runners[label] = {name: EpisodeRunner(agent, config, how) for name, agent in runs.items()}
    return runners


def _play(
    runners: Runners,
    days: Mapping[Episode, str],
    config: ProblemConfig,
    options: EvaluationOptions,
    workers: Workers,
) -> tuple[Played, Foresight]:
    """Play the episodes that are not stored. A key has all that its result depends on."""
    starts: dict[EpisodeRunner, str] = {}
    for name, runner in (item for runs in runners.values() for item in runs.items()):
        start = f"{name}@{revision_of(runner) if options.out is not None else ''}"
        starts[runner] = f"{len(starts)}: {start}" if start in starts.values() else start
    record, solved = None, "foresight"
    if options.out is not None:
        record, solved = episodes_file(options.out, config), solved + inputs_digest(config)
        drop_outdated(record, starts)

    # Day by day, so that an agent that does not suit the settings is found out at once.
    anywhere: dict[str, Callable[[], object]] = {}
    here: dict[str, Callable[[], object]] = {}
    for episode, day in days.items():
        for runner, start in starts.items():
            jobs = anywhere if can_be_remade(runner.source) else here
            jobs[f"{start}/{episode.seed}/{day}"] = partial(runner.attempt, episode)
        if options.gap:
            solve = partial(problem_named(config.problem).foresight, config, episode)
            anywhere.setdefault(f"{solved}/{day}", solve)
    label = "evaluating" if options.progress else None
    done: JsonObject = run_jobs(anywhere, workers, record, label)
    done |= run_jobs(here, Workers(), label=label)

    def attempts(runner: EpisodeRunner) -> Attempts:
        found = {each: done[f"{starts[runner]}/{each.seed}/{day}"] for each, day in days.items()}
        return {each: _within(runner.decision_limit, found[each]) for each in days}

    played = {
        label: {name: attempts(runner) for name, runner in runs.items()}
        for label, runs in runners.items()
    }
    return played, [done.get(f"{solved}/{day}") for day in days.values()]


def _within(limit: float, attempt: EpisodeRecord | Failed) -> EpisodeRecord | Failed:
    """Fail a stored episode that was played under a longer decision limit, and has needed it."""
    if isinstance(attempt, Failed) or attempt.get("slowest", 0) <= limit:
        return attempt
    return Failed(f"as it was stored: {too_slow(limit)}")


def _describe_suite(name: str, config: ProblemConfig, days: Mapping[Episode, str]) -> JsonObject:
    return {
        "name": name,
        "digest": hashlib.sha256("".join(days.values()).encode()).hexdigest()[:12],
        "settings": config.model_dump(
            mode="json", exclude_defaults=True, exclude=_NOT_OF_THE_SUITE, by_alias=True
        ),
        "seeds": [episode.seed for episode in days],
        "days": [episode.day for episode in days],
    }


def _describe(failure: JsonObject) -> str:
    where = "".join(f", {key} {failure[key]}" for key in ("day", "run") if failure.get(key))
    return f"episode {failure['episode']} (seed {failure['seed']}{where}), {failure['error']}"
