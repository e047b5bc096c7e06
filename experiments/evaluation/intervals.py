"""95% confidence intervals for values that vary with several factors, such as days and runs.

A factor gives each value the number of its group. Values of one group are not independent, so a
bootstrap draws whole groups.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from statistics import stdev
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

Floats = NDArray[np.float64]
Factor = NDArray[np.intp]
Statistic = Callable[..., Any]  # of one or more samples, along the keyword `axis`
_RESAMPLES, _RESAMPLES_FOR_ERROR, _AT_ONCE = 10_000, 2_000, 500


class StandardError(NamedTuple):
    """The standard error that is due to one factor, and the number of that factor's groups."""

    size: float
    groups: int


def errors_of_mean(values: Floats, factors: Iterable[Factor]) -> list[StandardError]:
    """Return the standard errors of a mean. They are `bootstrap_errors` in closed form."""
    errors = []
    for factor in factors:
        names, group = np.unique(factor, return_inverse=True)
        if (count := len(names)) > 1:
            sums = np.bincount(group, values - values.mean()) * count / len(values)
            spread = stdev((values if count == len(values) else sums).tolist())
            errors.append(StandardError(spread / math.sqrt(count), count))
    return errors


def bootstrap_errors(
    statistic: Statistic, samples: Sequence[Floats], factors: Iterable[Factor]
) -> list[StandardError]:
    """Return a statistic's standard errors, by resampling the groups of one factor at a time."""
    errors = []
    for factor in factors:
        if (count := int(factor.max()) + 1) > 1:
            spread = float(_resampled(statistic, samples, factor, _RESAMPLES_FOR_ERROR).std())
            # A bootstrap understates the variance by (n - 1) / n, which matters for three runs.
            errors.append(StandardError(spread * math.sqrt(count / (count - 1)), count))
    return errors


def half_width(errors: Iterable[StandardError]) -> float:
    """Return half the width of a t interval, in which each factor has its own t quantile."""
    return math.hypot(*(float(stdtrit(groups - 1, 0.975)) * size for size, groups in errors))


def percentile_interval(
    statistic: Statistic, samples: Sequence[Floats], factor: Factor
) -> tuple[float, float]:
    """Return the ends of a percentile bootstrap interval."""
    tail = (1 - 0.95) / 2
    low, high = np.quantile(_resampled(statistic, samples, factor, _RESAMPLES), [tail, 1 - tail])
    return float(low), float(high)


def wilson_interval(share: float, reach: float, most_trials: int) -> tuple[float, float]:
    """Return Wilson's interval for a share whose t interval has the half width `reach`.

    The share is taken to come from as many independent trials as would give that width. Unlike
    the t interval, this one stays within 0 and 1, and has a width when every trial is won.
    """
    z, variance = float(ndtri(0.975)), share * (1 - share)
    weight = max(z**2 / most_trials, reach**2 / variance if variance else 0.0)  # z² / trials
    centre, spread = share + weight / 2, math.sqrt(weight * variance + weight**2 / 4)
    return max((centre - spread) / (1 + weight), 0.0), min((centre + spread) / (1 + weight), 1.0)


def _resampled(
    statistic: Statistic, samples: Sequence[Floats], factor: Factor, resamples: int
) -> Floats:
    """Return the statistic of each resample of a factor's groups, the same on every call."""
    sizes = np.bincount(factor)
    members = np.full((len(sizes), sizes.max()), -1)
    members[np.arange(sizes.max()) < sizes[:, None]] = np.argsort(factor, kind="stable")
    rng, found = np.random.default_rng(0), []
    for _ in range(resamples // _AT_ONCE):
        groups = rng.integers(len(sizes), size=(_AT_ONCE, len(sizes)))
        lengths = sizes[groups].sum(axis=1)
        for length in np.unique(lengths):  # There are several if the groups differ in size.
            drawn = members[groups[lengths == length]]
            drawn = drawn[drawn >= 0].reshape(-1, length)
            found.append(statistic(*(sample[drawn] for sample in samples), axis=-1))
    return np.concatenate(found)
