"""Training the general policy, and shipping one."""

import time
from contextlib import closing
from typing import Any

import numpy as np

from flexride.agents.checkpoints import Checkpoint, write_checkpoint
from flexride.agents.devices import choose_device
from flexride.agents.multi_day_vdn.trainer import MultiDayVdnTrainer
from flexride.agents.run_folder import RunFolder
from flexride.core.flexbus.state import initial_state
from flexride.core.progress import progress_bar
from flexride.experiments.evaluation.player import EpisodeRunner
from flexride.experiments.evaluation.statistics import summarise
from flexride.experiments.evaluation.suite import validation_seed
from flexride.experiments.events import open_events
from flexride.problems.flexbus.agents import SHIPPED
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.spec import Episode

_ROUNDS_PER_CHECKPOINT = 20
_WATCHED_DAYS, _COMPARED_DAYS = 32, 10


def train_general(config: FlexBusConfig, folder: RunFolder, progress: bool) -> dict[str, Any]:
    """The scenario in `config` is what is watched and compared on; training draws its own."""
    device = choose_device(config.device, config.threads)
    trainer = MultiDayVdnTrainer(config, config.general, config.seed, device)
    if folder.checkpoint.exists():
        trainer.restore(folder.read_checkpoint())
    rng = np.random.default_rng(config.seed).spawn(1)[0]
    watched = [initial_state(config.drawn(rng)) for _ in range(_WATCHED_DAYS)]
    events = open_events(folder.tensorboard, config, trainer.round)
    with closing(events), progress_bar("training", progress) as report:
        while not trainer.finished:
            started, outcome = time.perf_counter(), trainer.train_round()
            scalars = {
                "loss/td": outcome.td_loss,
                "loss/imitation": outcome.imitation_loss,
                "expert/agreement": outcome.agreement,
                "speed/seconds_per_round": time.perf_counter() - started,
            }
            if trainer.finished or trainer.round % _ROUNDS_PER_CHECKPOINT == 0:
                scalars["return/greedy"] = -trainer.judge(watched)
                write_checkpoint(folder.checkpoint, trainer.checkpoint())
            for tag, value in scalars.items():
                if value is not None:
                    events.add_scalar(tag, value, trainer.round)
            report(trainer.round / config.general.rounds)
    agents = {"insertion": "insertion", "replan": "replan", "policy": str(folder.path.resolve())}
    comparison = {name: _validated(EpisodeRunner(agent, config)) for name, agent in agents.items()}
    return {"rounds": trainer.round, "comparison": comparison}


def _validated(player: EpisodeRunner) -> Any:
    plays = (player.play(Episode(validation_seed(at))) for at in range(_COMPARED_DAYS))
    return summarise([played.plan.metrics | played.timings for played in plays])["mean"]


def ship(run: str) -> None:
    """Make a run's network the one that `vdn-pretrained` uses."""
    groups, notes = RunFolder(run).read_checkpoint()
    write_checkpoint(SHIPPED, Checkpoint({"network": groups["network"]}, notes))
