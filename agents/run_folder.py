"""The files of the folder that a training run leaves."""

import platform
from importlib.metadata import version
from pathlib import Path

from flexride.core.errors import InputError
from flexride.core.files import JsonObject, StrPath, read_json, require_format, write_json
from flexride.core.settings import Values

RUN_FORMAT = 1
_PACKAGES = ("flexride", "numba", "numpy", "pettingzoo", "torch")


class RunFolder:
    """The paths in a run folder. `record` is `run.json`, which holds the run's settings."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self.record = self.path / "run.json"
        self.requests = self.path / "requests.csv"
        self.history = self.path / "history.csv"
        self.days = self.path / "days"
        self.labels = self.path / "labels"
        self.tuning = self.path / "tuning.json"
        self.fleet = self.path / "fleet.csv"
        self.checkpoint = self.path / "checkpoint.safetensors"
        self.tensorboard = self.path / "tensorboard"
        self.plan = self.path / "plan.json"
        self.metrics = self.path / "metrics.json"

    def require_new(self) -> None:
        if self.record.exists():
            raise InputError(
                f"{self.path} holds a run; continue it with --resume, or choose another --out"
            )
        if self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
            raise InputError(f"{self.path} is not an empty folder; choose another --out")

    def write_settings(self, settings: Values) -> None:
        versions = {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES}
        write_json(self.record, {"format": RUN_FORMAT, "versions": versions, "config": settings})

    def read_settings(self) -> JsonObject:
        if not self.record.is_file():
            raise InputError(f"{self.path} is not a run folder: it has no {self.record.name}")
        record = read_json(self.record)
        require_format(self.record, record.get("format"), RUN_FORMAT)
        if not isinstance(record.get("config"), dict):
            raise InputError(f"{self.record}: has no config")
        return dict(record["config"])
