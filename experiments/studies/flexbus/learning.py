"""Studies of training on one day: who learns together (§7.2.2.1), and from what (§7.2.2.2)."""

import time
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from flexride.agents.devices import choose_device
from flexride.agents.vdn.trainer import VdnTrainer
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.state import initial_state
from flexride.core.plan import Plan
from flexride.experiments.evaluation.statistics import summarise
from flexride.experiments.studies.flexbus.trials import (
    Figures,
    Job,
    Scope,
    changed,
    one_method,
    solved,
)
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.training import vdn_plans

# The best of the settings tried for it, on other days than those compared.
WITHOUT_IMITATION = {"imitation": False, "discount": 0.99, "reward_scale": 0.1}
_MIXINGS = {"independent": "independent", "vdn": "sum", "qmix": "qmix"}
_WEIGHTS = (0.0, 0.5, 1.0)
_STRETCHES = 16  # of the paper's 8,000 steps, so that the last is its final 500


class Trained(NamedTuple):
    plans: dict[str, Plan]
    seconds: float
    stretches: list[list[Plan]]  # the exploring episodes that ended in each part of training


def train_on_day(instance: FlexBusInstance, config: FlexBusConfig, seed: int) -> Trained:
    device = choose_device(config.device, config.threads)
    trainer = VdnTrainer(initial_state(instance), config.vdn, seed, device, config.vnd.iterations)
    started, episodes = time.perf_counter(), []
    while not trainer.finished:
        episodes.append((trainer.train_episode().explored, trainer.step))
    seconds = time.perf_counter() - started
    stretches: list[list[Plan]] = [[] for _ in range(_STRETCHES)]
    for episode, step in episodes:
        plan = make_plan(instance, episode.itineraries, episode.objective)
        stretches[(step - 1) * _STRETCHES // config.vdn.steps].append(plan)
    return Trained(vdn_plans(instance, trainer), seconds, stretches)


def centralised_jobs(scope: Scope) -> Iterator[Job]:
    for day, seed in scope.draws():
        for weight in _WEIGHTS:
            for method, mixing in _MIXINGS.items():
                config = scope.config(cost_weight=weight, vdn={"mixing": mixing})
                measure = partial(_converged, _on_day(config, day), seed)
                yield one_method(f"{weight:g}", method, day, seed, measure)


def ablation_jobs(scope: Scope) -> Iterator[Job]:
    for day, seed in scope.draws():
        config = _on_day(scope.config(), day)
        yield Job("", "all", day, seed, partial(_ablation, config, seed))
        yield one_method(
            "", "anneal", day, seed, partial(solved, config.instance(), config, "anneal", seed)
        )


def _on_day(config: FlexBusConfig, day: int) -> FlexBusConfig:
    return changed(config.with_foresight("this study"), seed=(config.seed + day) % 2**31)


def _converged(config: FlexBusConfig, seed: int) -> Figures:
    """The mean of the last episodes, and the curve that led there."""
    trained = train_on_day(config.instance(), config, seed)
    curve = [
        (config.vdn.steps * number / _STRETCHES, np.mean([plan.objective for plan in plans]))
        for number, plans in enumerate(trained.stretches, start=1)
        if plans
    ]
    last: Figures = summarise([plan.metrics for plan in trained.stretches[-1]])["mean"]
    return last | {"seconds": trained.seconds, "curve": curve}


def _ablation(config: FlexBusConfig, seed: int) -> dict[str, Figures]:
    instance, figures = config.instance(), {}
    for name, changes, result in (
        ("vdn", {}, "vdn"),
        ("classic ε-greedy", {"improved_exploration": False}, "vdn"),
        ("no imitation or search", WITHOUT_IMITATION, "vdn, best episode"),
    ):
        trained = train_on_day(instance, changed(config, vdn=changes), seed)
        figures[name] = trained.plans[result].metrics | {"seconds": trained.seconds}
    once, equal_time = changed(config, vnd={"starts": 1}), figures["vdn"]["seconds"]
    return figures | {
        "vnd, one descent": solved(instance, once, "vnd", seed),
        "vnd, equal time": solved(instance, config, "vnd", seed, equal_time),
    }
