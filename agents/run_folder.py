"""The files of the folder that a training run leaves."""

import platform
from importlib.metadata import version
from pathlib import Path

from pydantic import BaseModel, TypeAdapter, ValidationError

from flexride.core.digests import digest_of
from flexride.core.errors import InputError, warn
from flexride.core.files import (
    JsonObject,
    StrPath,
    read_bytes,
    read_json,
    require_format,
    write_json,
)
from flexride.core.network_files import network_files
from flexride.core.settings import Values

RUN_FORMAT = 1
_PACKAGES = ("flexride", "numba", "numpy", "pettingzoo", "torch")
REMEDY = "restore it, or train again in another folder"


class Digests(BaseModel):
    """The SHA-256 digests of a run's copies of its days, by path, and of its network."""

    copies: dict[str, str]
    network: str | None = None


_DIGESTS = TypeAdapter[Digests | None](Digests | None)


class RunFolder:
    """The paths in a run folder. `record` is `run.json`, which holds the run's settings."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self.record = self.path / "run.json"
        self.requests = self.path / "requests.csv"
        self.scenario = self.path / "scenario.json"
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

    def write_settings(self, settings: Values, network: Path | None = None) -> None:
        """Write the record, with digests of the files that are there by now and of the network."""
        versions = {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES}
        copies = {self._name(p): digest_of(p) for p in sorted(self.path.rglob("*")) if p.is_file()}
        roads = network and digest_of(*network_files(network))
        record = {"format": RUN_FORMAT, "versions": versions, "config": settings}
        write_json(self.record, record | {"digests": {"copies": copies, "network": roads}})

    def read_settings(self) -> JsonObject:
        if not self.record.is_file():
            raise InputError(f"{self.path} is not a run folder: it has no {self.record.name}")
        record = read_json(self.record)
        require_format(self.record, record.get("format"), RUN_FORMAT)
        if not isinstance(record.get("config"), dict):
            raise InputError(f"{self.record}: has no config")
        return dict(record["config"])

    def read_digests(self) -> Digests | None:
        """Return the record's digests. The first release stored none."""
        try:
            return _DIGESTS.validate_python(read_json(self.record).get("digests"))
        except ValidationError:
            raise InputError(f"{self.record}: its digests cannot be read") from None

    def read_metrics(self) -> JsonObject:
        metrics = read_json(self.metrics)
        require_format(self.metrics, metrics.get("format"), RUN_FORMAT)
        if not isinstance(metrics.get("comparison"), dict):
            raise InputError(f"{self.metrics}: has no comparison with figures by agent")
        return metrics

    def require_whole_copies(self) -> None:
        """Refuse copies of the days that have changed. Only a finished run may lack some."""
        recorded = digests.copies if (digests := self.read_digests()) else {}
        tables = filter(Path.exists, (self.requests, self.history, self.fleet))
        known = [self.path / name for name in recorded] if digests else tables
        for path in sorted({*known, *self.days.glob("[!.]*.csv")}):
            if self.metrics.exists() and not path.exists():
                warn(f"{path}: is missing")
            else:
                self._require_whole(path, digests)

    def require_whole(self, copy: Path) -> None:
        """Refuse one copy of the days if it is not as the run wrote it."""
        self._require_whole(copy, self.read_digests())

    def require_same_network(self, network: Path | None) -> None:
        digests = self.read_digests()
        stored = digests and digests.network
        if network and stored and stored != digest_of(*network_files(network)):
            raise InputError(f"{network}: its roads have changed since {self.path} began")

    def _require_whole(self, copy: Path, digests: Digests | None) -> None:
        if not copy.is_file():
            raise InputError(f"{copy}: is missing; {REMEDY}")
        if digests is None:
            whole = read_bytes(copy).endswith(b"\n")
        else:
            whole = digests.copies.get(self._name(copy)) == digest_of(copy)
        if not whole:
            raise InputError(f"{copy}: is cut short, or is not as the run wrote it; {REMEDY}")

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()
