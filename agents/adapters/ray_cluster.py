"""Starts Ray on this machine without the requests that it would send to other hosts."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from flexride.core.errors import InputError

_VARIABLES = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # It keeps Ray on loopback on Linux too.
}


@contextmanager
def local_ray(**options: Any) -> Iterator[str]:
    """Run a Ray cluster on this machine for the length of a `with` block, and yield its address.

    Unlike one from `ray.init`, it asks no cloud metadata service, sends no usage statistics, has no
    dashboard, and uses the loopback address. This process is connected to it.

    Args:
        options: Arguments of `ray.init`, such as `num_cpus`.

    Raises:
        InputError: Ray is not installed or is already connected, or an option asks for another
            cluster or the dashboard.
    """
    ray = import_ray()
    if ray.is_initialized():
        raise InputError("this process is already connected to Ray; call ray.shutdown() first")
    for name in ("address", "include_dashboard"):
        if options.pop(name, None):
            raise InputError(f"local_ray takes no {name}; use ray.init for that")
    # If Ray finds a TPU, it asks Google's metadata service about it.
    options["resources"] = {"TPU": 0} | (options.get("resources") or {})
    before = dict(os.environ)
    try:
        os.environ.update(_VARIABLES)
        # The API server asks three clouds where it runs, even with the dashboard and the
        # statistics off. No option leaves it out, and tasks and actors do not need it.
        with (
            patch("ray._private.node.Node.start_api_server"),
            patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),  # read on import
        ):
            cluster = ray.init("local", include_dashboard=False, **options)
        yield cluster.address_info["gcs_address"]
    finally:
        ray.shutdown()
        for name in (*_VARIABLES, "PYTHONBREAKPOINT"):  # Ray sets the last one itself.
            os.environ.pop(name, None)
            if name in before:
                os.environ[name] = before[name]


def import_ray() -> Any:
    """Import Ray, or say how to install it."""
    try:
        import ray
    except ModuleNotFoundError:
        raise InputError(
            'Ray is not installed; install flexride with its extra, as in ".[ray]"'
        ) from None
    return ray
