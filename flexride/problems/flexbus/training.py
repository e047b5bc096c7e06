"""Training VDN: on one day here, and on many in `general`."""

from contextlib import closing
from typing import Any

from flexride.agents.checkpoints import write_checkpoint
from flexride.agents.devices import choose_device
from flexride.agents.run_folder import RunFolder
from flexride.agents.vdn.trainer import EpisodeOutcome, VdnTrainer
from flexride.core.errors import InputError
from flexride.core.flexbus.instance import FlexBusInstance
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.state import initial_state
from flexride.core.plan import Plan
from flexride.core.progress import progress_bar
from flexride.core.requests import write_requests
from flexride.heuristics.flexbus.routes import itineraries_of, objective
from flexride.problems.flexbus.agents import RULES
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.dashboard import Dashboard
from flexride.problems.flexbus.general import train_general
from flexride.problems.flexbus.spec import env_for, play, scene_of, solve_day
from flexride.problems.spec import Episode


def keep_data(config: FlexBusConfig, folder: RunFolder) -> FlexBusConfig:
    if config.learns == "general":
        if config.requests is not None:
            raise InputError("a general policy trains on drawn days, and takes no --requests")
        config.instance()  # A wrong scenario must not leave a folder.
        return config
    config = config.with_foresight("train")
    instance = config.instance()
    write_requests(folder.requests, instance.requests)
    return config.model_copy(update={"depot": instance.depots})


def train_on(config: FlexBusConfig, folder: RunFolder, progress: bool) -> dict[str, Any]:
    if config.learns == "general":
        return train_general(config, folder, progress)
    instance = config.instance()
    trainer = VdnTrainer(
        initial_state(instance),
        config.vdn,
        config.seed,
        choose_device(config.device, config.threads),
        config.vnd.iterations,
    )
    fingerprint = instance.fingerprint()
    if folder.checkpoint.exists():
        checkpoint = folder.read_checkpoint()
        if checkpoint.notes["day"] != fingerprint:
            raise InputError(f"{folder.path}: its requests or network have changed since it began")
        trainer.restore(checkpoint)
    dashboard = Dashboard(folder.tensorboard, config, instance, trainer)
    with closing(dashboard), progress_bar("training", progress) as report:
        while not trainer.finished:
            intervals = trainer.step // config.checkpoint_interval
            dashboard.show_episode(trainer.train_episode())
            if trainer.finished or trainer.step // config.checkpoint_interval > intervals:
                dashboard.show_routes()
                checkpoint = trainer.checkpoint()
                checkpoint.notes["day"] = fingerprint
                write_checkpoint(folder.checkpoint, checkpoint)
            report(trainer.step / config.vdn.steps)
    plans = baseline_plans(config) | vdn_plans(instance, trainer)
    scene_of(instance, plans["vdn"]).attached_to(plans["vdn"]).write(folder.plan)
    comparison = {name: plan.metrics for name, plan in plans.items()}
    return {"steps": trainer.step, "comparison": comparison}


def baseline_plans(config: FlexBusConfig) -> dict[str, Plan]:
    rules = {name: make() for name, make in RULES.items()}
    played = {
        name: play(env_for(rule, config), rule, Episode(config.seed)).plan
        for name, rule in rules.items()
    }
    return played | {name: solve_day(config, name) for name in ("insertion", "vnd", "anneal")}


def vdn_plans(instance: FlexBusInstance, trainer: VdnTrainer) -> dict[str, Plan]:
    result = trainer.result()
    solutions = {
        "vdn, final network": trainer.play_greedily(),
        "vdn, best episode": trainer.best,
        "vdn": EpisodeOutcome(objective(result), itineraries_of(result)),
    }
    return {name: make_plan(instance, s.itineraries, s.objective) for name, s in solutions.items()}
