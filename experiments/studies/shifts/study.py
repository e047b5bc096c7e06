"""The experiments of Lu et al., measured afresh on the days that a training run held out."""

import hashlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from statistics import fmean
from typing import Any, get_args

import numpy as np

from flexride.agents.devices import choose_device
from flexride.agents.run_folder import RunFolder
from flexride.agents.shifts.accuracy import compare_scorers
from flexride.agents.shifts.forest import EdgeForest
from flexride.agents.shifts.importance import feature_importance
from flexride.agents.shifts.network import EdgeNetwork
from flexride.agents.shifts.settings import Labelling
from flexride.agents.shifts.trainer import EdgeTrainer
from flexride.cli.assignments import merged
from flexride.core.errors import InputError
from flexride.experiments.evaluation.statistics import paired
from flexride.experiments.jobs.running import Record, require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.experiments.tables import Rows
from flexride.experiments.training import begin, resume
from flexride.problems.presets import load_config
from flexride.problems.shifts.config import ShiftsConfig
from flexride.problems.shifts.dataset import EdgeDataset
from flexride.problems.shifts.models import trained_run, with_features
from flexride.problems.shifts.spec import solve_requests

SOLVERS = ("cg", "cg-near", "cg-rf", "cg-gnn", "anneal")
KEEPS = (5, 10, 20, 40)  # τ

_QUICK = {"drawn_days": 3, "request_count": 40, "label_rounds": 10}
_QUICK_MODELS = {"gnn": {"epochs": 2}, "forest": {"trees": 3}}
_FREE = ("model", "threads", "device", "seed", "cg")  # settings that a run leaves to its study
_ROC_POINTS = np.linspace(0, 1, 101)


@dataclass(frozen=True)
class Study:
    config: ShiftsConfig  # with its `model`
    seconds: float
    most_days: int | None

    @classmethod
    def of(
        cls,
        settings: Mapping[str, Any],
        folder: Path,
        quick: bool,
        seconds: float,
        days: int | None,
    ) -> "Study":
        """Without a model in the settings, one is trained in the folder."""
        if "model" in settings:
            for name in (name for name in settings if name not in _FREE):
                raise InputError(f"the study takes {name} from its --model; leave it out")
            run = trained_run(ShiftsConfig.of(settings), "the study")
        else:
            small = _QUICK | _QUICK_MODELS if quick else {}
            config, run = (
                load_config("shifts", merged(small, settings)),
                RunFolder(folder / "model"),
            )
            run.require_made_with(config) if run.record.exists() else begin(config, run)
            resume(run.path, device=config.device, threads=config.threads, progress=True)
        free = {name: settings[name] for name in _FREE if name in settings} | {"model": run.path}
        study = cls(ShiftsConfig.of(merged(run.config().model_dump(), free)), seconds, days)
        if not study.days:
            raise InputError(
                f"{run.path} held out no day; train on three or more, with held_out_days"
            )
        return study

    @property
    def run(self) -> RunFolder:
        return trained_run(self.config, "the study")

    @cached_property
    def corpus(self) -> EdgeDataset:
        return EdgeDataset(self.config, self.run)

    @property
    def days(self) -> range:
        return self.corpus.held_out[: self.most_days]

    def network(self) -> EdgeNetwork:
        device = choose_device(self.config.device, self.config.threads)
        return EdgeNetwork.from_checkpoint(self.run.read_checkpoint(), device)


