"""Reading run folders, and grouping the seeds of the same settings."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import FiniteFloat, TypeAdapter, ValidationError
from tensorboard.backend.event_processing import event_accumulator  # type: ignore[import-untyped]

from flexride.agents.run_folder import RUN_FORMAT, RunFolder
from flexride.core.errors import InputError
from flexride.core.files import read_json, require_format
from flexride.core.network import Matrix
from flexride.problems.registry import configure

Comparison = dict[str, dict[str, FiniteFloat | None]]

_COMPARISON = TypeAdapter(Comparison)
_INCIDENTAL = ("seed", "threads", "device")


class Run(NamedTuple):
    """An unfinished one has no `comparison`. A curve has rows of step and value."""

    path: Path
    problem: str
    seed: int
    settings: dict[str, Any]
    curves: dict[str, Matrix]
    comparison: Comparison | None


def read_runs(folders: Sequence[Path]) -> list[Run]:
    """Each folder is a run, or has some below it as a sweep's does."""
    found: dict[Path, Path] = {}
    for folder in folders:
        own = RunFolder(folder).record
        if not (records := [own] if own.exists() else sorted(folder.rglob(own.name))):
            raise InputError(f"{folder} is not a run folder, and holds none: it has no {own.name}")
        found |= {record.parent.resolve(): record.parent for record in records}
    return [_read_run(RunFolder(path)) for path in found.values()]


def by_settings(runs: Sequence[Run]) -> dict[str, list[Run]]:
    """Named by the settings in which they differ. Runs are of one problem."""
    keys = dict.fromkeys(key for run in runs for key in run.settings)
    varied = [key for key in keys if len({repr(run.settings.get(key)) for run in runs}) > 1]
    groups = defaultdict(list)
    for run in runs:
        name = ", ".join(f"{key}={run.settings.get(key)}" for key in varied)
        groups[name or run.problem].append(run)
    return dict(groups)


def _read_run(folder: RunFolder) -> Run:
    config = folder.config()
    # As they were given, and not pointed at the run's copies; with defaults for what is newer.
    given = configure(config.problem, read_json(folder.record)["config"])
    settings = dict(_flattened(given.model_dump(mode="json")))
    for key in _INCIDENTAL:
        settings.pop(key, None)
    curves, comparison = _curves(folder.tensorboard), _comparison(folder.metrics)
    return Run(folder.path, config.problem, config.seed, settings, curves, comparison)


def _flattened(settings: Mapping[str, Any], group: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{group}{key}.")
        else:
            yield group + key, value


def _curves(folder: Path) -> dict[str, Matrix]:
    if not folder.is_dir():
        return {}
    kept = {"scalars": 0, "images": 1}  # 0 is all
    events = event_accumulator.EventAccumulator(str(folder), size_guidance=kept).Reload()
    curves = {}
    for tag in events.Tags()["scalars"]:
        values = {
            each.step: each.value for each in events.Scalars(tag) if math.isfinite(each.value)
        }
        if values:
            curves[tag] = np.array(sorted(values.items()), np.float64)
    return curves


def _comparison(path: Path) -> Comparison | None:
    if not path.exists():
        return None
    metrics = read_json(path)
    require_format(path, metrics.get("format"), RUN_FORMAT)
    try:
        return _COMPARISON.validate_python(metrics.get("comparison"))
    except ValidationError:
        raise InputError(f"{path}: has no comparison with figures by agent") from None
