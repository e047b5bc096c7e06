"""Training with many seeds and settings. Each trial is a run folder, and is finished only once."""

import logging
import traceback
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from urllib.parse import quote

from flexride.agents.run_folder import RunFolder
from flexride.core.errors import InputError
from flexride.core.files import JsonObject, StrPath
from flexride.core.plan import Metrics
from flexride.core.settings import Values, merged, nested
from flexride.core.user_code import describe_error
from flexride.experiments.evaluation.statistics import summarise
from flexride.experiments.event_log import write_hparams_columns
from flexride.experiments.jobs.running import run_jobs
from flexride.experiments.jobs.types import Failed, Workers
from flexride.experiments.training import resume_run, start_run
from flexride.problems.presets import load_config
from flexride.problems.runs import open_run

_UNVARIED = "default"
_LEARNER = "learner"
_LOG = logging.getLogger("flexride")


def run_sweep(
    config: StrPath,
    settings: Values,
    out: Path,
    vary: Mapping[str, Sequence[object]],
    seeds: int,
    ray: str | None,
    progress: bool,
) -> dict[str, JsonObject]:
    """Train every combination and seed. `flexride.sweep` describes the arguments."""
    if seeds < 1:
        raise InputError(f"seeds must be at least 1, not {seeds}")
    base, variants = load_config(config, settings), dict(_variants(vary))
    trials = {
        f"{name}/seed-{seed}": changes | {"seed": seed}
        for name, changes in variants.items()
        for seed in range(base.seed, base.seed + seeds)
    }
    common = {**base.with_current_names(settings), "threads": 1}
    configs = {
        name: load_config(config, merged(common, base.with_current_names(nested(changes))))
        for name, changes in trials.items()
    }
    folders = {name: RunFolder(Path(out, name)) for name in trials}
    for name, folder in folders.items():
        if folder.record.exists():
            (run := open_run(folder.path)).require_made_with(configs[name])
            run.require_intact()
        else:
            start_run(configs[name], folder)
    records = sorted(out.glob("*/seed-*/run.json"))  # also of earlier sweeps into this folder
    write_hparams_columns(out / "hparams", [open_run(r.parent).original_config for r in records])
    jobs = {
        name: partial(_trial, folder.path, configs[name].device)
        for name, folder in folders.items()
        if not folder.metrics.exists()
    }
    workers = Workers.of(base, ray)
    outcomes: Mapping[str, Metrics | Failed]
    if ray is not None and jobs:
        from flexride.experiments.jobs.cluster import with_tune

        outcomes = with_tune(jobs, trials, workers, Path(out, "tune"))
    else:
        outcomes = run_jobs(jobs, workers, label="training" if progress else None)
    return _ranked(
        {
            variant: {"settings": changes}
            | _summary({n: f for n, f in folders.items() if n.startswith(f"{variant}/")}, outcomes)
            for variant, changes in variants.items()
        }
    )


def _variants(vary: Mapping[str, Sequence[object]]) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield each combination of values, with a name that is safe for a folder."""
    for key, values in vary.items():
        if key in ("seed", "threads", "problem"):
            raise InputError(f"{key} cannot be varied" + "; use --seeds" * (key == "seed"))
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"vary {key} over a list of values, not {values!r}")
    for values in product(*vary.values()):
        changes = dict(zip(vary, values, strict=True))
        parts = (f"{key}={quote(str(value), safe='')}" for key, value in changes.items())
        yield ",".join(parts) or _UNVARIED, changes


def _trial(run: Path, device: str) -> Metrics | Failed:
    try:
        return _scores(resume_run(run, device))[_LEARNER]
    except Exception as error:
        return Failed(describe_error(error), traceback.format_exc())


def _scores(path: Path) -> dict[str, Metrics]:
    """Return the learner's row of a run's comparison, and the other rows that sweeps report."""
    run = open_run(path)
    if not (comparison := run.folder.read_metrics()["comparison"]):
        return {_LEARNER: {}}
    rows = {_LEARNER: run.spec.learner_row or [*comparison][-1], **run.spec.other_rows}
    if missing := [row for row in rows.values() if row not in comparison]:
        raise InputError(f"{run.folder.metrics}: lacks the row {missing[0]}; remove it, and resume")
    return {key: dict(comparison[row]) for key, row in rows.items()}


def _summary(
    folders: Mapping[str, RunFolder], outcomes: Mapping[str, Metrics | Failed]
) -> JsonObject:
    rows, failures = defaultdict[str, list[Metrics]](list), []
    for name, folder in folders.items():
        if folder.metrics.exists():
            for key, row in _scores(folder.path).items():
                rows[key].append(row)
        else:
            failed = outcomes.get(name)
            failed = failed if isinstance(failed, Failed) else Failed("it was interrupted")
            failures.append({"run": str(folder.path)} | failed._asdict())
            _LOG.warning("%s failed: %s", folder.path, failed.error)
    runs = {"runs": [str(folder.path) for folder in folders.values()], "failures": failures}
    learner = _over_seeds(rows.pop(_LEARNER, []))
    return runs | learner | {key: _over_seeds(others) for key, others in rows.items()}


def _over_seeds(rows: list[Metrics]) -> JsonObject:
    summary = summarise(rows) if rows else None
    return {
        "scores": rows,
        "mean": summary["mean"] if summary else {},
        "standard_error": summary["standard_error"] if summary else {},
    }


def _ranked(results: Mapping[str, JsonObject]) -> dict[str, JsonObject]:
    """Add each combination's `rank` by the learner's mean objective. The lowest has rank 1."""
    costs = {name: each["mean"]["objective"] for name, each in results.items() if each["mean"]}
    ranks = {
        name: 1 + sum(other < cost for other in costs.values()) for name, cost in costs.items()
    }
    return {name: result | {"rank": ranks.get(name)} for name, result in results.items()}
