"""The results of `evaluate`: making them from the episodes played, and storing them."""

from collections.abc import Mapping, Sequence

import numpy as np

from flexride.core.errors import InputError
from flexride.core.files import JsonObject, StrPath, read_json, require_format, write_json
from flexride.core.plan import Metrics, mean_metrics
from flexride.envs.days import Episode
from flexride.experiments.evaluation.intervals import Floats
from flexride.experiments.evaluation.runner import EpisodeRecord
from flexride.experiments.evaluation.statistics import difference, improvement, scores, summarise
from flexride.experiments.jobs.types import Failed

Attempts = Mapping[Episode, EpisodeRecord | Failed]
Foresight = Sequence[float | Failed | None]
Results = Mapping[str, JsonObject]  # by the agent's label

RESULTS_FILE, RESULTS_FORMAT = "results.json", 1


def summarise_agents(
    played: Mapping[str, Mapping[str, Attempts]], foresight: Foresight
) -> dict[str, JsonObject]:
    """Summarise each agent. `played` has the attempts by the agent's label and the run's name.

    All runs have attempted the same episodes, in the same order.
    """
    results: dict[str, JsonObject] = {}
    for label, runs in played.items():
        results[label] = _result(runs, foresight, results)
    return results


def write_results(path: StrPath, problem_name: str, results: Results) -> None:
    """Store the results of `evaluate`, so that `report` can export them later."""
    write_json(path, {"format": RESULTS_FORMAT, "problem": problem_name, "results": results})


def holds_results(content: JsonObject) -> bool:
    """Tell whether a JSON file looks like one that `read_results` takes."""
    return {"problem", "results"} <= content.keys() or _are_results(content)


def read_results(path: StrPath) -> tuple[str | None, Results]:
    """Return the problem's name and the results. What `eval --json` prints names no problem."""
    if _are_results(content := read_json(path)):
        return None, content
    require_format(path, content.get("format"), RESULTS_FORMAT)
    if not isinstance(content.get("problem"), str) or not isinstance(content.get("results"), dict):
        raise InputError(f"{path}: does not hold the results of eval")
    return content["problem"], content["results"]


def _are_results(content: JsonObject) -> bool:
    return bool(content) and all(isinstance(v, dict) and "suite" in v for v in content.values())


def _result(runs: Mapping[str, Attempts], foresight: Foresight, earlier: Results) -> JsonObject:
    """Summarise one agent. One that failed gets no means: it may have finished the easy days."""
    rows: dict[str, list[Metrics]] = {name: [] for name in runs}
    failures, read = [], set()
    for name, attempts in runs.items():
        for number, (episode, attempt) in enumerate(attempts.items()):
            if isinstance(attempt, Failed):
                where = {"episode": number} | ({"run": name} if len(runs) > 1 else {})
                failures.append(where | episode._asdict() | attempt._asdict())
            else:
                best = None if isinstance(found := foresight[number], Failed) else found
                rows[name].append(attempt["figures"] | {"foresight": best})
                read.update(attempt["read"])
    finished = [row for run in rows.values() for row in run]
    # An episode that an earlier release has stored may lack a figure.
    for key in dict.fromkeys(key for row in finished for key in row):
        for row in finished:
            row.setdefault(key, None)
    result: JsonObject = {"failures": failures, "read": sorted(read), "episodes": finished}
    result |= {"against": {}, "improvement": {}, "runs": dict.fromkeys(runs)}
    if failures:
        return dict.fromkeys(("mean", "standard_error", "scores")) | result

    days = [episode.day for episode in next(iter(runs.values()))]
    result |= summarise(*rows.values(), days=days)
    result["scores"] = scores(*rows.values(), days=days)
    result["runs"] = {
        name: {"mean": mean_metrics(run), "objectives": [row["objective"] for row in run]}
        for name, run in rows.items()
    }
    for label, other in earlier.items():
        if not other["failures"]:
            pair = _objectives(result), _objectives(other)
            result["against"][label] = difference(*pair, days)
            result["improvement"][label] = improvement(*pair, days)
    return result


def _objectives(result: JsonObject) -> Floats:
    return np.array([run["objectives"] for run in result["runs"].values()], float)
