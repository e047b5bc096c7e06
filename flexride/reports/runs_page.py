"""The HTML report of training runs: learning curves over seeds, and their comparison."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from flexride.core.files import JsonObject
from flexride.core.network import Matrix
from flexride.core.plan import Metrics
from flexride.core.printing import format_number
from flexride.experiments.evaluation.statistics import summarise
from flexride.experiments.event_log import VALIDATION_COST
from flexride.reports.pages import page
from flexride.reports.runs import RunSummary, by_settings

_MAX_POINTS = 200
_FIRST_TOPICS = ("validation", "return", "cost", "loss")

Groups = Mapping[str, Sequence[RunSummary]]


def runs_page(title: str, runs: Sequence[RunSummary]) -> bytes:
    problems = []
    for problem in dict.fromkeys(run.problem for run in runs):
        groups = by_settings([run for run in runs if run.problem == problem])
        problems.append(
            {
                "name": problem,
                "groups": [
                    {"name": name, "runs": list(map(_described, group))}
                    for name, group in groups.items()
                ],
                "comparison": _comparison(groups),
                "charts": _charts(groups),
            }
        )
    return page(title, "runs.html", ["runs.js"], problems)


def over_seeds(curves: Sequence[Matrix]) -> list[list[float]]:
    """Return rows of step, mean, lowest, highest and seeds. A seed counts as far as it has come."""
    curves = list(map(_thinned, curves))
    steps = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
    steps = steps[np.linspace(0, len(steps) - 1, min(len(steps), _MAX_POINTS)).round().astype(int)]
    values = np.array([np.interp(steps, c[:, 0], c[:, 1], np.nan, np.nan) for c in curves])
    figures = np.nanmean(values, axis=0), np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    rows = np.column_stack([steps, *figures, np.isfinite(values).sum(axis=0)])
    return [[float(f"{value:.7g}") for value in row] for row in rows]


def _thinned(curve: Matrix) -> Matrix:
    """Shorten a curve by averaging neighbours, since sampling a noisy one would distort it."""
    if len(curve) <= _MAX_POINTS:
        return curve
    return np.array([part.mean(axis=0) for part in np.array_split(curve, _MAX_POINTS)])


def _described(run: RunSummary) -> JsonObject:
    step = max((curve[-1, 0] for curve in run.curves.values()), default=None)
    finished = run.comparison is not None
    return {"folder": str(run.path), "seed": run.seed, "finished": finished, "step": step}


def _charts(groups: Groups) -> list[JsonObject]:
    def rank(tag: str) -> int:
        return (*_FIRST_TOPICS, topic := tag.partition("/")[0]).index(topic)

    tags = dict.fromkeys(tag for group in groups.values() for run in group for tag in run.curves)
    charts = []
    for tag in sorted(tags, key=rank):
        seeds = [[run.curves[tag] for run in runs if tag in run.curves] for runs in groups.values()]
        lines = [over_seeds(each) if each else [] for each in seeds]
        levels = [_baselines(runs) if tag == VALIDATION_COST else {} for runs in groups.values()]
        charts.append({"tag": tag, "lines": lines, "baselines": levels})
    return charts


def _baselines(runs: Sequence[RunSummary]) -> dict[str, float]:
    """Return each baseline's validation cost, as a mean over seeds."""
    names = dict.fromkeys(name for run in runs for name in run.baselines)
    return {
        name: fmean(run.baselines[name] for run in runs if name in run.baselines) for name in names
    }


def _comparison(groups: Groups) -> JsonObject | None:
    """Return a row for each agent of each group, with means over the seeds that have finished."""
    scores: dict[tuple[int, str], list[Metrics]] = {}
    for group, runs in enumerate(groups.values()):
        for run in runs:
            for agent, figures in (run.comparison or {}).items():
                scores.setdefault((group, agent), []).append(figures)
    if not (everyone := [figures for seeds in scores.values() for figures in seeds]):
        return None
    table = next(iter(groups.values()))[0].table
    columns, rows = table.columns_for(everyone), []
    for (group, agent), seeds in scores.items():
        summary = summarise([{key: figures[key] for key, *_ in columns} for figures in seeds])
        means, errors = summary["mean"], summary["standard_error"]
        cells = [format_number(means[key], decimals) for key, _, decimals in columns]
        if (error := errors.get("objective")) is not None:
            cells[0] += f" ± {error:.{table.error_decimals}f}"
        row = {"group": group, "agent": agent, "seeds": len(seeds), "cells": cells}
        rows.append(row | {"objective": means.get("objective")})
    return {"headings": [heading for _, heading, _ in columns], "rows": rows}
