"""Turning the episodes that agents have played into the results of `evaluate`."""

from collections.abc import Mapping, Sequence

from flexride.core.files import JsonObject
from flexride.envs.days import Episode
from flexride.experiments.evaluation.runner import EpisodeRecord
from flexride.experiments.evaluation.statistics import paired, scores, summarise
from flexride.experiments.jobs.types import Failed

Attempts = Mapping[Episode, EpisodeRecord | Failed]
Foresight = Sequence[float | Failed | None]


def summarise_agents(
    played: Mapping[str, Mapping[str, Attempts]], foresight: Foresight
) -> dict[str, JsonObject]:
    """Summarise each agent. `played` has the attempts by the agent's label and the run's name."""
    results: dict[str, JsonObject] = {}
    for label, runs in played.items():
        (attempts,) = runs.values()
        results[label] = _result(attempts, foresight, results)
    return results


def _result(
    attempts: Attempts, foresight: Foresight, earlier: Mapping[str, JsonObject]
) -> JsonObject:
    """Summarise one agent. One that failed gets no means: it may have finished the easy days."""
    rows, failures, read = [], [], set()
    for number, (episode, attempt) in enumerate(attempts.items()):
        if isinstance(attempt, Failed):
            failures.append({"episode": number} | episode._asdict() | attempt._asdict())
        else:
            best = foresight[number]
            rows.append(
                attempt["figures"] | {"foresight": None if isinstance(best, Failed) else best}
            )
            read.update(attempt["read"])
    result = {"failures": failures, "read": sorted(read), "episodes": rows, "against": {}}
    if failures:
        return dict.fromkeys(("mean", "standard_error", "scores")) | result
    against = {
        name: paired(rows, other["episodes"])
        for name, other in earlier.items()
        if not other["failures"]
    }
    return {**result, **summarise(rows), "scores": scores(rows), "against": against}
