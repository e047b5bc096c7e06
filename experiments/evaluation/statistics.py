"""Means, standard errors and confidence intervals over episodes."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from statistics import fmean, stdev
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from flexride.core.plan import Metrics, mean_metrics

Floats = NDArray[np.float64]
Rows = Sequence[Metrics]
_RESAMPLES, _AT_ONCE = 10_000, 500


class Summary(TypedDict):
    mean: Metrics
    standard_error: Metrics
    episodes: list[Metrics]


def summarise(rows: Rows) -> Summary:
    """Return each metric's mean and standard error, over the rows in which it is not None."""
    errors = {key: _standard_error(_column(rows, key)) for key in rows[0]}
    return {"mean": mean_metrics(rows), "standard_error": errors, "episodes": list(rows)}


def paired(ours: Rows, theirs: Rows) -> Metrics:
    """Return the mean difference of objectives, with the ends of its 95% t interval."""
    pairs = zip(_column(ours, "objective"), _column(theirs, "objective"), strict=True)
    differences = [one - other for one, other in pairs]
    mean, error = fmean(differences), _standard_error(differences)
    if error is None:
        return {"difference": mean, "low": None, "high": None}
    reach = float(stdtrit(len(differences) - 1, 0.975)) * error
    return {"difference": mean, "low": mean - reach, "high": mean + reach}


def scores(rows: Rows) -> dict[str, Metrics]:
    """Return the objective's mean and interquartile mean, and its gap to foresight in percent."""
    from scipy.stats import trim_mean

    objectives = _column(rows, "objective")
    found = {
        "mean": _estimate(np.mean, objectives),
        "iqm": _estimate(partial(trim_mean, proportiontocut=0.25), objectives),
    }
    best = [row.get("foresight") or 0.0 for row in rows]
    if all(best):  # There is no percentage of nothing.
        found["gap"] = _estimate(_gap, objectives, best)
    return found


def _column(rows: Rows, key: str) -> list[float]:
    return [value for row in rows if (value := row[key]) is not None]


def _gap(objectives: Floats, best: Floats, axis: int) -> Floats:
    gap: Floats = 100 * (np.mean(objectives, axis) / np.mean(best, axis) - 1)
    return gap


def _estimate(statistic: Callable[..., Any], *samples: Sequence[float]) -> Metrics:
    """Return a statistic with its 95% percentile bootstrap interval, the same on every run."""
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
