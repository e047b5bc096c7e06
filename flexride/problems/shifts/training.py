"""Training the forest and the network to tell promising edges, on days that are solved first."""

import time
from contextlib import closing
from typing import Any

import torch

from flexride.agents.checkpoints import Checkpoint, write_checkpoint
from flexride.agents.devices import choose_device
from flexride.agents.run_folder import RunFolder
from flexride.agents.shifts.forest import LEAF_SIZES, EdgeForest, fit_forest
from flexride.agents.shifts.settings import GnnSettings
from flexride.core.errors import InputError
from flexride.core.files import remove_partial_files
from flexride.core.progress import progress_bar
from flexride.core.requests import write_days
from flexride.experiments.events import open_events
from flexride.experiments.jobs.running import Record
from flexride.problems.shifts.config import ShiftsConfig
from flexride.problems.shifts.dataset import EdgeDataset, Split
from flexride.problems.shifts.models import require_extra

require_extra("torch_geometric", "sklearn", "optuna")

from flexride.agents.shifts.accuracy import RocCurve, compare_scorers  # noqa: E402
from flexride.agents.shifts.trainer import EdgeTrainer  # noqa: E402
from flexride.agents.shifts.tuning import tune  # noqa: E402


def keep_data(config: ShiftsConfig, folder: RunFolder) -> ShiftsConfig:
    if config.day is not None or config.model is not None or config.iterations is not None:
        raise InputError("train shifts takes no day, model or iterations; see label_rounds")
    corpus = EdgeDataset(config, folder)
    for number in range(len(corpus.names)):  # A day that is refused must not leave a folder.
        corpus.day(number)
    if config.requests is not None:
        write_days(folder.requests, dict(zip(corpus.names, corpus.requests, strict=True)))
    return config


def train_on(config: ShiftsConfig, folder: RunFolder, progress: bool) -> dict[str, Any]:
    corpus, device = EdgeDataset(config, folder), choose_device(config.device, config.threads)
    checkpoint = folder.checkpoint_on(corpus.fingerprints)
    remove_partial_files(folder.labels)
    corpus.label(progress)
    split = corpus.split()
    forest = (
        EdgeForest(**checkpoint.groups["forest"])
        if checkpoint
        else _forest(config, split, progress)
    )
    trainer = EdgeTrainer(
        *split, _tuned(config, folder, split, device, progress), config.seed, device
    )
    if checkpoint:
        trainer.restore(checkpoint)
    notes = {"days": corpus.fingerprints, "extra_features": config.extra_features}
    events = open_events(folder.tensorboard, config, trainer.epoch)
    with closing(events), progress_bar("training the network", progress) as report:
        while not trainer.done:
            started, scalars = time.perf_counter(), trainer.advance()
            scalars["speed/seconds_per_epoch"] = time.perf_counter() - started
            for tag, value in scalars.items():
                events.add_scalar(tag, value, trainer.epoch)
            events.flush()
            groups, own = trainer.checkpoint()
            write_checkpoint(
                folder.checkpoint, Checkpoint(groups | {"forest": forest._asdict()}, own | notes)
            )
            report(1 if trainer.done else trainer.epoch / trainer.settings.epochs)
    learnt = {"forest": forest.scores, "gnn": trainer.best().scores}
    judged = (
        compare_scorers(learnt, split[1], corpus.examples(corpus.held_out))
        if corpus.held_out
        else {}
    )
    return {
        "epochs": trainer.epoch,
        "gnn": trainer.settings.model_dump(),
        "held_out": [corpus.names[number] for number in corpus.held_out],
        "comparison": {name: roc.figures(threshold) for name, (roc, threshold) in judged.items()},
    }


def _forest(config: ShiftsConfig, split: Split, progress: bool) -> EdgeForest:
    forests = []
    with progress_bar("growing forests", progress) as report:
        for leaf in LEAF_SIZES:
            forests.append(fit_forest(split[0], config.forest, leaf, config.seed, config.threads))
            report(len(forests) / len(LEAF_SIZES))
        return max(forests, key=lambda forest: RocCurve(forest.scores, split[1]).balanced_accuracy)


def _tuned(
    config: ShiftsConfig, folder: RunFolder, split: Split, device: torch.device, progress: bool
) -> GnnSettings:
    if not config.gnn.trials:
        return config.gnn
    record = Record(folder.tuning, config.gnn.model_dump())
    trials = record.read()

    def score(number: int, settings: GnnSettings) -> float:
        if (name := str(number)) not in trials:
            network = EdgeTrainer(*split, settings, config.seed, device).finish()
            accuracy = RocCurve(network.scores, split[1]).balanced_accuracy
            trials[name] = {"balanced_accuracy": accuracy, "gnn": settings.model_dump()}
            record.write(trials)
        report((number + 1) / (config.gnn.trials + 1))
        return float(trials[name]["balanced_accuracy"])

    with progress_bar("tuning", progress) as report:
        tune(config.gnn, config.seed, score)
    return GnnSettings.of(max(trials.values(), key=lambda trial: trial["balanced_accuracy"])["gnn"])
