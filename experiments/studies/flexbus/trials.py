"""What all studies share: a trial is one method in one case on one day, and gives a row."""

import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from flexride.cli.assignments import merged
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.spec import compile_solver, solve_instance

Figures = dict[str, Any]
# It returns figures by method, since one training is also what another method's time is set by.
Trial = Callable[[], dict[str, Figures]]


class Scope(NamedTuple):
    """What the user has asked of a study."""

    settings: Mapping[str, Any]
    days: int
    seeds: int = 1
    quick: bool = False
    agent: str = "replan"  # the planner, in the studies of forecasts

    def config(self, *defaults: Mapping[str, Any], **fixed: Any) -> FlexBusConfig:
        """The user's settings, over the study's `defaults` and under those that it varies."""
        settings: dict[str, Any] = {}
        for layer in (*defaults, _QUICK if self.quick else {}, self.settings, fixed):
            settings = merged(settings, layer)
        return FlexBusConfig.of(settings | {"threads": 1})

    def draws(self) -> Iterator[tuple[int, int]]:
        """Each day's number with each seed."""
        return ((day, seed) for day in range(self.days) for seed in range(self.seeds))


class Job(NamedTuple):
    case: str
    label: str  # unique within the case and the draw
    day: int
    seed: int
    trial: Trial
    also: tuple[str, ...] = ()  # further cases in which its result is shown


class Study(NamedTuple):
    title: str
    axis: str  # what its cases differ in
    jobs: Callable[[Scope], Iterator[Job]]
    reference: str  # the method that the others are set against
    days: int = 10
    seeds: int = 1


_QUICK = {
    "request_count": 12,
    "replan_iterations": 20,
    "anneal": {"iterations": 500},
    "ga": {"generations": 3},
    "vns": {"iterations": 5},
    "vdn": {"steps": 40},
    "forecast": {"epochs": 2},
}


def one_method(case: str, method: str, day: int, seed: int, measure: Callable[[], Figures]) -> Job:
    return Job(case, method, day, seed, partial(_named, method, measure))


def changed(config: FlexBusConfig, **changes: Any) -> FlexBusConfig:
    return FlexBusConfig.of(merged(config.model_dump(), changes))


def solved(
    instance: FlexBusInstance,
    config: FlexBusConfig,
    solver: str,
    seed: int,
    time_limit: float | None = None,
) -> Figures:
    compile_solver(solver, config)
    started = time.perf_counter()
    plan = solve_instance(instance, changed(config, seed=seed), solver, time_limit)
    return plan.metrics | {"seconds": time.perf_counter() - started}


def _named(method: str, measure: Callable[[], Figures]) -> dict[str, Figures]:
    return {method: measure()}
