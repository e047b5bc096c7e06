"""Measure how often 95% intervals hold the true value, on simulated runs and days.

    python tests/interval_coverage.py [EXPERIMENTS]

An objective is the day's cost (log-normal, with a mean of 500 and a spread of 100), plus the effect
of the run (normal), plus noise (normal, with a spread of 30). The rival costs 20 more.
"""

import sys

import numpy as np
from scipy.stats import norm, trim_mean

from flexride.core.printing import print_table
from flexride.experiments.evaluation.statistics import difference, improvement, scores

MEAN, DAY_SPREAD, NOISE, LEAD = 500, 100, 30, 20
CASES = [  # runs, days, and the spread of the runs' effects
    (1, 4, 0),
    (1, 10, 0),
    (1, 100, 0),
    (3, 10, 0),
    (3, 10, 30),
    (3, 100, 0),
    (3, 100, 10),
    (3, 100, 30),
    (5, 100, 30),
    (10, 100, 30),
]
METHODS = ["mean", "IQM", "difference", "improvement", "percentile", "per day"]


def day_costs(rng, count):
    sigma = np.sqrt(np.log(1 + (DAY_SPREAD / MEAN) ** 2))
    return MEAN * rng.lognormal(-(sigma**2) / 2, sigma, count)


def objectives(rng, costs, runs, spread):
    return costs + rng.normal(0, spread, (runs, 1)) + rng.normal(0, NOISE, (runs, len(costs)))


def percentile_bootstraps(rng, ours, theirs, resamples=1000):
    """Return two intervals of the difference: from runs and days, and from runs for each day."""
    runs, days = ours.shape
    means = np.zeros((2, resamples))
    drawn_days = rng.integers(days, size=(resamples, 1, days))
    for sign, table in ((1, ours), (-1, theirs)):
        whole_runs, per_day = (rng.integers(runs, size=(resamples, runs, n)) for n in (1, days))
        means[0] += sign * table[whole_runs, drawn_days].mean(axis=(1, 2))
        means[1] += sign * table[per_day, np.arange(days)].mean(axis=(1, 2))
    return np.quantile(means, [0.025, 0.975], axis=1).T


def coverage(runs, days, spread, experiments):
    """Return the share of experiments in which each of `METHODS` holds the true value."""
    rng, own_spread = np.random.default_rng(0), np.hypot(spread, NOISE)
    iqm = trim_mean(day_costs(rng, 10**6) + rng.normal(0, own_spread, 10**6), 0.25)
    truths = [MEAN, iqm, -LEAD, norm.cdf(LEAD / own_spread / np.sqrt(2)), -LEAD, -LEAD]
    held = []
    for _ in range(experiments):
        costs = day_costs(rng, days)
        ours, theirs = (objectives(rng, costs + extra, runs, spread) for extra in (0, LEAD))
        own = scores(*([{"objective": value} for value in run] for run in ours))
        found = own["mean"], own["iqm"], difference(ours, theirs), improvement(ours, theirs)
        ends = [*((f["low"], f["high"]) for f in found), *percentile_bootstraps(rng, ours, theirs)]
        held.append([low <= true <= high for true, (low, high) in zip(truths, ends, strict=True)])
    return dict(zip(METHODS, np.mean(held, axis=0), strict=True))


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    print_table(
        ["runs", "days", "spread of runs", *METHODS],
        (
            [*map(str, case), *(f"{100 * share:.0f}" for share in coverage(*case, count).values())]
            for case in CASES
        ),
    )
