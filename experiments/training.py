"""Training runs that can be killed and resumed."""

import hashlib
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any

from flexride.agents.checkpoints import read_checkpoint, write_checkpoint
from flexride.agents.devices import choose_device
from flexride.agents.vdn.trainer import Solution, Trainer
from flexride.core.errors import InputError
from flexride.core.files import StrPath, sweep_partial_files, write_json
from flexride.core.flexbus.instance import Instance
from flexride.core.flexbus.itinerary import make_plan
from flexride.core.flexbus.situation import opening_situation
from flexride.core.plan import Plan
from flexride.experiments.config import Config, load_config
from flexride.experiments.dashboard import Dashboard
from flexride.experiments.planning import env_for, play, solve_day
from flexride.experiments.progress import progress_bar
from flexride.experiments.registry import RULES
from flexride.experiments.run_folder import RUN_FORMAT, RunFolder
from flexride.heuristics.flexbus.routes import itineraries_of, objective


def train(
    config: StrPath = "flexbus",
    *,
    out: StrPath | None = None,
    progress: bool = False,
    **settings: Any,
) -> Path:
    """Train VDN on one day, from a preset or a TOML file. Returns the run folder."""
    resolved = load_config(config, settings).with_foresight("train")
    choose_device(resolved.device, resolved.threads)  # A wrong device must not leave a folder.
    run = RunFolder(out or f"runs/{Path(config).stem}-{datetime.now():%Y%m%d-%H%M%S}")
    run.create(resolved)
    return resume(run.path, progress=progress)


def resume(
    run: StrPath, *, device: str | None = None, threads: int | None = None, progress: bool = False
) -> Path:
    """Continue a run from its last checkpoint. Returns the run folder."""
    folder, given = RunFolder(run), {"device": device, "threads": threads}
    config = folder.config(**{key: value for key, value in given.items() if value is not None})
    if folder.metrics.exists():
        return folder.path
    sweep_partial_files(folder.path)
    instance = config.instance()
    trainer = Trainer(
        opening_situation(instance),
        config.vdn,
        config.seed,
        choose_device(config.device, config.threads),
        config.vnd.iterations,
    )
    fingerprint = _fingerprint(instance)
    if folder.checkpoint.exists():
        checkpoint = read_checkpoint(folder.checkpoint)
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
    plans["vdn"].write(folder.plan)
    comparison = {name: plan.metrics for name, plan in plans.items()}
    write_json(
        folder.metrics, {"format": RUN_FORMAT, "steps": trainer.step, "comparison": comparison}
    )
    return folder.path


def baseline_plans(config: Config) -> dict[str, Plan]:
    rules = {name: make() for name, make in RULES.items()}
    played = {
        name: play(env_for(rule, config), rule, config.seed).plan for name, rule in rules.items()
    }
    return played | {name: solve_day(config, name) for name in ("insertion", "vnd")}


def vdn_plans(instance: Instance, trainer: Trainer) -> dict[str, Plan]:
    result = trainer.result()
    solutions = {
        "vdn, final network": trainer.play_greedily(),
        "vdn, best episode": trainer.best,
        "vdn": Solution(objective(result), itineraries_of(result)),
    }
    return {name: make_plan(instance, s.itineraries, s.objective) for name, s in solutions.items()}


def _fingerprint(instance: Instance) -> str:
    trips = [
        (r.id, r.origin, r.destination, r.earliest, r.latest, r.passengers, r.reserved)
        for r in instance.requests
    ]
    travel = instance.travel.round(6).astype("<f8").tobytes()
    return hashlib.sha256(repr(trips).encode() + travel).hexdigest()
