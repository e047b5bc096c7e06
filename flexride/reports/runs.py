"""Reading run folders, and grouping the seeds of the same settings."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.network import Matrix
from flexride.core.settings import flattened
from flexride.experiments.event_log import read_baselines, read_curves
from flexride.problems.metrics_table import MetricsTable
from flexride.problems.runs import open_run

Comparison = dict[str, dict[str, FiniteFloat | None]]

_COMPARISON = TypeAdapter(Comparison)
_INCIDENTAL = {"seed", "threads", "device"}
_UNITS = ("steps", "rounds", "epochs")


class RunSummary(NamedTuple):
    """What a report shows of a run. A curve has rows of step and value."""

    path: Path
    problem: str
    seed: int
    settings: dict[str, object]
    curves: dict[str, Matrix]
    baselines: dict[str, float]  # their validation costs
    comparison: Comparison | None
    table: MetricsTable


def read_runs(folders: Sequence[Path]) -> list[RunSummary]:
    """Read each folder's run, or the runs below it, as in a sweep's folder."""
    found: dict[Path, Path] = {}
    for folder in folders:
        own = RunFolder(folder).record
        if not (records := [own] if own.exists() else sorted(folder.rglob(own.name))):
            raise InputError(f"{folder} is not a run folder, and holds none: it has no {own.name}")
        found |= {record.parent.resolve(): record.parent for record in records}
    return [_read_run(path) for path in found.values()]


def by_settings(runs: Sequence[RunSummary]) -> dict[str, list[RunSummary]]:
    """Group one problem's runs, and name the groups by the settings in which they differ."""
    keys = dict.fromkeys(key for run in runs for key in run.settings)
    varied = [key for key in keys if len({repr(run.settings.get(key)) for run in runs}) > 1]
    groups = defaultdict(list)
    for run in runs:
        name = ", ".join(f"{key}={run.settings.get(key)}" for key in varied)
        groups[name or run.problem].append(run)
    return dict(groups)


def _read_run(path: Path) -> RunSummary:
    run = open_run(path)
    config, folder = run.original_config, run.folder
    settings = dict(flattened(config.model_dump(mode="json", exclude=_INCIDENTAL)))
    metrics = folder.read_metrics() if folder.metrics.exists() else {}
    comparison = _comparison(folder.metrics, metrics) if metrics else None
    completed = next((metrics[unit] for unit in _UNITS if isinstance(metrics.get(unit), int)), 0)
    curves = read_curves(folder.tensorboard, completed)
    baselines = read_baselines(folder.tensorboard)
    return RunSummary(
        path, config.problem, config.seed, settings, curves, baselines, comparison, run.table
    )


def _comparison(path: Path, metrics: JsonObject) -> Comparison:
    try:
        return _COMPARISON.validate_python(metrics["comparison"])
    except ValidationError:
        raise InputError(f"{path}: has no comparison with figures by agent") from None
