"""Training a policy that rebalances, on real days or in the built-in city."""

import time
from contextlib import closing
from typing import Any

import numpy as np

from flexride.agents.checkpoints import Checkpoint, write_checkpoint
from flexride.agents.devices import choose_device
from flexride.agents.dispatch.baselines import StayAgent
from flexride.agents.dispatch.policy import ZonePolicyAgent
from flexride.agents.dispatch.rebalancer import Rebalancer
from flexride.agents.dispatch.trainer import ZonePolicyTrainer
from flexride.agents.protocol import Agent
from flexride.agents.run_folder import RunFolder
from flexride.agents.tensors import weights_of
from flexride.core.errors import InputError
from flexride.core.fleet import write_fleet
from flexride.core.progress import progress_bar
from flexride.core.requests import write_requests
from flexride.envs.dispatch import DispatchEnv
from flexride.envs.dispatch.fleet import fleet_entries
from flexride.envs.dispatch.generator import DispatchDayGenerator
from flexride.envs.dispatch.settings import DISPATCH_POLICY_SETTINGS
from flexride.experiments.evaluation.statistics import summarise
from flexride.experiments.evaluation.suite import validation_seed
from flexride.experiments.events import open_events
from flexride.problems.dispatch.config import DispatchConfig
from flexride.problems.dispatch.spec import env_for, fingerprint, play
from flexride.problems.spec import Episode

_ROUNDS_PER_PICTURE = 10


def keep_data(config: DispatchConfig, folder: RunFolder) -> DispatchConfig:
    if config.foresight:
        raise InputError("a policy that is trained with foresight could not be used; unset it")
    if config.policy.steps % config.policy.batches or config.policy.steps == config.policy.batches:
        raise InputError("setting policy.steps must be policy.batches times 2 or more")
    scenario, rng = DispatchDayGenerator(config), np.random.default_rng(0)
    # A day that is refused must not leave a folder.
    days = [scenario.instance(rng, day).requests for day in scenario.days]
    if not days:
        scenario.instance(rng, None)
    for number, requests in enumerate(days):
        write_requests(folder.days / f"{number:04}.csv", requests)
    if config.fleet is not None:
        write_fleet(folder.fleet, fleet_entries(config))
    return config


def train_on(config: DispatchConfig, folder: RunFolder, progress: bool) -> dict[str, Any]:
    settings, device = config.policy, choose_device(config.device, config.threads)
    cities = [
        DispatchEnv("rgb_array", **config.env_settings()) for _ in range(settings.parallel_days)
    ]
    scenario, rng = cities[0].scenario, np.random.default_rng(0)
    training, held_out = _split(scenario.days, config.held_out_days)
    for city in cities:
        city.scenario.days = training
    view = {name: getattr(config, name) for name in DISPATCH_POLICY_SETTINGS}
    days = sorted(fingerprint(scenario.requests(rng, day)) for day in training)
    notes = {"hidden": settings.hidden, "view": view, "days": days}
    trainer = ZonePolicyTrainer(cities, settings, config.rebalance, config.seed, device)
    if checkpoint := folder.checkpoint_on(days):
        trainer.restore(checkpoint)
    events = open_events(folder.tensorboard, config, trainer.round)
    with closing(events), progress_bar("training", progress) as report:
        while trainer.progress < 1:
            started, scalars = time.perf_counter(), trainer.advance()
            scalars["speed/seconds_per_round"] = time.perf_counter() - started
            for tag, value in scalars.items():
                events.add_scalar(tag, value, trainer.round)
            if trainer.round % _ROUNDS_PER_PICTURE == 1:
                events.add_image("city", cities[0].render(), trainer.round, dataformats="HWC")
            events.flush()
            groups, own = trainer.checkpoint()
            network = {"network": weights_of(trainer.policy)}
            write_checkpoint(folder.checkpoint, Checkpoint(groups | network, own | notes))
            report(trainer.progress)
    trials = held_out if training else [None] * config.held_out_days
    comparison = _compare(config, ZonePolicyAgent(trainer.policy, view), trials, progress)
    return {"rounds": trainer.round, "comparison": comparison}


def _split(days: list[str], held_out_days: int) -> tuple[list[str], list[str | None]]:
    """The last are held out, but no more than half."""
    count = len(days) - min(held_out_days, len(days) // 2)
    return days[:count], list(days[count:])


def _compare(
    config: DispatchConfig, trained: ZonePolicyAgent, days: list[Any], progress: bool
) -> dict[str, Any]:
    """Mean figures beside the same dispatcher."""
    method, comparison = config.dispatcher, dict[str, Any]()
    agents: dict[str, Agent] = {
        method: StayAgent(),
        f"{method}-rebalance": Rebalancer(config.rebalance),
    }
    with progress_bar("comparing", progress and bool(days)) as report:
        for name, agent in (agents | {"policy": trained} if days else {}).items():
            env, plays = env_for(agent, config), enumerate(days)
            rows = [
                play(env, agent, Episode(validation_seed(at), day)).plan.metrics
                for at, day in plays
            ]
            comparison[name] = summarise(rows)["mean"]
            report(len(comparison) / (len(agents) + 1))
    return comparison
