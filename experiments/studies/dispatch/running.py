"""Running the study's trials, and gathering them into tables."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from flexride.cli.assignments import merged
from flexride.core.errors import TrialError
from flexride.envs.dispatch.generator import DispatchDayGenerator
from flexride.experiments.evaluation.comparison import evaluate
from flexride.experiments.jobs.running import Record, require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.experiments.studies.dispatch.sensitivity import FIGURES, measure
from flexride.experiments.tables import Rows
from flexride.problems.dispatch.config import DispatchConfig

METHODS = ("insertion", "rtcg-paper", "rtcg", "insertion-rebalance", "rtcg-rebalance")

_SIZES = (40_000, 50_000)  # passengers
_GROUPS = ("under 40,000", "40,000 to 50,000", "over 50,000")
_ROUNDS_SHOWN = 3


def quickly(settings: Mapping[str, Any]) -> dict[str, Any]:
    small = {} if settings.get("requests") else {"request_count": 150, "vehicles": 20}
    return merged(small | {"snapshots": 1, "rtcg": {"seconds": 1.0}}, settings)


def sensitivity(
    config: DispatchConfig, figures: Collection[int], out: Path | None, ray: str | None
) -> dict[str, Rows]:
    """On the first day. Table 3 comes with Figure 7."""
    workers, config = Workers.of(config, ray), config.model_copy(update={"threads": 1})
    day = next(iter(DispatchDayGenerator(config).days), None)
    jobs = {
        f"{number}/{case}": partial(measure, config, day, number, case)
        for number in sorted(figures)
        for case in FIGURES[number].cases
    }
    record = Record(out / "study.json", config.model_dump(mode="json")) if out else None
    trials, tables = require_all(run_jobs(jobs, workers, record, "studying")), {}
    for number in sorted(figures):
        cases = {case: trials[f"{number}/{case}"] for case in FIGURES[number].cases}
        baseline = next(iter(cases.values()))
        tables[f"figure {number}"] = [{"case": c} | _means(cases[c], baseline) for c in cases]
        if number == 7:
            tables["table 3"] = [{"case": c} | _by_round(rows[0]) for c, rows in cases.items()]
    return tables


def waits_by_size(
    settings: Mapping[str, Any], episodes: int | None, out: Path | None, ray: str | None
) -> dict[str, Rows]:
    """Table 4, and the days behind it."""
    results = evaluate(
        "dispatch",
        METHODS,
        episodes=episodes,
        gap=False,
        out=out,
        ray=ray,
        progress=True,
        **settings,
    )
    for name in (name for name, result in results.items() if result["failures"]):
        raise TrialError(f"{name} failed: {results[name]['failures'][0]['error']}")
    scenario, suite = (
        DispatchDayGenerator(DispatchConfig.of(settings)),
        results[METHODS[0]]["suite"],
    )
    days, groups = [], defaultdict(list)
    for at, (seed, day) in enumerate(zip(suite["seeds"], suite["days"], strict=True)):
        size = sum(each.passengers for each in scenario.requests(np.random.default_rng(seed), day))
        waits = {name: results[name]["episodes"][at]["objective"] for name in METHODS}
        days.append({"day": day or str(at), "passengers": size} | waits)
        groups[bisect(_SIZES, size)].append(waits)
    table = [
        {"passengers": _GROUPS[group], "days": len(rows)}
        | {name: fmean(row[name] for row in rows) for name in METHODS}
        for group, rows in sorted(groups.items())
    ]
    return {"table 4": table, "days": days}


def _means(
    rows: Sequence[Mapping[str, Any]], baseline: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """Over the snapshots. A case that ever ran out of time has no objective."""
    keys = ("requests", "generated", "dominated", "seconds")
    means: dict[str, Any] = {key: fmean(row[key] for row in rows) for key in keys}
    if all("objective" in row for row in rows):
        means["rounds"] = fmean(len(row["history"]) for row in rows)
        means["objective"] = fmean(row["objective"] for row in rows)
        if all("objective" in row for row in baseline):
            base = fmean(row["objective"] for row in baseline)
            means["% over the first"] = 100 * (means["objective"] / base - 1)
    return means


def _by_round(row: Mapping[str, Any]) -> dict[str, float]:
    return {
        f"{key} {number}": value
        for number, pair in enumerate(row.get("history", [])[:_ROUNDS_SHOWN], start=1)
        for key, value in zip(("bound", "seconds"), pair, strict=True)
    }
