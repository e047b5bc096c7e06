"""Running jobs on a Ray cluster, whose nodes have flexride and see the caller's files."""

import logging
import os
import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from flexride.core.errors import InputError
from flexride.core.files import JsonObject
from flexride.core.plan import Metrics
from flexride.core.settings import Values
from flexride.experiments.jobs.types import DIED, RETRIES, Failed, Jobs, Outcomes, Value, Workers

_CONNECT_SECONDS = 5.0


def on_ray(jobs: Jobs[Value], workers: Workers) -> Outcomes[Value]:
    with _connected(workers.ray) as ray:
        task = ray.remote(num_cpus=1, num_gpus=workers.gpus, max_retries=RETRIES)(_run_in)
        running = {task.remote(job, Path.cwd()): name for name, job in jobs.items()}
        try:
            while running:
                (finished,), _ = ray.wait(list(running))
                name = running.pop(finished)
                try:
                    yield name, ray.get(finished)
                except ray.exceptions.RayTaskError as error:
                    raise error.cause from error
                except ray.exceptions.RayError:
                    yield name, DIED
        finally:
            for unfinished in running:
                ray.cancel(unfinished)


def with_tune(
    jobs: Jobs[Metrics | Failed], settings: Mapping[str, Values], workers: Workers, folder: Path
) -> dict[str, Failed]:
    """Run jobs as trials of Ray Tune, which keeps their `settings` and figures in `folder`.

    Returns those that failed.
    """
    with _connected(workers.ray):
        from ray import tune

        here = Path.cwd()

        def trial(chosen: JsonObject) -> None:
            result = _run_in(jobs[chosen["trial"]["name"]], here)
            tune.report({"failed": result._asdict()} if isinstance(result, Failed) else result)

        results = tune.Tuner(
            tune.with_resources(trial, {"cpu": 1, "gpu": workers.gpus}),
            param_space={"trial": tune.grid_search([{"name": n, **settings[n]} for n in jobs])},
            run_config=tune.RunConfig(
                storage_path=str(folder.resolve()),
                failure_config=tune.FailureConfig(max_failures=RETRIES),
                verbose=0,
            ),
        ).fit()
    return {
        result.config["trial"]["name"]: Failed(**failure) if failure else DIED
        for result in map(results.__getitem__, range(len(results)))
        if result.config and ((failure := (result.metrics or {}).get("failed")) or result.error)
    }


@contextmanager
def _connected(address: str | None) -> Iterator[Any]:
    """Connect to Ray. A connection that the caller has already made is used, and left open."""
    if find_spec("ray") is None:
        raise InputError('Ray is not installed; install flexride with its extra, as in ".[ray]"')
    import ray

    if ray.is_initialized():
        yield ray
        return
    if address != "auto":
        _require_listener(str(address))
    try:
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
    except (ConnectionError, ray.exceptions.AuthenticationError) as error:
        raise InputError(
            f"cannot join the Ray cluster at {address}; is it running, and do you have its token?"
        ) from error
    try:
        yield ray
    finally:
        ray.shutdown()


def _require_listener(address: str) -> None:
    """Fail at once if nothing listens at the address, where Ray would try for many minutes."""
    try:
        parts = urlsplit(address if "//" in address else f"//{address}")
        if not (parts.hostname and parts.port):
            raise ValueError
        socket.create_connection((parts.hostname, parts.port), _CONNECT_SECONDS).close()
    except ValueError:
        raise InputError(f"--ray takes HOST:PORT or auto, not {address!r}") from None
    except OSError:
        raise InputError(f"no Ray cluster answers at {address}") from None


def _run_in(job: Callable[[], Value], folder: Path) -> Value:
    if folder.is_dir():
        os.chdir(folder)
    return job()
