"""The days on which edge scorers are trained, and the labels that column generation gives them."""

from collections.abc import Callable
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
from flexride.envs.days import DaySource, Episode, Split, validation_seed
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.shifts.diving import UNEXPLORED, DivingHeuristic
from flexride.heuristics.shifts.graph import make_day_graph
from flexride.heuristics.shifts.plans import unservable_riders
from flexride.problems.shifts.config import ShiftsConfig

_VALIDATION_SHARE = 0.2


class EdgeDataset(DaySource[ShiftsConfig, ShiftInstance]):
    """A table's days, or `drawn_days` generated ones, with labels that are kept in a run folder."""

    days: dict[str, list[Request]]

    def __init__(self, config: ShiftsConfig, folder: RunFolder) -> None:
        super().__init__(config)
        self._folder = folder
        if config.requests is None:
            seeds = map(validation_seed, range(config.drawn_days))
            self.days = {str(at): generate_rider_day(config, seed) for at, seed in enumerate(seeds)}
        else:
            self.days = read_rider_days(config)
        if len(self.days) < 2:
            raise InputError(
                f"{config.requests}: training needs a day column, and two days or more"
            )

    def names(self, split: Split) -> list[str]:
        """Hold out the last days as test days, and a fifth of the others for validation."""
        names = list(self.days)
        known = len(names) - min(self.settings.held_out_days, len(names) // 3)
        fitted = known - max(round(_VALIDATION_SHARE * known), 1)
        return {"train": names[:fitted], "validation": names[fitted:known]}.get(
            split, names[known:]
        )

    def draw(self, rng: np.random.Generator, name: str | None = None) -> ShiftInstance:
        """Return the named day, without the riders whom no driver could serve."""
        if not (day := _servable(self.settings, self.days[str(name)])).trips:
            raise InputError(f"day {name} has no rider that could be served")
        return day

    def fingerprint(self, episode: Episode) -> str:
        return fingerprint(self.days[str(episode.day)])

    def learnt_fingerprints(self) -> list[str]:
        return sorted(map(self.trips_fingerprint, self.names("train") + self.names("validation")))

    def labelling_jobs(self) -> dict[str, Callable[[], int]]:
        """Return a job for each day that has no labels yet, which solves it and stores them."""
        return {
            name: partial(_label, self.settings, requests, self._path(name))
            for name, requests in self.days.items()
            if not self._path(name).exists()
        }

    def examples(self, split: Split, labelling: Labelling | None = None) -> list[LabelledGraph]:
        return [self.example(name, labelling) for name in self.names(split)]

    def example(self, name: str, labelling: Labelling | None = None) -> LabelledGraph:
        groups, notes = read_checkpoint(self._path(name))
        graph = make_day_graph(day := self.day(Episode(0, name)))
        if notes != {"day": self.trips_fingerprint(name), "edges": len(graph.tails)}:
            raise InputError(
                f"{self._folder.path}: its requests or network have changed since it began"
            )
        edges, uses = groups["edges"], np.full(len(graph.tails), UNEXPLORED, np.int32)
        uses[graph.numbers_of(edges["tails"], edges["heads"])] = edges["uses"]
        features = extract_features(day, graph, self.settings.extra_features)
        return LabelledGraph(features, label_edges(uses, labelling or self.settings.labelling))

    def _path(self, name: str) -> Path:
        return self._folder.labels / f"{list(self.days).index(name):04}.safetensors"


def _servable(config: ShiftsConfig, requests: list[Request]) -> ShiftInstance:
    day = make_shift_instance(config, requests)
    return day.without(unservable_riders(day))


def _label(config: ShiftsConfig, requests: list[Request], path: Path) -> int:
    graph = make_day_graph(day := _servable(config, requests))
    dived = DivingHeuristic(day, graph, config.cg, Budget(config.label_rounds)).run()
    explored = dived.uses != UNEXPLORED
    edges = {"tails": graph.tails, "heads": graph.heads, "uses": dived.uses}
    notes = {"day": fingerprint(requests), "edges": len(graph.tails)}
    write_checkpoint(path, Checkpoint({"edges": {k: v[explored] for k, v in edges.items()}}, notes))
    return dived.rounds
