"""The stored results of the built-in agents on a task's test days."""

import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError, model_validator

from flexride.core.errors import InputError
from flexride.core.files import JsonObject, read_json, require_format, write_atomically
from flexride.core.plan import Metrics
from flexride.envs.days import Episode
from flexride.experiments.evaluation.results import Attempts, Results
from flexride.problems import tasks
from flexride.problems.tasks import Task

SCORES_FORMAT = 1
_PACKAGES = ("flexride", "numba", "numpy", "torch")


class ReferenceScores(BaseModel):
    """A task's file of scores. Each list has an entry for each day."""

    task: str
    settings: JsonObject
    made_with: dict[str, str]
    fingerprints: list[str]
    foresight: list[float]
    agents: dict[str, list[Metrics]]

    @model_validator(mode="after")
    def _has_every_day(self) -> Self:
        if {len(self.foresight), *map(len, self.agents.values())} != {len(self.fingerprints)}:
            raise ValueError("some days are missing")
        return self

    @classmethod
    def of(cls, task: Task, fingerprints: list[str], results: Results) -> Self:
        """Take the scores from the results of `evaluate` on all of a task's days."""
        versions = {"machine": f"{platform.system()} {platform.machine()}"}
        versions |= {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES}
        return cls(
            task=task.name,
            settings=task.settings,
            made_with=versions,
            fingerprints=fingerprints,
            foresight=[row["foresight"] for row in results[task.agents[0]]["episodes"]],
            agents={name: list(map(_stored_row, results[name]["episodes"])) for name in results},
        )

    def write(self, folder: Path) -> None:
        """Write the file with a line for each episode, which keeps it small and easy to compare."""
        text = json.dumps({"format": SCORES_FORMAT} | self.model_dump(), separators=(",", ":"))
        write_atomically(folder / f"{self.task}.json", text.replace('{"', '\n{"').lstrip() + "\n")

    def attempts(self, days: Mapping[Episode, str]) -> dict[str, Attempts]:
        """Return each agent's episodes on the first days, which are given with fingerprints."""
        for number, (ours, stored) in enumerate(
            zip(days.values(), self.fingerprints, strict=False)
        ):
            if ours != stored:
                raise InputError(
                    f"test day {number} of {self.task} is not the day of its stored scores, so "
                    "they cannot be paired; a release of NumPy may draw other days than "
                    f"{self.made_with.get('numpy')}, with which they were made"
                )
        return {
            name: {day: {"figures": row, "read": []} for day, row in zip(days, rows, strict=False)}
            for name, rows in self.agents.items()
        }


def read_scores(task: Task) -> ReferenceScores:
    """Read the scores that ship with a task, and refuse those of other settings or agents."""
    content = read_json(path := tasks.TASKS / f"{task.name}.json")
    require_format(path, content.get("format"), SCORES_FORMAT)
    remedy = (
        f"install flexride again, or run `flexride tasks {task.name} --regenerate {path.parent}`"
    )
    try:
        scores = ReferenceScores.model_validate(content)
    except ValidationError:
        raise InputError(f"{path}: is damaged; {remedy}") from None
    stored = scores.task, scores.settings, len(scores.fingerprints), list(scores.agents)
    if stored != (task.name, task.settings, task.days, task.agents):
        raise InputError(f"{path}: was made for other settings, days or agents; {remedy}")
    return scores


def _stored_row(row: Metrics) -> Metrics:
    """Round all but the objective, which must tie with that of the same agent played again."""
    rounded = {key: value and round(value, 4) for key, value in row.items() if key != "foresight"}
    return rounded | {"objective": row["objective"]}
