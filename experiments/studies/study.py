"""`Study`, a paper's experiments as a list of trials, and the one function that runs a study."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from matplotlib.figure import Figure

from flexride.agents.run_folder import RunFolder
from flexride.core.digests import digest_of
from flexride.core.errors import InputError
from flexride.core.files import JsonObject, require_writable, write_atomically
from flexride.core.printing import print_rows
from flexride.core.results_file import ResultsFile
from flexride.core.settings import Values, merged
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Jobs, Workers
from flexride.problems.config import Config
from flexride.problems.spec import ProblemSpec, require_time_limit

Report = TypeVar("Report")  # what `--json` prints
Rows = list[JsonObject]
Tables = dict[str, Rows]  # by a name such as "table 4"
Files = Iterator[tuple[str, Figure | str]]  # each a name, with a picture or a text

_QUICK_SECONDS = 0.2


class StudyOptions(NamedTuple):
    """The arguments of `flexride study`. None leaves the choice to the study."""

    name: str
    settings: Mapping[str, object] = {}
    agent: str | None = None
    figure: Sequence[int] | None = None
    table: Sequence[int] | None = None
    episodes: int | None = None
    seeds: int | None = None
    time_limit: float | None = None
    out: Path | None = None
    ray: str | None = None
    quick: bool = False


class Study(ABC, Generic[Config, Report]):
    """A list of trials, and the report that is made from their results.

    A subclass declares the attributes below. In an instance, `agent`, `episodes`, `seeds` and
    `time_limit` hold the user's choices, and `parts` names the chosen figures and tables.

    Attributes:
        problem: The problem whose settings the study takes.
        takes: Which of `agent`, `seeds` and `time_limit` the user may choose.
        figures: The numbers that `--figure` takes.
        tables: The numbers that `--table` takes.
        agent: The agent that is studied.
        episodes: The number of days. None means the problem's test days.
        seeds: The number of runs on each day.
        time_limit: The seconds that each solver gets.
        quick_episodes: The number of days under `--quick`.
        quick_settings: The default settings under `--quick`.
        quick_days: More of those, for days that are generated.
        default_folder: The folder in `runs` that is used without `--out`, if there is one.
    """

    problem: ProblemSpec[Config, Any]
    takes: tuple[str, ...] = ()
    figures: Sequence[int] = ()
    tables: Sequence[int] = ()
    agent = ""
    episodes: int | None = None
    seeds = 1
    time_limit = 60.0
    quick_episodes: int | None = None
    quick_settings: Mapping[str, object] = {}
    quick_days: Mapping[str, object] = {}
    default_folder: str | None = None

    def __init__(self, options: StudyOptions) -> None:
        self._check(options)
        self.options, self.settings, self.quick = options, options.settings, options.quick
        if self.quick:
            self.episodes, self.seeds, self.time_limit = self.quick_episodes, 1, _QUICK_SECONDS
            days = {} if self.settings.get("requests") else self.quick_days
            self.settings = merged({**self.quick_settings, **days}, self.settings)
        self.agent = options.agent or self.agent
        self.episodes = options.episodes or self.episodes
        self.seeds = options.seeds or self.seeds
        self.time_limit = options.time_limit or self.time_limit
        chosen = _parts("figure", options.figure) + _parts("table", options.table)
        self.parts = chosen or _parts("table", self.tables) + _parts("figure", self.figures)
        self.folder = options.out
        if self.folder is None and self.default_folder is not None:
            self.folder = Path("runs", self.default_folder + "-quick" * self.quick)
        if self.folder is not None:
            require_writable(self.folder / "study.json")
        config = self.configure()
        self.workers, self.config = Workers.of(config, options.ray), config.replace(threads=1)

    def configure(self) -> Config:
        """Validate the settings, and refuse those that the study cannot use."""
        return self.problem.configure(self.settings)

    @abstractmethod
    def trials(self) -> Jobs[object]:
        """Return the trials, by the names under which their results are stored as JSON."""

    @abstractmethod
    def report(self, results: JsonObject) -> Report:
        """Gather the results of the trials."""

    @abstractmethod
    def show(self, report: Report) -> None:
        """Print a report as tables."""

    @abstractmethod
    def files(self, report: Report) -> Files:
        """Yield the pictures and tables that are written into the study's folder."""

    def terms(self) -> Values:
        """Return all that stored results must agree with to be used again."""
        return self.config.model_dump(mode="json")

    def inputs(self) -> dict[str, str]:
        """Return the digests of the files that the settings name, and of the agent's weights."""
        paths = self.config.paths()
        if self.agent:
            paths["agent"] = RunFolder(self.agent).checkpoint
        return {name: digest_of(path) for name, path in paths.items() if path.exists()}

    def upgrade(self, terms: JsonObject) -> Values:
        """Bring the terms that an earlier release stored into today's form."""
        return self.config.upgrade(terms)

    def config_with(self, changes: Values, defaults: Values | None = None) -> Config:
        """Return a trial's settings: the user's, over the `defaults` and under the `changes`."""
        settings = merged(merged(defaults or {}, self.settings), changes)
        return self.problem.configure(settings | {"threads": 1})

    def _check(self, options: StudyOptions) -> None:
        for name, count in (("episodes", options.episodes), ("seeds", options.seeds)):
            if count is not None and count < 1:
                raise InputError(f"{name} must be at least 1, not {count}")
        for name in ("agent", "seeds", "time_limit"):
            if getattr(options, name) is not None and name not in self.takes:
                raise InputError(f"study {options.name} takes no --{name.replace('_', '-')}")
        for name, known in (("figure", self.figures), ("table", self.tables)):
            if not {*(getattr(options, name) or ())} <= {*known}:
                choice = f"--{name} {', '.join(map(str, known))} only" if known else f"no --{name}"
                raise InputError(f"study {options.name} takes {choice}")
        require_time_limit(options.time_limit)


AnyStudy = Study[Any, Any]


class TableStudy(Study[Config, Tables]):
    """A study whose report is a set of tables, which are printed under their `titles`."""

    titles: Mapping[str, str]

    def show(self, report: Tables) -> None:
        for name, rows in report.items():
            print_rows(f"{name.capitalize()}: {self.titles[name]}", rows, self.decimals)

    def decimals(self, column: str, value: float) -> int:
        return 2


def run_study(study: Study[Config, Report]) -> Report:
    """Run the trials whose results the study's folder lacks, write its files, and report."""
    trials, record = study.trials(), None
    if study.folder is not None and trials:
        record = ResultsFile(
            study.folder / "study.json", study.terms(), study.upgrade, study.inputs()
        )
    report = study.report(require_all(run_jobs(trials, study.workers, record, "studying")))
    if study.folder is not None:
        for name, content in study.files(report):
            _write(study.folder / name.replace(" ", "-"), content)
    return report


def new_figure(width: float, height: float, dpi: int = 110) -> Figure:
    return Figure(figsize=(width, height), dpi=dpi, layout="constrained")


def _parts(kind: str, numbers: Sequence[int] | None) -> list[str]:
    return [f"{kind} {number}" for number in numbers or ()]


def _write(path: Path, content: Figure | str) -> None:
    if isinstance(content, str):
        write_atomically(path, content)
    else:
        content.savefig(picture := io.BytesIO(), format="png")
        write_atomically(path, picture.getvalue())
