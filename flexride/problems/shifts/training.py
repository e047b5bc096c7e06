"""Training the forest and the graph network to score edges, on days that are solved first."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError
from flexride.core.files import JsonObject, remove_partial_files
from flexride.core.requests import write_days
from flexride.core.settings import Values
from flexride.envs.days import Episode
from flexride.problems.metrics_table import Column, MetricsTable
from flexride.problems.runs import Run, TrainerSpec
from flexride.problems.shifts.config import ShiftsConfig
from flexride.problems.shifts.dataset import EdgeDataset
from flexride.problems.shifts.models import require_gnn_extra
from flexride.problems.validation import Validation

if TYPE_CHECKING:
    from flexride.problems.shifts.trainer import ReductionTrainer

_EXTRAS = ("torch_geometric", "sklearn", "optuna")


class EdgeScorerTraining(TrainerSpec[ShiftsConfig, "ReductionTrainer"]):
    """Both scorers of graph reduction, which are compared as classifiers on held-out days."""

    kind = "edge-scorers"
    former_notes = frozenset({"gnn", "losses"})
    other_rows: Mapping[str, str] = {"forest": "forest"}
    table = MetricsTable(
        (
            Column("objective", "balanced error %", 1),
            Column("recall", "recall %", 1),
            Column("specificity", "specificity %", 1),
            Column("balanced_accuracy", "balanced accuracy %", 1),
            Column("auc", "AUC", 3),
        )
    )

    def store_days(self, config: ShiftsConfig, folder: RunFolder) -> ShiftsConfig:
        require_gnn_extra(*_EXTRAS)
        if config.day is not None or config.model is not None or config.iterations is not None:
            raise InputError("train shifts takes no day, model or iterations; see label_rounds")
        dataset = EdgeDataset(config, folder)
        for name in dataset.days:  # A day that is refused must not leave a folder.
            dataset.day(Episode(0, name))
        if config.requests is not None:
            write_days(folder.requests, dataset.days)
        return config

    def stored_days(self, config: ShiftsConfig, folder: RunFolder) -> Values:
        return {"requests": config.requests and folder.requests}

    def preparation(self, run: Run[ShiftsConfig]) -> Mapping[str, Callable[[], int]]:
        require_gnn_extra(*_EXTRAS)
        remove_partial_files(run.folder.labels)
        return EdgeDataset(run.config, run.folder).labelling_jobs()

    def make(self, run: Run[ShiftsConfig], progress: bool) -> "ReductionTrainer":
        from flexride.problems.shifts.trainer import ReductionTrainer

        return ReductionTrainer(run, progress)

    def validation(self, run: Run[ShiftsConfig], trainer: "ReductionTrainer") -> Validation:
        return trainer.validation()

    def results(
        self, run: Run[ShiftsConfig], trainer: "ReductionTrainer", progress: bool
    ) -> JsonObject:
        return {
            "gnn": trainer.settings.model_dump(),
            "held_out": trainer.dataset.names("test"),
            "comparison": trainer.comparison(),
        }
