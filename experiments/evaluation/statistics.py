"""Means and intervals over episodes."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import fmean, stdev
from typing import Any

import numpy as np
from scipy.special import stdtrit

from flexride.core.plan import Metrics

Rows = Sequence[Mapping[str, Any]]

_RESAMPLES, _AT_ONCE = 10_000, 500


def summarise(rows: Rows) -> dict[str, Any]:
    columns = {key: [value for row in rows if (value := row[key]) is not None] for key in rows[0]}
    mean: Metrics = {key: fmean(values) if values else None for key, values in columns.items()}
    error: Metrics = {key: _standard_error(values) for key, values in columns.items()}
    return {"mean": mean, "standard_error": error, "episodes": list(rows)}


def paired(ours: Rows, theirs: Rows) -> Metrics:
    """The mean difference of objectives, with the ends of its 95% t interval."""
    pairs = zip(ours, theirs, strict=True)
    differences = [one["objective"] - other["objective"] for one, other in pairs]
    mean, error = fmean(differences), _standard_error(differences)
    if error is None:
        return {"difference": mean, "low": None, "high": None}
    reach = float(stdtrit(len(differences) - 1, 0.975)) * error
    return {"difference": mean, "low": mean - reach, "high": mean + reach}


def scores(rows: Rows) -> dict[str, Metrics]:
    """The objective's mean and interquartile mean, and its gap to foresight in percent."""
    from scipy.stats import trim_mean

    objectives = [row["objective"] for row in rows]
    found = {
        "mean": _estimate(np.mean, objectives),
        "iqm": _estimate(partial(trim_mean, proportiontocut=0.25), objectives),
    }
    best = [row.get("foresight") for row in rows]
    if all(best):  # There is no percentage of nothing.
        found["gap"] = _estimate(_gap, objectives, best)
    return found


def _gap(objectives: Any, best: Any, axis: int) -> Any:
    return 100 * (np.mean(objectives, axis) / np.mean(best, axis) - 1)


def _estimate(statistic: Callable[..., Any], *samples: Sequence[Any]) -> Metrics:
    """With the ends of its 95% percentile bootstrap interval, which is the same on every run."""
    from scipy.stats import bootstrap

    value = float(statistic(*map(np.array, samples), axis=0))
    if len(samples[0]) < 2:
        return {"value": value, "low": None, "high": None}
    low, high = bootstrap(
        samples,
        statistic,
        n_resamples=_RESAMPLES,
        batch=_AT_ONCE,
        vectorized=True,
        paired=True,
        method="percentile",
        rng=0,
    ).confidence_interval
    return {"value": value, "low": float(low), "high": float(high)}


def _standard_error(values: Sequence[float]) -> float | None:
    return stdev(values) / math.sqrt(len(values)) if len(values) > 1 else None