def measure(study: Study, parts: Collection[str], folder: Path, ray: str | None) -> dict[str, Rows]:
    """Each job has one thread. Their results are kept in the folder as they finish."""
    alone = study.config.model_copy(update={"threads": 1})
    worker = Study(alone, study.seconds, study.most_days)
    digest = hashlib.sha256(study.run.checkpoint.read_bytes()).hexdigest()
    terms = alone.model_dump(mode="json") | {"seconds": study.seconds, "model": digest}

    def results(jobs: Mapping[str, Callable[[], Any]]) -> list[Any]:
        record, workers = Record(folder / "study.json", terms), Workers.of(study.config, ray)
        return list(require_all(run_jobs(jobs, workers, record, "studying")).values())

    tables, days = dict[str, Rows](), study.days
    if "table 4" in parts or "figure 15" in parts:
        tables |= _classifiers(study)
    if "table 5" in parts:
        jobs = {f"{d}/{s}": partial(_served, worker, d, s) for d in days for s in SOLVERS}
        tables |= _solvers(study, np.reshape(results(jobs), (len(days), -1)))
    if "figure 16" in parts:
        kinds = get_args(Labelling)
        rows = {f"{kind}/{len(days)}": partial(_sensitivity, worker, kind) for kind in kinds}
        tables["figure 16"] = results(rows)
    if "figure 17" in parts:
        masks = results({f"{day}/importance": partial(_importance, worker, day) for day in days})
        means = {feature: fmean(mask[feature] for mask in masks) for feature in masks[0]}
        ranked = sorted(means, key=lambda feature: -means[feature])
        tables["figure 17"] = [{"feature": each, "importance": means[each]} for each in ranked]
    return tables


def _classifiers(study: Study) -> dict[str, Rows]:
    forest, corpus = EdgeForest(**study.run.read_checkpoint().groups["forest"]), study.corpus
    learnt = {"forest": forest.scores, "gnn": study.network().scores}
    judged = compare_scorers(
        learnt, corpus.examples(corpus.validation), corpus.examples(study.days)
    )
    rows = [{"scorer": name} | roc.figures(threshold) for name, (roc, threshold) in judged.items()]
    curves = [
        {"false alarms": at}
        | {
            name: np.interp(at, roc.false_positive_rates, roc.recalls)
            for name, (roc, _) in judged.items()
        }
        for at in _ROC_POINTS.tolist()
    ]
    return {"table 4": rows, "figure 15": curves}


def _solvers(study: Study, served: np.ndarray) -> dict[str, Rows]:
    """`served` is by day and solver."""
    corpus, keys = study.corpus, ("trips", "within reach", *SOLVERS)
    sizes = [(len(corpus.requests[day]), len(corpus.day(day).trips)) for day in study.days]
    counts = np.hstack([sizes, served])
    lines = dict(zip((f"day {corpus.names[day]}" for day in study.days), counts, strict=True))
    lines |= {"mean": counts.mean(0), "%": 100 * counts.sum(0) / counts[:, 0].sum()}
    rows = [
        {"": name} | dict(zip(keys, line.tolist(), strict=True)) for name, line in lines.items()
    ]
    by_solver = {s: [{"objective": row[s]} for row in rows[: len(sizes)]] for s in SOLVERS}
    gaps = [
        {"against": other} | paired(by_solver["cg-gnn"], by_solver[other])
        for other in SOLVERS
        if other != "cg-gnn"
    ]
    return {"table 5": rows, "paired": gaps}


def _served(study: Study, day: int, solver: str) -> int:
    plan = solve_requests(study.config, study.corpus.requests[day], solver, study.seconds)
    if getattr(plan, "interrupted", False):
        raise KeyboardInterrupt
    return round(plan.objective)


def _sensitivity(study: Study, labelling: Labelling) -> dict[str, Any]:
    """The percentage of trips that is served with each τ, by a network with these labels."""
    config, corpus = study.config, study.corpus
    network, row = study.network(), dict[str, Any](labels=labelling)
    if labelling != config.labelling:
        split = corpus.split(labelling)
        device = choose_device(config.device, 1)
        network = EdgeTrainer(*split, network.settings, config.seed, device).finish()
    scores = with_features(network.scores, config.extra_features)
    for keep in KEEPS:
        varied = config.model_copy(update={"cg": config.cg.model_copy(update={"keep": keep})})
        plans = [
            solve_requests(varied, corpus.requests[d], "cg", study.seconds, scores)
            for d in study.days
        ]
        if any(getattr(plan, "interrupted", False) for plan in plans):
            raise KeyboardInterrupt
        row[f"τ = {keep}"] = fmean(plan.metrics["served_percent"] or 0 for plan in plans)
    return row


def _importance(study: Study, day: int) -> dict[str, float]:
    (example,) = study.corpus.examples(range(day, day + 1))
    return feature_importance(study.network(), example.graph_features)
