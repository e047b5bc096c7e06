"""Measuring memory, which takes a new process since a process knows only its highest use."""

import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from flexride.experiments.jobs.types import Value


def in_new_process(job: Callable[[], Value]) -> Value:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job).result()


def peak_megabytes() -> float | None:
    """Return this process's highest use of memory, or None on Windows."""
    if sys.platform == "win32":
        return None
    if sys.platform == "linux":  # where getrusage starts from the parent process's peak
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 2**10
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
