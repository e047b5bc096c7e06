"""The one training loop, and training runs that can be killed and resumed."""

from collections.abc import Callable
from pathlib import Path

from flexride.agents.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from flexride.agents.run_folder import RUN_FORMAT, RunFolder
from flexride.agents.trainer import Trainer, TrainingMetrics
from flexride.core import clock
from flexride.core.errors import InputError, warn
from flexride.core.files import StrPath, remove_partial_files, write_json
from flexride.core.progress import progress_bar
from flexride.experiments.event_log import VALIDATION_COST, EventLog, read_curves
from flexride.experiments.jobs.running import require_all, run_jobs
from flexride.experiments.jobs.types import Workers
from flexride.problems.config import ProblemConfig
from flexride.problems.runs import Run, create_run, open_run
from flexride.problems.validation import Validation


def start_run(config: ProblemConfig, folder: RunFolder) -> None:
    """Make a run folder that `resume_run` can train."""
    config.torch_device()  # A wrong device must not leave a folder.
    create_run(config, folder)


def resume_run(
    path: StrPath, device: str | None = None, threads: int | None = None, progress: bool = False
) -> Path:
    """Train a run from its last checkpoint, if it has not finished, and write its metrics."""
    given = {"device": device, "threads": threads}
    run = open_run(path, {key: value for key, value in given.items() if value is not None})
    run.require_intact()
    if not run.folder.metrics.exists():
        remove_partial_files(run.folder.path)
        jobs, label = run.spec.preparation(run), "preparing days" if progress else None
        require_all(run_jobs(jobs, Workers(run.config.threads), label=label))
        fit(trainer := run.spec.make(run, progress), run, progress)
        header = {"format": RUN_FORMAT, **_completed(trainer)}
        write_json(run.folder.metrics, header | run.spec.results(run, trainer, progress))
    return run.folder.path


def fit(trainer: Trainer[object], run: Run[ProblemConfig], progress: bool = False) -> None:
    """Train to the end, with TensorBoard, validation and checkpoints, from the last checkpoint."""
    if run.folder.checkpoint.exists():
        _restore(trainer, run)
        read_curves(run.folder.tensorboard, trainer.completed)  # for its warning of a gap
    elif run.folder.tensorboard.exists():
        warn(f"{run.folder.path} has no checkpoint, so its training starts from the beginning")
    events, interval = (
        EventLog(run.folder.tensorboard, trainer.completed),
        trainer.checkpoint_interval,
    )
    events.add_settings(run.original_config, trainer.completed)
    with progress_bar("training", progress) as report:
        validation = run.spec.validation(run, trainer) if trainer.progress < 1 else None
        draw_baselines = _baseline_lines(validation, run.folder.tensorboard, trainer.completed)
        while trainer.progress < 1:
            before, share, started = trainer.completed, trainer.progress, clock.now()
            events.add(trainer.step(), trainer.completed)
            events.add(_speed(trainer, before, clock.now() - started), trainer.completed)
            if validation and validation.is_due(share, trainer.progress):
                events.add({VALIDATION_COST: validation.cost()}, trainer.completed)
                draw_baselines(trainer.completed)
            if trainer.progress >= 1 or trainer.completed // interval > before // interval:
                events.add(trainer.validate(), trainer.completed)
                _save(trainer, run)
            report(trainer.progress)
    if not run.folder.checkpoint.exists():  # The settings asked for no training at all.
        _save(trainer, run)


def export_network(run: StrPath, path: StrPath) -> None:
    """Write a run's checkpoint with the network alone, as the pretrained agents are shipped."""
    groups, notes = read_checkpoint(RunFolder(run).checkpoint)
    write_checkpoint(path, Checkpoint({"network": groups["network"]}, notes))


def _baseline_lines(
    validation: Validation | None, folder: Path, start: int
) -> Callable[[int], None]:
    """Return a function that extends each baseline's line to a step.

    TensorBoard draws a tag of several folders on one chart, so each baseline gets a folder.
    """
    baselines = validation.baselines if validation else {}
    logs = {name: EventLog(folder / name, start) for name in baselines}

    def extend(step: int) -> None:
        for name, log in logs.items():
            log.add({VALIDATION_COST: baselines[name]["objective"]}, step)

    if start == 0:
        extend(0)
    return extend


def _restore(trainer: Trainer[object], run: Run[ProblemConfig]) -> None:
    checkpoint = run.read_own_checkpoint()
    if any(checkpoint.notes.get(key) != value for key, value in trainer.data_notes.items()):
        raise InputError(f"{run.folder.path}: its requests or network have changed since it began")
    try:
        trainer.load_state_dict(checkpoint)
    except KeyError as error:
        raise InputError(f"{run.folder.checkpoint}: lacks {error}, which training needs") from None


def _save(trainer: Trainer[object], run: Run[ProblemConfig]) -> None:
    notes = {"kind": run.spec.kind, "run_folder": run.identity | {"after": _completed(trainer)}}
    notes |= {"code": run.code_digests} if run.code_digests else {}
    checkpoint = trainer.state_dict().joined(Checkpoint({}, {**trainer.data_notes, **notes}))
    write_checkpoint(run.folder.checkpoint, checkpoint)


def _completed(trainer: Trainer[object]) -> dict[str, int]:
    return {f"{trainer.unit}s": trainer.completed}


def _speed(trainer: Trainer[object], before: int, seconds: float) -> TrainingMetrics:
    if trainer.unit == "step":
        return {"speed/steps_per_second": (trainer.completed - before) / seconds}
    return {f"speed/seconds_per_{trainer.unit}": seconds}
