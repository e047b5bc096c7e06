"""What a job is, where it runs, and how it can end."""

from collections.abc import Callable, Generator, Mapping
from typing import Any, NamedTuple

from flexride.problems.spec import Running

Jobs = Mapping[str, Callable[[], Any]]
Outcomes = Generator[tuple[str, Any], None, None]  # by name, as they finish

RETRIES = 1  # for a job whose worker dies


class Workers(NamedTuple):
    processes: int = 1  # One means this process.
    ray: str | None = None  # a cluster's address, which then decides how many run at once
    gpus: int = 0  # for each job on the cluster

    @classmethod
    def of(cls, config: Running, ray: str | None) -> "Workers":
        return cls(config.threads, ray, int(config.device.startswith("cuda")))


class Failed(NamedTuple):
    """In place of a result. It is not stored, so a later run tries the job again."""

    error: str
    traceback: str | None = None


DIED = Failed("its worker process died, and so did a second one")
