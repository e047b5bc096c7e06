"""The results of `evaluate` in the form that tables and figures show: ranked, and with notes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, Field, TypeAdapter, ValidationError, model_validator

from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.plan import Metrics
from flexride.core.settings import flattened
from flexride.experiments.evaluation.intervals import Floats
from flexride.experiments.evaluation.results import Results
from flexride.experiments.evaluation.statistics import table_of
from flexride.problems.metrics_table import MetricsTable
from flexride.problems.registry import problem_named, problem_names
from flexride.problems.spec import AnyProblem


class Suite(BaseModel):
    """The episodes that were played."""

    name: str
    digest: str
    settings: JsonObject
    seeds: list[int]
    days: list[str | None]

    @property
    def day_count(self) -> int:
        """The number of different days. One without a name is generated, or a table's only day."""
        from_table = any(self.days) or self.settings.get("requests")
        return len(set(self.days)) if from_table else len(self.seeds)


class _Interval(BaseModel):
    low: float | None
    high: float | None


class Estimate(_Interval):
    """A value, and its 95% interval if it has one."""

    value: float


class _Difference(_Interval):
    difference: float


class _Run(BaseModel):
    objectives: list[float]


class AgentResult(BaseModel):
    """What reports use of one agent's results. Keys with defaults may be missing."""

    suite: Suite
    episodes: list[Metrics]
    mean: Metrics | None
    scores: dict[Literal["mean", "iqm", "gap"], Estimate] | None
    against: dict[str, _Difference]
    failures: list[JsonObject]
    read: list[str]
    improvement: dict[str, Estimate] = Field(default_factory=dict)
    runs: dict[str, _Run | None] = Field(default_factory=dict)
    reference: bool = False

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        counts = {len(self.episodes), len(self.suite.seeds), len(self.suite.days)}
        counts |= {len(run.objectives) for run in self.runs.values() if run}
        if self.scores and ("mean" not in self.scores or len(counts) > 1):
            raise ValueError("it needs a mean score, and an objective for each episode")
        return self

    @property
    def run_count(self) -> int:
        return len(self.runs) or 1

    @property
    def objectives(self) -> Floats:
        """The objectives, with a row for each run and a column for each episode."""
        runs = [run.objectives for run in self.runs.values() if run]
        return np.array(runs, float) if runs else table_of([self.episodes])

    @property
    def marks(self) -> str:
        """The signs that follow the agent's name, which `Standings.notes` explains."""
        return " *" * bool(self.read) + " †" * self.reference


class RankedAgent(NamedTuple):
    """An agent that has finished all its episodes."""

    name: str
    result: AgentResult
    mean: Metrics
    scores: Mapping[Literal["mean", "iqm", "gap"], Estimate]


class Standings:
    """The agents of one evaluation. Those that have not failed are `ranked` from best to worst."""

    def __init__(self, results: Results, problem: AnyProblem | None) -> None:
        self.agents = _validated(results)
        self.suite = next(iter(self.agents.values())).suite
        problem = problem or _problem_measuring(self.agents.values())
        self.table = problem.table if problem else MetricsTable()
        self.settings = self.suite.settings
        if problem:
            self.settings = dict(problem.config.with_current_names(self.settings))
        finished = [
            RankedAgent(name, each, each.mean, each.scores)
            for name, each in self.agents.items()
            if each.mean and each.scores
        ]
        self.ranked = sorted(finished, key=lambda agent: agent.scores["mean"].value)

    def title(self, with_settings: bool = True) -> str:
        """Name the suite, its size and digest, and the settings that were changed."""
        episodes, days = len(self.suite.seeds), self.suite.day_count
        size = f"{_counted(episodes, 'episode')} on {_counted(days, 'day')}"
        changes = [
            f"{key}={' '.join(map(str, value)) if isinstance(value, list) else value}"
            for key, value in flattened(self.settings if with_settings else {})
        ]
        return ", ".join([self.suite.name, size, f"digest {self.suite.digest}", *changes])

    def notes(self) -> Iterator[str]:
        """Yield what a reader must know of the intervals, the marks and the missing agents."""
        if names := [each.name for each in self.ranked if each.scores["mean"].low is None]:
            yield f"There is no interval for {_listed(names)}: all episodes had the same objective."
        if self.suite.day_count == 1 and len(names) < len(self.ranked):
            yield "The intervals hold for this one day, and say nothing of other days."
        for name, agent in self.agents.items():
            if agent.read:
                yield f"* {name} used {', '.join(agent.read)}, and so may have known the future."
        if any(agent.reference for agent in self.agents.values()):
            yield "† A stored reference result. Its times were not measured in this evaluation."
        for name, agent in self.agents.items():
            if agent.failures:
                yield f"{name} is not ranked: it failed in {len(agent.failures)} of the episodes."


def _validated(results: Results) -> dict[str, AgentResult]:
    try:
        agents = TypeAdapter(dict[str, AgentResult]).validate_python(results)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"these are not results of eval: {key}: {first['msg']}") from None
    if not agents:
        raise InputError("the results have no agent")
    (first_name, first_agent), *others = agents.items()
    for name, agent in others:
        if agent.suite != first_agent.suite:
            raise InputError(
                f"{name} and {first_name} differ in days or settings; evaluate them together"
            )
    return agents


def _problem_measuring(agents: Iterable[AgentResult]) -> AnyProblem | None:
    """Find the problem by its metrics, since what `evaluate` returns does not name it."""
    metrics = {key for agent in agents for key in agent.mean or ()}
    for problem in map(problem_named, problem_names() if metrics else ()):
        keys = {column.key for column in problem.table.columns}
        if problem.env and keys and keys <= metrics:
            return problem
    return None


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def _listed(names: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
