"""Studies of training on one day: who learns together (§7.2.2.1), and from what (§7.2.2.2)."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from flexride.agents.vdn.day_trainer import VdnDayTrainer
from flexride.core import clock
from flexride.core.files import JsonObject
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.plan import Metrics, Plan, mean_metrics
from flexride.experiments.studies.flexbus.study import (
    ALL_METHODS,
    FlexBusStudy,
    Trial,
    changed,
    timed_solve,
)
from flexride.problems.flexbus.config import FlexBusConfig

# The best of the settings tried for it, on other days than those compared.
WITHOUT_IMITATION = {"imitation": False, "discount": 0.99, "reward_scale": 0.1}
_MIXINGS = {"independent": "independent", "vdn": "sum", "qmix": "qmix"}
_STRETCHES = 16  # of the paper's 8,000 steps, so that the last is its final 500


class CentralisedStudy(FlexBusStudy):
    title = "Centralised against decentralised training (Fig. 7)"
    axis, reference, episodes, seeds = "ρ", "independent", 3, 2

    def trials_on(self, day: int, seed: int) -> Iterator[Trial]:
        for weight in (0.0, 0.5, 1.0):
            for method, mixing in _MIXINGS.items():
                config = self.config_with({"cost_weight": weight, "vdn": {"mixing": mixing}})
                yield Trial(f"{weight:g}", method, partial(_converged, _on_day(config, day), seed))


class AblationStudy(FlexBusStudy):
    title, reference = "What each part of the method adds (§7.2.2.2)", "vdn"

    def trials_on(self, day: int, seed: int) -> Iterator[Trial]:
        config = _on_day(self.config, day)
        yield Trial("", ALL_METHODS, partial(_ablation, config, seed))
        yield Trial("", "anneal", partial(timed_solve, config.instance(), config, "anneal", seed))


class TrainingOutcome(NamedTuple):
    plans: dict[str, Plan]
    seconds: float
    stretches: list[list[Plan]]  # the exploring episodes that ended in each part of training


def train_on_day(config: FlexBusConfig, seed: int) -> TrainingOutcome:
    """Train VDN on the day that the settings name, without a run folder."""
    instance, device = config.instance(), config.torch_device()
    trainer = VdnDayTrainer(instance, config.vdn, seed, device, config.vnd.iterations)
    started, episodes = clock.now(), []
    while trainer.progress < 1:
        trainer.step()
        episodes.append((trainer.explored, trainer.completed))
    seconds = clock.now() - started
    stretches: list[list[Plan]] = [[] for _ in range(_STRETCHES)]
    for episode, step in episodes:
        plan = make_plan(instance, episode.itineraries, episode.objective)
        stretches[(step - 1) * _STRETCHES // config.vdn.steps].append(plan)
    return TrainingOutcome(trainer.plans(), seconds, stretches)


def _on_day(config: FlexBusConfig, day: int) -> FlexBusConfig:
    return config.with_foresight("this study").replace(seed=(config.seed + day) % 2**31)


def _converged(config: FlexBusConfig, seed: int) -> JsonObject:
    """Return the mean metrics of the last episodes, and the learning curve that led there."""
    _, seconds, stretches = train_on_day(config, seed)
    curve = [
        (config.vdn.steps * number / _STRETCHES, np.mean([plan.objective for plan in plans]))
        for number, plans in enumerate(stretches, start=1)
        if plans
    ]
    return {**mean_metrics([p.metrics for p in stretches[-1]]), "seconds": seconds, "curve": curve}


def _ablation(config: FlexBusConfig, seed: int) -> dict[str, Metrics]:
    """Measure all the methods in one trial, since VDN's time sets the limit of the VND."""
    instance, metrics, seconds = config.instance(), {}, {}
    for name, changes, result in (
        ("vdn", {}, "vdn"),
        ("classic ε-greedy", {"improved_exploration": False}, "vdn"),
        ("no imitation or search", WITHOUT_IMITATION, "vdn, best episode"),
    ):
        plans, seconds[name], _ = train_on_day(changed(config, {"vdn": changes}), seed)
        metrics[name] = plans[result].metrics | {"seconds": seconds[name]}
    once = changed(config, {"vnd": {"starts": 1}})
    return metrics | {
        "vnd, one descent": timed_solve(instance, once, "vnd", seed),
        "vnd, equal time": timed_solve(instance, config, "vnd", seed, seconds["vdn"]),
    }
