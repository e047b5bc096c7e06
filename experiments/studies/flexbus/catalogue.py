"""The studies by name, and running one."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from flexride.core.errors import InputError
from flexride.experiments.evaluation.statistics import paired, summarise
from flexride.experiments.jobs.running import Record, require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.experiments.studies.flexbus import learning, optimum, rolling
from flexride.experiments.studies.flexbus.rolling import NO_FORECAST
from flexride.experiments.studies.flexbus.trials import Figures, Scope, Study
from flexride.problems.flexbus.agents import PLANNERS
from flexride.problems.flexbus.config import FlexBusConfig

STUDIES = {
    "flexbus-centralised": Study(
        "Centralised against decentralised training (Fig. 7)",
        "ρ",
        learning.centralised_jobs,
        reference="independent",
        days=3,
        seeds=2,
    ),
    "flexbus-ablation": Study(
        "What each part of the method adds (§7.2.2.2)", "", learning.ablation_jobs, "vdn"
    ),
    "flexbus-prediction": Study(
        "With and without prediction (§7.2.3, §7.3)",
        "reveal",
        rolling.prediction_jobs,
        reference=NO_FORECAST,
        days=8,
        seeds=3,
    ),
    "flexbus-period": Study(
        "The length of a period (Fig. 9)", "H", rolling.period_jobs, NO_FORECAST
    ),
    "flexbus-weight": Study(
        "Cost against fairness (Fig. 10)", "ρ", rolling.weight_jobs, NO_FORECAST
    ),
    "flexbus-noise": Study("Wrong forecasts (Fig. 11)", "Ψ", rolling.noise_jobs, "forecast"),
    "flexbus-sizes": Study("Four sizes (Table 2)", "requests, buses", rolling.size_jobs, "vdn", 1),
    "flexbus-optimum": Study(
        "Against the proven optimum", "requests", optimum.optimum_jobs, "milp", 12
    ),
}
_ON_TABLES = ("flexbus-prediction",)


def run_study(name: str, scope: Scope, record: Path, ray: str | None = None) -> list[Figures]:
    """A row for each case and method: means over days, each of which is the mean of its seeds."""
    study, config = STUDIES[name], scope.config()
    if name not in _ON_TABLES and (config.requests or config.history or config.network):
        raise InputError(f"{name} draws its days on Sioux Falls, and takes no table or network")
    if scope.agent not in PLANNERS:
        raise InputError(f"this study's --agent must be one of {', '.join(PLANNERS)}")
    jobs = {f"{job.case}/{job.label}/{job.day}/{job.seed}": job for job in study.jobs(scope)}
    trials = {key: job.trial for key, job in jobs.items()}
    workers = Workers.of(FlexBusConfig.of(scope.settings), ray)
    results = require_all(
        run_jobs(trials, workers, Record(record, _terms(name, scope)), "studying")
    )
    found: dict[tuple[str, str], dict[int, list[Figures]]] = defaultdict(lambda: defaultdict(list))
    for key, job in jobs.items():
        for method, figures in results[key].items():
            for case in (job.case, *job.also):
                found[case, method][job.day].append(figures)
    rows = {key: _row(*key, list(days.values())) for key, days in found.items()}
    for (case, method), row in rows.items():
        if method != study.reference:
            base = rows[case, study.reference]
            row["against"] = paired(row["episodes"], base["episodes"]) | {
                "base": base["mean"]["objective"]
            }
    cases = list(dict.fromkeys(case for case, _ in rows))
    return sorted(rows.values(), key=lambda row: cases.index(row["case"]))


def _terms(name: str, scope: Scope) -> dict[str, Any]:
    """What a record must agree with to be continued. More days or seeds only add to most."""
    settings = {key: value for key, value in scope.settings.items() if key != "threads"}
    terms = {"study": name, "quick": scope.quick, "agent": scope.agent, "settings": settings}
    if name in _ON_TABLES:
        terms["days"] = scope.days
    return dict(json.loads(json.dumps(terms, default=str)))


def _row(case: str, method: str, days: list[list[Figures]]) -> Figures:
    curves = [np.array(each["curve"]) for day in days for each in day if "curve" in each]
    numbers = [[{k: v for k, v in each.items() if k != "curve"} for each in day] for day in days]
    row = {"case": case, "method": method} | summarise([summarise(day)["mean"] for day in numbers])
    if curves:
        steps = max(curves, key=len)[:, 0]
        means = np.mean([np.interp(steps, *curve.T) for curve in curves], axis=0)
        row["curve"] = np.column_stack([steps, means]).tolist()
    return row
