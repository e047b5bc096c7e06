"""Scores and comparisons of agents, over their runs and the days that those have played.

A run is a row for each episode, and all runs have played the same episodes. `days` names each
episode's day, so that the repeats of a day do not count as further days. Where nothing varies there
is no interval, and its ends are None. docs/reference/statistics.md explains the methods.
"""

import math
from collections.abc import Sequence
from functools import partial
from statistics import fmean
from typing import TypedDict

import numpy as np

from flexride.core.plan import Metrics, mean_metrics
from flexride.experiments.evaluation.intervals import (
    Factor,
    Floats,
    Statistic,
    bootstrap_errors,
    errors_of_mean,
    half_width,
    percentile_interval,
    wilson_interval,
)

Rows = Sequence[Metrics]
Days = Sequence[str | None]
_ROUNDING = 1e-9  # Costs that differ by a smaller share are equal.
_NO_INTERVAL: Metrics = {"low": None, "high": None}


class Summary(TypedDict):
    mean: Metrics
    standard_error: Metrics
    episodes: list[Metrics]


def summarise(*runs: Rows, days: Days = ()) -> Summary:
    """Return each metric's mean and standard error, and each episode's mean over the runs.

    A metric is left out of these where it is None.
    """
    repeated = _is_constant(table_of(runs)) if "objective" in runs[0][0] else False
    errors: Metrics = {}
    for key in runs[0][0]:
        table = table_of(runs, key)
        known = ~np.isnan(values := table.ravel())
        parts = errors_of_mean(values[known], (f[known] for f in _factors(table.shape, days)))
        unknown = not parts or (repeated and _is_constant(values[known]))
        errors[key] = None if unknown else math.hypot(*(part.size for part in parts))
    return {
        "mean": mean_metrics([row for run in runs for row in run]),
        "standard_error": errors,
        "episodes": [
            mean_metrics(rows) if rows[1:] else rows[0] for rows in zip(*runs, strict=True)
        ],
    }


def scores(*runs: Rows, days: Days = ()) -> dict[str, Metrics]:
    """Return the objective's mean and interquartile mean, and its gap to foresight in percent."""
    from scipy.stats import trim_mean

    objectives, best = table_of(runs), table_of(runs, "foresight")
    found = {
        "mean": _estimate(np.mean, days, objectives),
        "iqm": _estimate(partial(trim_mean, proportiontocut=0.25), days, objectives),
    }
    if np.nan_to_num(best).all():  # There is no percentage of nothing.
        found["gap"] = _estimate(_gap, days, objectives, best)
    return found


def paired(ours: Rows, theirs: Rows, days: Days = ()) -> Metrics:
    """Return the `difference` of two single runs."""
    return difference(table_of([ours]), table_of([theirs]), days)


def difference(ours: Floats, theirs: Floats, days: Days = ()) -> Metrics:
    """Return the mean difference of two tables of objectives, with its 95% t interval."""
    differences = ours[:, None] - theirs
    mean, reach = fmean(differences.ravel()), _half_width_of_mean(differences, days)
    if _is_constant(ours) and _is_constant(theirs):
        return {"difference": mean} | _NO_INTERVAL
    return {"difference": mean, "low": mean - reach, "high": mean + reach}


def improvement(ours: Floats, theirs: Floats, days: Days = ()) -> Metrics:
    """Return the probability that a run of ours costs less than one of theirs on the same day.

    A tie counts as half, as in Agarwal et al. (2021).
    """
    tied = np.isclose(ours[:, None], theirs, rtol=_ROUNDING, atol=0)
    wins = np.where(tied, 0.5, ours[:, None] < theirs)
    value = float(wins.mean())
    if _is_constant(ours) and _is_constant(theirs):
        return {"value": value} | _NO_INTERVAL
    trials = max(len(ours), len(theirs))
    if not all(map(_is_constant, (*ours, *theirs))):
        trials = int(_factors(wins.shape, days)[-1].max()) + 1
    low, high = wilson_interval(value, _half_width_of_mean(wins, days), trials)
    return {"value": value, "low": low, "high": high}


def performance_profile(scored: Floats, thresholds: Floats, days: Days = ()) -> list[Metrics]:
    """Return the share of a table's scores that are at most each threshold, with its interval.

    It is the probability of improvement over an agent that always scores just above the threshold.
    """
    above = thresholds + 10 * _ROUNDING * np.maximum(np.abs(thresholds), 1)
    return [improvement(scored, np.full_like(scored[:1], each), days) for each in above]


def table_of(runs: Sequence[Rows], key: str = "objective") -> Floats:
    """Return a metric with a row for each run and a column for each episode, and NaN for None."""
    return np.array([[row.get(key) for row in run] for run in runs], float)


def _factors(shape: tuple[int, ...], days: Days) -> list[Factor]:
    """Return the runs and then the day of each cell of a table whose last axis is the episodes.

    With one day only, each episode is a group. The intervals are then about that day alone.
    """
    *runs, episodes = np.indices(shape).reshape(len(shape), -1)
    numbers = {day: number for number, day in enumerate(dict.fromkeys(days))}
    if len(numbers) > 1:
        episodes = np.array([numbers[day] for day in days])[episodes]
    return [*runs, episodes]


def _half_width_of_mean(table: Floats, days: Days) -> float:
    return half_width(errors_of_mean(table.ravel(), _factors(table.shape, days)))


def _estimate(statistic: Statistic, days: Days, *tables: Floats) -> Metrics:
    """Return a statistic of some tables, with its 95% bootstrap interval."""
    samples, (run, day) = [table.ravel() for table in tables], _factors(tables[0].shape, days)
    value = float(statistic(*samples, axis=0))
    if run.any():  # Percentiles of a few runs would give an interval that is far too narrow.
        reach = half_width(bootstrap_errors(statistic, samples, (run, day)))
        low, high = value - reach, value + reach
    else:
        low, high = percentile_interval(statistic, samples, day)
    # The ties in one sample can leave an interval without width, even if a few values differ.
    if all(map(_is_constant, samples if samples[1:] else [np.array([low, high])])):
        return {"value": value} | _NO_INTERVAL
    return {"value": value, "low": low, "high": high}


def _gap(objectives: Floats, best: Floats, axis: int) -> Floats:
    gap: Floats = 100 * (np.mean(objectives, axis) / np.mean(best, axis) - 1)
    return gap


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= _ROUNDING * np.abs(values).max())
