"""What a job is, where it runs, and how it can end."""

from collections.abc import Callable, Generator, Mapping
from typing import NamedTuple, TypeVar

from flexride.core.settings import RunSettings

Value = TypeVar("Value")
Jobs = Mapping[str, Callable[[], Value]]

RETRIES = 1  # for a job whose worker dies


class Workers(NamedTuple):
    """Where jobs run: in this process, in several, or on a Ray cluster."""

    processes: int = 1  # One means this process.
    ray: str | None = None  # a cluster's address, which then decides how many run at once
    device: str = "cpu"  # the jobs' setting, which decides what they reserve on the cluster

    @classmethod
    def of(cls, config: RunSettings, ray: str | None) -> "Workers":
        return cls(config.threads, ray, config.device)


class Failed(NamedTuple):
    """A job's failure, in place of its result. It is not stored, so a later run tries again."""

    error: str
    traceback: str | None = None


Outcomes = Generator[tuple[str, Value | Failed], None, None]  # by name, as they finish
DIED = Failed("its worker process died, and so did a second one")
