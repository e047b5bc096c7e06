"""The folder that a training run leaves."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from flexride.agents.checkpoints import Checkpoint, read_checkpoint
from flexride.core.data_settings import DataSettings
from flexride.core.errors import InputError
from flexride.core.files import StrPath, read_json, require_format, write_json
from flexride.core.reading.options import ReadOptions
from flexride.problems.presets import PATHS
from flexride.problems.registry import configure

RUN_FORMAT = 1
_FILLED_IN = ("depot", "reveal", "train_days")
# What tells the checkpoints of each kind of run from the others'.
_NOTES = {
    "flexbus": {"shape", "best"},
    "general": {"hidden", "round"},
    "booking": {"shape", "view"},
    "dispatch": {"hidden", "view"},
    "shifts": {"gnn", "losses"},
}
_PACKAGES = ("flexride", "numba", "numpy", "pettingzoo", "torch")


class RunFolder:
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

    def require_made_with(self, config: DataSettings) -> None:
        """Apart from where it runs, and from what `config` leaves for training to fill in."""
        stored = self._read()
        made, wanted = (
            configure(stored.get("problem", "flexbus"), stored).model_dump(mode="json"),
            _stored(config),
        )
        for key in made | wanted:
            value = wanted.get(key)
            filled_in = key in _FILLED_IN and value in (None, [])
            if value != made.get(key) and not filled_in and key not in ("threads", "device"):
                raise InputError(f"{self.path} was made with another {key}; choose another --out")

    def read_checkpoint(self) -> Checkpoint:
        """Refuses that of another kind of run."""
        stored, checkpoint = self._read(), read_checkpoint(self.checkpoint)
        kind = "general" if stored.get("learns") == "general" else stored.get("problem", "flexbus")
        if not _NOTES.get(kind, set()) <= checkpoint.notes.keys():
            raise InputError(f"{self.checkpoint}: is the checkpoint of another kind of run")
        return checkpoint

    def checkpoint_on(self, days: list[str]) -> Checkpoint | None:
        """The last one, if any, of a run that must still have the days with these fingerprints."""
        if not self.checkpoint.exists():
            return None
        if (checkpoint := self.read_checkpoint()).notes["days"] != days:
            raise InputError(f"{self.path}: its requests have changed since it began")
        return checkpoint

    def create(self, config: DataSettings) -> None:
        versions = {"python": platform.python_version()} | {
            name: version(name) for name in _PACKAGES
        }
        write_json(
            self.record,
            {
                "format": RUN_FORMAT,
                "versions": versions,
                "config": _stored(config),
            },
        )

    def config(self, **overrides: Any) -> Any:
        """The run's settings, pointed at its own copies of the trips."""
        stored = self._read()
        problem, copies = stored.get("problem", "flexbus"), {"day": None, "requests": self.requests}
        if problem == "booking":  # which draws its days as it goes, unless it has a table
            copies |= {
                "history": self.history,
                "requests": stored.get("requests") and self.requests,
            }
        elif problem == "dispatch":
            copies |= {
                "requests": stored.get("requests") and self.days,
                "fleet": stored.get("fleet") and self.fleet,
            }
        elif problem == "shifts":
            copies |= {"requests": stored.get("requests") and self.requests}
        elif stored.get("learns") == "general":  # which has no table
            copies = {}
        return configure(problem, _for_copies(stored) | copies | overrides)

    def _read(self) -> dict[str, Any]:
        if not self.record.is_file():
            raise InputError(f"{self.path} is not a run folder: it has no {self.record.name}")
        record = read_json(self.record)
        require_format(self.record, record.get("format"), RUN_FORMAT)
        if not isinstance(record.get("config"), dict):
            raise InputError(f"{self.record}: has no config")
        return dict(record["config"])


def _stored(config: DataSettings) -> dict[str, Any]:
    resolved = {name: path.resolve() for name in PATHS if (path := getattr(config, name, None))}
    depot = config.depots if config.centroids else config.depot  # The copies know no zones.
    return config.model_copy(update=resolved | {"depot": depot}).model_dump(mode="json")


def _for_copies(stored: dict[str, Any]) -> dict[str, Any]:
    """A run's own tables are taken as they stand: checkpoints know their rows by number."""
    reading = ReadOptions.of(
        {key: stored[key] for key in stored.keys() & ReadOptions.model_fields.keys()}
    )
    others = {key: value for key, value in stored.items() if key not in ReadOptions.model_fields}
    return others | reading.for_network().model_dump() | {"verbatim": True, "sort_rows": False}
