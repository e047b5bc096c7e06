"""Writing and reading the TensorBoard events of a training run."""

import io
import os
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from tensorboard.backend.event_processing import event_accumulator
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.summary.writer.record_writer import RecordWriter

from flexride.agents.trainer import TrainingMetrics
from flexride.core.errors import InputError, warn
from flexride.core.files import read_bytes, write_atomically
from flexride.core.network import Matrix
from flexride.experiments.hparams import experiment_summary, hparams_of, session_summary
from flexride.problems.config import ProblemConfig

VALIDATION_COST = "validation/cost"


class EventLog:
    """A new event file, which continues the curves in a folder from `step`.

    Torch's `SummaryWriter` writes in a thread of its own, which prints a traceback if the disk is
    full. This writes at once, and raises `InputError`.
    """

    def __init__(self, folder: Path, step: int) -> None:
        # TensorBoard reads the files in the order of their names.
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        self._path = folder / f"events.out.tfevents.{seconds:010}.{nanoseconds:09}.{os.getpid()}"
        self._append(
            Event(file_version="brain.Event:2"),
            # What a killed run wrote after its last checkpoint is about to be written again.
            Event(step=step + 1, session_log=SessionLog(status=SessionLog.START)),
        )

    def add_settings(self, config: ProblemConfig, step: int) -> None:
        """Show a run's settings as text, and in the HParams tab."""
        from torch.utils.tensorboard.summary import text

        settings = f"```json\n{config.model_dump_json(indent=1)}\n```"
        summaries = text("settings", settings), session_summary(hparams_of(config))  # type: ignore[no-untyped-call]
        self._append(*(Event(step=step, summary=summary) for summary in summaries))

    def add(self, metrics: TrainingMetrics, step: int) -> None:
        from torch.utils.tensorboard.summary import image, scalar

        summaries = (
            image(tag, value, dataformats="HWC")  # type: ignore[no-untyped-call]
            if isinstance(value, np.ndarray)
            else scalar(tag, value)  # type: ignore[no-untyped-call]
            for tag, value in metrics.items()
            if value is not None
        )
        self._append(*(Event(step=step, summary=summary) for summary in summaries))

    def _append(self, *events: Event) -> None:
        for event in events:
            event.wall_time = time.time()
        try:
            self._path.parent.mkdir(exist_ok=True)
            with self._path.open("ab") as file:
                file.write(_records(*events))
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None


def write_hparams_columns(folder: Path, configs: Sequence[ProblemConfig]) -> None:
    """Make the HParams tab show only the settings in which runs differ, and their cost."""
    summary = experiment_summary(list(map(hparams_of, configs)), VALIDATION_COST)
    path, content = folder / "events.out.tfevents.hparams", _records(Event(summary=summary))
    if not path.exists() or read_bytes(path) != content:
        write_atomically(path, content)


def read_baselines(folder: Path) -> dict[str, float]:
    """Return the validation cost of each baseline, whose events are in a folder of its name."""
    curves = {path.name: read_curves(path) for path in sorted(folder.glob("*/"))}
    return {
        name: each[VALIDATION_COST][-1, 1]
        for name, each in curves.items()
        if VALIDATION_COST in each
    }


def read_curves(folder: Path, completed: int = 0) -> dict[str, Matrix]:
    """Return each scalar's rows of step and value, and warn if they end before `completed`."""
    curves = {}
    if folder.is_dir():
        kept = {"scalars": 0, "images": 1}  # 0 is all
        events = event_accumulator.EventAccumulator(str(folder), size_guidance=kept).Reload()
        for tag in events.Tags()["scalars"]:
            values = {e.step: e.value for e in events.Scalars(tag) if np.isfinite(e.value)}
            if values:
                curves[tag] = np.array(sorted(values.items()), np.float64)
    if (last := max((int(curve[-1, 0]) for curve in curves.values()), default=0)) < completed:
        warn(f"{folder}: is missing or cut short, so the curves lack {last + 1} to {completed}")
    return curves


def _records(*events: Event) -> bytes:
    writer = RecordWriter(records := io.BytesIO())
    for event in events:
        writer.write(event.SerializeToString())
    return records.getvalue()
