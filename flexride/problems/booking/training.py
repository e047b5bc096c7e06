"""Training a network to choose windows, on the first days of a table or in the built-in town."""

import time
from contextlib import closing
from typing import Any, Protocol

from flexride.agents.booking.dqn import BookingDqnTrainer, BookingRoundReport
from flexride.agents.booking.scorer import CandidateScorer, ScoringAgent
from flexride.agents.checkpoints import Checkpoint, write_checkpoint
from flexride.agents.devices import choose_device
from flexride.agents.run_folder import RunFolder
from flexride.agents.tensors import weights_of
from flexride.core.booking.days import write_booking_days
from flexride.core.booking.demand import fingerprint
from flexride.core.errors import InputError
from flexride.core.progress import progress_bar
from flexride.envs.booking import BookingEnv
from flexride.envs.booking.generator import BookingDayGenerator
from flexride.envs.booking.render import draw_routes
from flexride.envs.booking.settings import BOOKING_OBSERVATION_SETTINGS
from flexride.experiments.evaluation.statistics import summarise
from flexride.experiments.evaluation.suite import validation_seed
from flexride.experiments.events import open_events
from flexride.problems.booking.agents import AGENTS
from flexride.problems.booking.config import BookingConfig
from flexride.problems.booking.spec import env_for, play
from flexride.problems.spec import Episode


class Trainer(Protocol):
    scorer: CandidateScorer

    @property
    def step(self) -> int: ...

    @property
    def progress(self) -> float: ...

    def advance(self) -> BookingRoundReport: ...

    def checkpoint(self) -> Checkpoint:
        """All that `restore` needs, apart from the scorer's weights."""

    def restore(self, checkpoint: Checkpoint) -> None: ...


def keep_data(config: BookingConfig, folder: RunFolder) -> BookingConfig:
    if config.day is not None or config.split != "train":
        raise InputError(
            "booking trains on the first days of a table; --set train_days=N says how many"
        )
    make_trainer(config)  # Settings that it refuses must not leave a folder.
    scenario = BookingDayGenerator(config)
    past = {str(number): list(day) for number, day in enumerate(scenario.demand.days)}
    write_booking_days(folder.history, past, config.broad_window)
    if not scenario.days:
        return config
    write_booking_days(folder.requests, scenario.days, config.broad_window)
    return config.model_copy(update={"train_days": len(scenario.training)})


def train_on(config: BookingConfig, folder: RunFolder, progress: bool) -> dict[str, Any]:
    trainer, scenario = make_trainer(config), BookingDayGenerator(config)
    known = [*scenario.training.values(), *scenario.demand.days] if scenario.days else []
    view = {name: getattr(config, name) for name in BOOKING_OBSERVATION_SETTINGS}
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
        from flexride.agents.booking.sb3 import BookingSb3Trainer

        env = BookingEnv(**settings)
        return BookingSb3Trainer(
            config.algorithm, env, config.scorer, config.sb3, config.seed, device
        )
    if config.reward != "shaped":
        raise InputError('dqn learns from shaped costs; set reward to "shaped"')
    envs = [BookingEnv(**settings) for _ in range(min(config.threads, config.dqn.episodes_at_once))]
    return BookingDqnTrainer(envs, config.scorer, config.dqn, config.seed, device)


def _trial(
    config: BookingConfig, scenario: BookingDayGenerator, trained: ScoringAgent, progress: bool
) -> dict[str, Any]:
    """Mean figures on the first held-out days, if there are any."""
    held_out = [name for name, day in scenario.held_out.items() if len(day) >= config.min_trips]
    days = held_out[: config.held_out_days] if scenario.days else [None] * config.held_out_days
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
