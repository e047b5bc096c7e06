"""The days of a training run, and the labels that column generation gives their edges."""

from functools import partial
from pathlib import Path

import numpy as np

from flexride.agents.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from flexride.agents.run_folder import RunFolder
from flexride.agents.shifts.features import LabelledGraph, extract_features, label_edges
from flexride.agents.shifts.settings import Labelling
from flexride.core.errors import InputError
from flexride.core.requests import Request
from flexride.core.shifts.days import fingerprint, generate_rider_day, read_rider_days
from flexride.core.shifts.instance import ShiftInstance, make_shift_instance
from flexride.experiments.evaluation.suite import validation_seed
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.shifts.diving import UNEXPLORED, DivingHeuristic
from flexride.heuristics.shifts.graph import make_day_graph
from flexride.heuristics.shifts.plans import unservable_riders
from flexride.problems.shifts.config import ShiftsConfig

Split = tuple[list[LabelledGraph], list[LabelledGraph]]  # for training and for validation

_VALIDATION_SHARE = 0.2


class EdgeDataset:
    """Days go by their numbers, in the table's order. The last are held out: a third at most."""

    def __init__(self, config: ShiftsConfig, folder: RunFolder) -> None:
        self._config, self._folder = config, folder
        if config.requests is None:
            seeds = map(validation_seed, range(config.drawn_days))
            days = {str(at): generate_rider_day(config, seed) for at, seed in enumerate(seeds)}
        else:
            days = read_rider_days(config)
        if len(days) < 2:
            raise InputError(
                f"{config.requests}: training needs a day column, and two days or more"
            )
        self.names, self.requests = list(days), list(days.values())
        known = len(days) - min(config.held_out_days, len(days) // 3)
        fitted = known - max(round(_VALIDATION_SHARE * known), 1)
        self.training, self.validation = range(fitted), range(fitted, known)
        self.held_out = range(known, len(days))

    @property
    def fingerprints(self) -> list[str]:
        """Of the days that a model learns from."""
        return sorted(map(fingerprint, self.requests[: self.held_out.start]))

    def day(self, number: int) -> ShiftInstance:
        if not (day := _hopeful(self._config, self.requests[number])).trips:
            raise InputError(f"day {self.names[number]} has no rider that could be served")
        return day

    def label(self, progress: bool) -> None:
        """Solve each day that has no labels yet."""
        jobs = {
            name: partial(_solve, self._config, self.requests[number], self._path(number))
            for number, name in enumerate(self.names)
            if not self._path(number).exists()
        }
        label = "solving days" if progress else None
        require_all(run_jobs(jobs, Workers(self._config.threads), label=label))

    def examples(self, numbers: range, labelling: Labelling | None = None) -> list[LabelledGraph]:
        return [self._example(number, labelling or self._config.labelling) for number in numbers]

    def split(self, labelling: Labelling | None = None) -> Split:
        return self.examples(self.training, labelling), self.examples(self.validation, labelling)

    def _example(self, number: int, labelling: Labelling) -> LabelledGraph:
        groups, notes = read_checkpoint(self._path(number))
        graph = make_day_graph(day := self.day(number))
        if notes != {"day": fingerprint(self.requests[number]), "edges": len(graph.tails)}:
            raise InputError(
                f"{self._folder.path}: its requests or network have changed since it began"
            )
        edges, uses = groups["edges"], np.full(len(graph.tails), UNEXPLORED, np.int32)
        uses[graph.numbers_of(edges["tails"], edges["heads"])] = edges["uses"]
        return LabelledGraph(
            extract_features(day, graph, self._config.extra_features), label_edges(uses, labelling)
        )

    def _path(self, number: int) -> Path:
        return self._folder.labels / f"{number:04}.safetensors"


def _hopeful(config: ShiftsConfig, requests: list[Request]) -> ShiftInstance:
    day = make_shift_instance(config, requests)
    return day.without(unservable_riders(day))


def _solve(config: ShiftsConfig, requests: list[Request], path: Path) -> int:
    graph = make_day_graph(day := _hopeful(config, requests))
    dived = DivingHeuristic(day, graph, config.cg, Budget(config.label_rounds)).run()
    explored = dived.uses != UNEXPLORED
    edges = {"tails": graph.tails, "heads": graph.heads, "uses": dived.uses}
    notes = {"day": fingerprint(requests), "edges": len(graph.tails)}
    write_checkpoint(path, Checkpoint({"edges": {k: v[explored] for k, v in edges.items()}}, notes))
    return dived.rounds
