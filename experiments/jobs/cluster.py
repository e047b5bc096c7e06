"""Running jobs on a Ray cluster, whose nodes have flexride and see the caller's files."""

import logging
import math
import os
import socket
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from flexride.agents.adapters.ray_cluster import import_ray
from flexride.core.errors import InputError, warn
from flexride.core.files import JsonObject
from flexride.core.plan import Metrics
from flexride.core.settings import Values
from flexride.experiments.jobs.types import DIED, RETRIES, Failed, Jobs, Outcomes, Value, Workers

_CONNECT_SECONDS = 5.0
_NO_GPUS = {"CUDA_VISIBLE_DEVICES": ""}  # Ray shows every GPU to a job that has reserved none.
_GPU_PARTS = 10_000  # Ray counts fractions of a resource in these.


def on_ray(jobs: Jobs[Value], workers: Workers) -> Outcomes[Value]:
    with _connected(workers.ray) as ray:
        # `auto` takes none: most of these jobs have no network, and Ray starts a new process for
        # each task that has a GPU.
        gpus = _gpus_for(workers.device, ray.nodes(), auto=0)
        task = ray.remote(
            num_cpus=1,
            num_gpus=gpus,
            max_retries=RETRIES,
            runtime_env={} if gpus else {"env_vars": _NO_GPUS},
        )(_run_in)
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
    with _connected(workers.ray) as ray:
        from ray import tune

        here, nodes = Path.cwd(), ray.nodes()
        devices = {name: str(settings[name].get("device", workers.device)) for name in jobs}
        gpus = {each: _gpus_for(each, nodes, _gpu_share(nodes)) for each in {*devices.values()}}

        def gpus_of(chosen: JsonObject) -> float:
            return gpus[devices[chosen["trial"]["name"]]]

        def resources(chosen: JsonObject) -> tune.PlacementGroupFactory:
            return tune.PlacementGroupFactory([{"CPU": 1, "GPU": gpus_of(chosen)}])

        def trial(chosen: JsonObject) -> None:
            if not gpus_of(chosen):
                os.environ.update(_NO_GPUS)  # Each trial has a process of its own.
            result = _run_in(jobs[chosen["trial"]["name"]], here)
            tune.report({"failed": result._asdict()} if isinstance(result, Failed) else result)

        results = tune.Tuner(
            tune.with_resources(trial, resources),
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


def _gpus_for(device: str, nodes: Sequence[JsonObject], auto: float) -> float:
    """Return how many GPUs a job reserves, which is `auto` for the device of that name."""
    if not device.startswith("cuda"):
        return auto if device == "auto" else 0
    if device not in ("cuda", "cuda:0"):  # A job knows its one GPU as cuda:0, whichever it is.
        raise InputError(
            f"Ray chooses each job's GPU, so use the device cuda and not {device}; to keep Ray off "
            "some GPUs, set CUDA_VISIBLE_DEVICES when you start it"
        )
    if not any(node["Alive"] and node["Resources"].get("GPU") for node in nodes):
        warn("the Ray cluster has no GPU, so jobs on the device cuda wait until it gets one")
    return 1


def _gpu_share(nodes: Sequence[JsonObject]) -> float:
    """Return the largest part of a GPU that every CPU can have. It is 0 if a node has no GPU."""
    resources = [node["Resources"] for node in nodes if node["Alive"]]
    counts = [(each["CPU"], each.get("GPU", 0)) for each in resources if each.get("CPU")]
    if not counts or not all(gpus for _, gpus in counts):
        return 0
    jobs_per_gpu: int = max(math.ceil(cpus / gpus) for cpus, gpus in counts)
    return _GPU_PARTS // jobs_per_gpu / _GPU_PARTS


@contextmanager
def _connected(address: str | None) -> Iterator[Any]:
    """Connect to Ray. A connection that the caller has already made is used, and left open."""
    ray = import_ray()
    if ray.is_initialized():
        yield ray
        return
    if address != "auto":
        _require_listener(str(address))
    elif os.environ.get("RAY_ADDRESS") == "local":  # which would make Ray start a cluster
        raise InputError("--ray auto joins a running cluster, but RAY_ADDRESS is 'local'")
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
