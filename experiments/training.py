"""Training runs that can be killed and resumed."""

from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, cast

from flexride.agents.devices import choose_device
from flexride.agents.run_folder import RUN_FORMAT, RunFolder
from flexride.core.files import StrPath, remove_partial_files, write_json
from flexride.problems.presets import load_config


class Training(Protocol):
    """The module `training` in a problem's folder."""

    def keep_data(self, config: Any, folder: RunFolder) -> Any:
        """Copy the trips into a new run, and return the config with every choice resolved."""

    def train_on(self, config: Any, folder: RunFolder, progress: bool) -> dict[str, Any]:
        """From the checkpoint if there is one. Returns the content of `metrics.json`."""


def train(
    config: StrPath = "flexbus",
    *,
    out: StrPath | None = None,
    progress: bool = False,
    **settings: Any,
) -> Path:
    """Train an agent, from a preset or a TOML file. Returns the run folder."""
    run = RunFolder(out or f"runs/{Path(config).stem}-{datetime.now():%Y%m%d-%H%M%S}")
    begin(load_config(config, settings), run)
    return resume(run.path, progress=progress)


def begin(config: Any, run: RunFolder) -> None:
    choose_device(config.device, config.threads)  # A wrong device must not leave a folder.
    run.require_new()
    run.create(_training(config.problem).keep_data(config, run))


def resume(
    run: StrPath, *, device: str | None = None, threads: int | None = None, progress: bool = False
) -> Path:
    """Continue a run from its last checkpoint. Returns the run folder."""
    folder, given = RunFolder(run), {"device": device, "threads": threads}
    config = folder.config(**{key: value for key, value in given.items() if value is not None})
    if not folder.metrics.exists():
        remove_partial_files(folder.path)
        metrics = _training(config.problem).train_on(config, folder, progress)
        write_json(folder.metrics, {"format": RUN_FORMAT} | metrics)
    return folder.path


def _training(problem: str) -> Training:
    return cast(Training, import_module(f"flexride.experiments.{problem}.training"))
