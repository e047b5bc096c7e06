"""Training with many seeds and settings. Each trial is a run folder, and is finished only once."""

import logging
import traceback
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import quote

from flexride.agents.run_folder import RunFolder
from flexride.cli.assignments import merged, nested
from flexride.core.errors import InputError
from flexride.core.files import StrPath, read_json
from flexride.experiments.evaluation.guard import describe_error
from flexride.experiments.evaluation.statistics import summarise
from flexride.experiments.jobs.running import run_jobs
from flexride.experiments.jobs.types import Failed, Workers
from flexride.experiments.training import begin, resume
from flexride.problems.presets import load_config

_UNVARIED = "default"
_LOG = logging.getLogger("flexride")


def sweep(
    config: StrPath = "flexbus",
    *,
    out: StrPath,
    vary: Mapping[str, Sequence[Any]] | None = None,
    seeds: int = 1,
    ray: str | None = None,
    progress: bool = False,
    **settings: Any,
) -> dict[str, dict[str, Any]]:
    """Train each combination of the values in `vary`, with `seeds` seeds from `seed` on.

    For each, the `runs`, their `failures`, and the mean of what the finished ones scored.
    """
    if seeds < 1:
        raise InputError(f"seeds must be at least 1, not {seeds}")
    base, variants = load_config(config, settings), dict(_variants(vary or {}))
    trials = {
        f"{name}/seed-{seed}": changes | {"seed": seed}
        for name, changes in variants.items()
        for seed in range(base.seed, base.seed + seeds)
    }
    configs = {
        name: load_config(config, merged(settings, nested(changes | {"threads": 1})))
        for name, changes in trials.items()
    }
    folders = {name: RunFolder(Path(out, name)) for name in trials}
    for name, folder in folders.items():
        if folder.record.exists():
            folder.require_made_with(configs[name])
        else:
            begin(configs[name], folder)
    jobs = {
        name: partial(_trial, folder.path, configs[name].device)
        for name, folder in folders.items()
        if not folder.metrics.exists()
    }
    workers = Workers.of(base, ray)
    outcomes: Mapping[str, Any]
    if ray is not None and jobs:
        from flexride.experiments.jobs.cluster import with_tune

        outcomes = with_tune(jobs, trials, workers, Path(out, "tune"))
    else:
        outcomes = run_jobs(jobs, workers, label="training" if progress else None)
    return {
        variant: {"settings": changes}
        | _summary({n: f for n, f in folders.items() if n.startswith(f"{variant}/")}, outcomes)
        for variant, changes in variants.items()
    }


def _variants(vary: Mapping[str, Sequence[Any]]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each with a name that is safe for a folder."""
    for key, values in vary.items():
        if key in ("seed", "threads", "problem"):
            raise InputError(f"{key} cannot be varied" + "; use --seeds" * (key == "seed"))
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"vary {key} over a list of values, not {values!r}")
    for values in product(*vary.values()):
        changes = dict(zip(vary, values, strict=True))
        parts = (f"{key}={quote(str(value), safe='')}" for key, value in changes.items())
        yield ",".join(parts) or _UNVARIED, changes


def _trial(run: Path, device: str) -> dict[str, Any] | Failed:
    try:
        return _score(RunFolder(resume(run, device=device)))
    except Exception as error:
        return Failed(describe_error(error), traceback.format_exc())


def _score(run: RunFolder) -> dict[str, Any]:
    """What was trained comes last in a run's comparison, which may also be empty."""
    return dict(next(reversed(read_json(run.metrics)["comparison"].values()), {}))


def _summary(folders: Mapping[str, RunFolder], outcomes: Mapping[str, Any]) -> dict[str, Any]:
    rows, failures = [], []
    for name, folder in folders.items():
        if folder.metrics.exists():
            rows.append(_score(folder))
        else:
            failed = outcomes.get(name) or Failed("it was interrupted")
            failures.append({"run": str(folder.path)} | failed._asdict())
            _LOG.warning("%s failed: %s", folder.path, failed.error)
    means = summarise(rows) if rows else {"mean": {}, "standard_error": {}, "episodes": []}
    return {
        "runs": [str(folder.path) for folder in folders.values()],
        "failures": failures,
        "scores": means.pop("episodes"),
    } | means
