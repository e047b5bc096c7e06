"""Judging agents on a task, and making the task's reference scores."""

from pathlib import Path
from statistics import fmean

from flexride.core.errors import InputError, TrialError
from flexride.core.files import JsonObject, require_writable
from flexride.core.settings import Values
from flexride.experiments.evaluation.comparison import EvaluationOptions, evaluate_agents
from flexride.experiments.evaluation.reference_scores import ReferenceScores, read_scores
from flexride.problems.agent_loading import Agents
from flexride.problems.registry import problem_named
from flexride.problems.tasks import Task


def evaluate_on_task(
    task: Task, settings: Values, agents: Agents, options: EvaluationOptions
) -> dict[str, JsonObject]:
    """Return the results of the task's reference agents, and then those of `agents`."""
    episodes = task.days if options.episodes is None else options.episodes
    if episodes > task.days:
        raise InputError(
            f"{task.name} has {task.days} test days, so {episodes} episodes are too many"
        )
    options = options._replace(episodes=episodes)
    return evaluate_agents(task.configure(settings), agents, options, read_scores(task))


def describe_task(task: Task) -> JsonObject:
    """Return what `flexride.tasks` says of a task."""
    scores = read_scores(task)
    means = {
        name: fmean(float(row["objective"] or 0) for row in rows)
        for name, rows in scores.agents.items()
    }
    references = dict(sorted(means.items(), key=lambda item: item[1]))
    described = task.model_dump(exclude={"name", "agents"})
    return described | {"references": references, "made_with": scores.made_with}


def regenerate_scores(task: Task, folder: Path, threads: int = 1, progress: bool = False) -> None:
    """Let the task's reference agents play all its days, and write their scores into a folder."""
    require_writable(folder / f"{task.name}.json")
    config = task.configure({"threads": threads})
    results = evaluate_agents(config, task.agents, EvaluationOptions(task.days, progress=progress))
    if failed := [name for name, result in results.items() if result["failures"]]:
        raise TrialError(f"{task.name}: {', '.join(failed)} failed, so no scores are written")
    source = problem_named(task.problem).require_env().days(config)
    fingerprints = list(map(source.fingerprint, source.test_episodes(config.seed, task.days)))
    ReferenceScores.of(task, fingerprints, results).write(folder)
