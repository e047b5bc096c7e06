"""Training runs: `TrainerSpec` says how a problem trains, and `Run` is a run folder in use."""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from flexride.agents.checkpoints import Checkpoint, read_checkpoint
from flexride.agents.protocol import Agent
from flexride.agents.run_folder import REMEDY, RunFolder
from flexride.agents.trainer import Trainer
from flexride.core.code_names import anchored_settings, file_of
from flexride.core.digests import digest_of
from flexride.core.errors import InputError, warn
from flexride.core.files import JsonObject, StrPath
from flexride.core.plan import Metrics, read_plan
from flexride.core.reading.options import ReadOptions
from flexride.core.settings import Values, flattened
from flexride.problems.config import Config, ProblemConfig
from flexride.problems.episodes import compare_agents
from flexride.problems.metrics_table import MetricsTable
from flexride.problems.registry import DEFAULT_PROBLEM, problem_named
from flexride.problems.spec import AnyProblem
from flexride.problems.validation import Validation

TrainerT = TypeVar("TrainerT", bound=Trainer[Any])
VALIDATION_DAYS = 10


class TrainerSpec(ABC, Generic[Config, TrainerT]):
    """One kind of training run: how to make its `Trainer`, and how to judge the result.

    A subclass needs `kind` and `make`. The rest is optional.

    Attributes:
        kind: The name that its checkpoints carry.
        former_notes: The notes by which a checkpoint that names no kind is recognised.
        filled_in: The settings that `store_days` fills in if the user leaves them empty.
        code_settings: The dotted settings that name a user's code, which a run finds by its path.
        compared_on: The days of the final comparison, in words.
        table: How that comparison is printed, if not as the problem's metrics are.
        learner_row: The row of that comparison by which sweeps rank, if it is not the last.
        other_rows: More rows that sweeps report, by their key in a sweep's results.
    """

    kind: str
    former_notes: frozenset[str] = frozenset()
    filled_in: tuple[str, ...] = ()
    code_settings: tuple[str, ...] = ()
    compared_on = "days that were held out"
    table: MetricsTable | None = None
    learner_row: str | None = None
    other_rows: Mapping[str, str] = {}

    @abstractmethod
    def make(self, run: "Run[Config]", progress: bool) -> TrainerT:
        """Make the untrained learner. `progress` says whether slow work may show a progress bar."""

    def store_days(self, config: Config, folder: RunFolder) -> Config:
        """Copy the days into a new run, and return the settings with every choice made.

        Whatever is wrong with the settings or the days is raised before anything is written.
        """
        return config

    def stored_days(self, config: Config, folder: RunFolder) -> Values:
        """Return the settings that point at the copies which `store_days` has made."""
        return {}

    def preparation(self, run: "Run[Config]") -> Mapping[str, Callable[[], object]]:
        """Return the jobs that must be done before training, which may run in other processes."""
        return {}

    def baselines(self, run: "Run[Config]") -> dict[str, Metrics]:
        """Measure the baselines of the final comparison. `run.baselines` keeps the result."""
        return {}

    def validation(self, run: "Run[Config]", trainer: TrainerT) -> Validation | None:
        """Return how to measure the learner while it trains, which is never on test days."""
        return None

    def results(self, run: "Run[Config]", trainer: TrainerT, progress: bool) -> JsonObject:
        """Return the content of `metrics.json`. Its "comparison" has the trained agent last."""
        env, config = run.problem.require_env(), run.config
        agents = {name: (make(config), config) for name, make in env.agents.items()}
        agents[self.kind] = trainer.agent(), config
        episodes = env.days(config).validation_episodes(VALIDATION_DAYS)
        return {"comparison": compare_agents(run.problem, agents, episodes, progress)}

    def load_agent(self, run: "Run[Config]", config: Config) -> Agent:
        """Make the run's agent, to play under `config`."""
        trainer = self.make(run, progress=False)
        trainer.load_state_dict(run.read_checkpoint())
        agent: Agent = trainer.agent()
        return agent


