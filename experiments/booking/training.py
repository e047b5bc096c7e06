"""Training a network to choose windows, on the first days of a table or in the built-in town."""

import time
from contextlib import closing
from typing import Any, Protocol

from flexride.agents.booking.dqn import DqnTrainer, Round
from flexride.agents.booking.scorer import Scorer, ScoringAgent
from flexride.agents.checkpoints import Checkpoint, write_checkpoint
from flexride.agents.devices import choose_device
from flexride.agents.tensors import weights_of
from flexride.core.booking.demand import fingerprint
from flexride.core.booking.enquiries import write_enquiries
from flexride.core.errors import InputError
from flexride.envs.booking import BookingEnv
from flexride.envs.booking.render import draw_routes
from flexride.envs.booking.scenario import Scenario
from flexride.envs.booking.settings import VIEW
from flexride.experiments.booking.agents import AGENTS
from flexride.experiments.booking.config import BookingConfig
from flexride.experiments.booking.playing import env_for, play
from flexride.experiments.events import open_events
from flexride.experiments.interface import Episode
from flexride.experiments.judging.suite import validation_seed
from flexride.experiments.judging.summaries import summarise
from flexride.experiments.progress import progress_bar
from flexride.experiments.run_folder import RunFolder


class Trainer(Protocol):
    scorer: Scorer

    @property
    def step(self) -> int: ...

    @property
    def progress(self) -> float: ...

    def advance(self) -> Round: ...

    def checkpoint(self) -> Checkpoint:
        """All that `restore` needs, apart from the scorer's weights."""

    def restore(self, checkpoint: Checkpoint) -> None: ...


def keep_data(config: BookingConfig, folder: RunFolder) -> BookingConfig:
    if config.day is not None or config.split != "train":
        raise InputError(
            "booking trains on the first days of a table; --set train_days=N says how many"
        )
    make_trainer(config)  # Settings that it refuses must not leave a folder.
    scenario = Scenario(config)
    past = {str(number): list(day) for number, day in enumerate(scenario.demand.days)}
    write_enquiries(folder.history, past, config.broad)
    if not scenario.days:
        return config
    write_enquiries(folder.requests, scenario.days, config.broad)
    return config.model_copy(update={"train_days": len(scenario.training)})


def train_on(config: BookingConfig, folder: RunFolder, progress: bool) -> dict[str, Any]:
    trainer, scenario = make_trainer(config), Scenario(config)
    known = [*scenario.training.values(), *scenario.demand.days] if scenario.days else []
    view = {name: getattr(config, name) for name in VIEW}
    days = sorted(set(map(fingerprint, known)))
    notes = {"shape": config.scorer.model_dump(), "view": view, "days": days}

    def save() -> None:
        groups, own = trainer.checkpoint()
        network = {"network": weights_of(trainer.scorer)}
        write_checkpoint(folder.checkpoint, Checkpoint(groups | network, own | notes))

    if checkpoint := folder.checkpoint_on(days):
        trainer.restore(checkpoint)
    events = open_events(folder.tensorboard, config, trainer.step)
    with closing(events), progress_bar("training", progress) as report:
        while trainer.progress < 1:
            first, started = trainer.step, time.perf_counter()
            scalars, plan = trainer.advance()
            scalars["speed/steps_per_second"] = (trainer.step - first) / (
                time.perf_counter() - started
            )
            for tag, value in scalars.items():
                events.add_scalar(tag, value, trainer.step)
            if plan is not None:
                events.add_image("routes", draw_routes(plan), trainer.step, dataformats="HWC")
            events.flush()
            save()
            report(trainer.progress)
    save()
    comparison = _trial(config, scenario, ScoringAgent(trainer.scorer, view), progress)
    return {"steps": trainer.step, "comparison": comparison}


def make_trainer(config: BookingConfig) -> Trainer:
    device, settings = choose_device(config.device, 1), config.env_settings()
    if config.algorithm != "dqn":
        from flexride.agents.booking.sb3 import Sb3Trainer

        env = BookingEnv(**settings)
        return Sb3Trainer(config.algorithm, env, config.scorer, config.sb3, config.seed, device)
    if config.reward != "shaped":
        raise InputError('dqn learns from shaped costs; set reward to "shaped"')
    envs = [BookingEnv(**settings) for _ in range(min(config.threads, config.dqn.episodes_at_once))]
    return DqnTrainer(envs, config.scorer, config.dqn, config.seed, device)


def _trial(
    config: BookingConfig, scenario: Scenario, trained: ScoringAgent, progress: bool
) -> dict[str, Any]:
    """Mean figures on the first held-out days, if there are any."""
    held_out = [name for name, day in scenario.held_out.items() if len(day) >= config.least_trips]
    days = held_out[: config.trial_days] if scenario.days else [None] * config.trial_days
    agents = {name: AGENTS[name](config) for name in ("naive", "cheapest")} if days else {}
    comparison = {}
    with progress_bar("comparing", progress and bool(days)) as report:
        for name, agent in (agents | {config.algorithm: trained} if days else {}).items():
            futures = config.futures if agent is trained else 0
            env = env_for(agent, config.model_copy(update={"reward": "final", "futures": futures}))
            plays = [Episode(validation_seed(at), day) for at, day in enumerate(days)]
            comparison[name] = summarise([play(env, agent, each).plan.metrics for each in plays])[
                "mean"
            ]
            report(len(comparison) / (len(agents) + 1))
    return comparison