@dataclass(frozen=True)
class Run(Generic[Config]):
    """A run folder with its problem, its kind of training and its settings.

    `config` points at the run's own copies of the days, and `original_config` at the user's files.
    """

    folder: RunFolder
    problem: AnyProblem
    spec: TrainerSpec[Config, Any]
    config: Config
    original_config: Config

    @property
    def table(self) -> MetricsTable:
        return self.spec.table or self.problem.table

    @cached_property
    def baselines(self) -> dict[str, Metrics]:
        return self.spec.baselines(self)

    def read_checkpoint(self) -> Checkpoint:
        """Read the last checkpoint, and refuse that of another kind of run."""
        checkpoint = read_checkpoint(self.folder.checkpoint)
        notes, spec = checkpoint.notes, self.spec
        if not (notes["kind"] == spec.kind if "kind" in notes else spec.former_notes <= {*notes}):
            raise InputError(f"{self.folder.checkpoint}: is the checkpoint of another kind of run")
        for file, digest in notes.get("code", {}).items():
            if self.code_digests.get(file, digest) != digest:
                warn(f"{file}: has changed since {self.folder.path} was trained with it")
        return checkpoint

    @cached_property
    def code_digests(self) -> dict[str, str]:
        """The digests of the user's own files that the settings name, by path."""
        settings = dict(flattened(self.config.model_dump()))
        files = (file_of(str(settings[key])) for key in self.spec.code_settings)
        return {str(file): digest_of(file) for file in files if file}

    @cached_property
    def identity(self) -> JsonObject:
        """What a checkpoint notes of its run. The other settings may be edited to train on."""
        digests = self.folder.read_digests()
        return {"seed": self.config.seed, "copies": digests and digests.copies}

    def read_own_checkpoint(self) -> Checkpoint:
        """Read the last checkpoint, and refuse one that another run wrote."""
        checkpoint = self.read_checkpoint()
        noted = checkpoint.notes.get("run_folder", self.identity)
        if any(noted.get(key) != value for key, value in self.identity.items()):
            raise InputError(f"{self.folder.checkpoint}: is of another run; {REMEDY}")
        return checkpoint

    def require_intact(self) -> None:
        """Refuse a folder whose files are cut short, missing or out of step with one another."""
        (folder := self.folder).require_whole_copies()
        if not folder.metrics.exists():
            folder.require_same_network(self.config.network)
            return
        if folder.checkpoint.exists():
            after = self.read_own_checkpoint().notes.get("run_folder", {}).get("after", {})
        else:
            after = {}
            warn(f"{folder.checkpoint}: is missing, so the run cannot be used as an agent")
        try:
            if not after.items() <= folder.read_metrics().items():
                raise InputError(f"{folder.metrics}: is not that of the checkpoint")
            if folder.plan.exists():
                read_plan(folder.plan)
        except InputError as error:
            raise InputError(f"{error}; remove {folder.metrics.name}, and resume") from None

    def require_made_with(self, config: Config) -> None:
        """Refuse other settings than the run's, apart from where it runs."""
        made = self.original_config.model_dump(mode="json")
        wanted = _resolved(config, self.spec).model_dump(mode="json")
        for key in made | wanted:
            value = wanted.get(key)
            filled_in = key in self.spec.filled_in and value in (None, [])
            if value != made.get(key) and not filled_in and key not in ("threads", "device"):
                raise InputError(
                    f"{self.folder.path} was made with another {key}; choose another --out"
                )


def create_run(config: ProblemConfig, folder: RunFolder) -> None:
    """Write a new run's settings and days into an empty folder."""
    folder.require_new()
    spec = problem_named(config.problem).trainer_for(config)
    try:
        stored = _resolved(spec.store_days(config, folder), spec)
        folder.write_settings(stored.model_dump(mode="json", by_alias=True), stored.network)
    except BaseException:  # After a full disk or Ctrl-C, the same command must work again.
        for copy in () if folder.record.exists() else list(folder.path.glob("*")):
            shutil.rmtree(copy) if copy.is_dir() else copy.unlink()
        raise


def open_run(path: StrPath, overrides: Values | None = None) -> Run[Any]:
    """Read a run folder's settings, with `overrides` laid over them."""
    stored = (folder := RunFolder(path)).read_settings()
    problem = problem_named(stored.get("problem", DEFAULT_PROBLEM))
    spec = problem.trainer_for(original := problem.configure(stored))
    if copies := spec.stored_days(original, folder):
        # The copies are read as they stand, since checkpoints know their rows by number.
        others = {key: stored[key] for key in stored if key not in ReadOptions.model_fields}
        reading = original.part(ReadOptions).for_network().model_dump()
        stored = others | reading | {"verbatim": True, "sort_rows": False, "day": None, **copies}
    return Run(folder, problem, spec, problem.configure({**stored, **(overrides or {})}), original)


def _resolved(config: Config, spec: TrainerSpec[Config, Any]) -> Config:
    """Return the settings in a form that holds in any folder."""
    paths: dict[str, object] = {key: path.resolve() for key, path in config.paths().items()}
    depot = config.depots if config.centroids else config.depot  # The copies know no zones.
    code = anchored_settings(config.model_dump(), spec.code_settings, Path())
    for key, value in code.items():
        paths[key] = getattr(config, key).replace(**value) if isinstance(value, dict) else value
    return config.replace(**paths, depot=depot)
