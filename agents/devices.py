"""Chooses the torch device for networks and batches."""

import torch

from flexride.core.errors import InputError, unknown_name_error


def choose_device(name: str, threads: int) -> torch.device:
    """Resolve `auto`, `cpu`, `cuda`, `cuda:N` or `mps`, and give torch its CPU threads."""
    available = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    available |= {f"cuda:{number}": True for number in range(torch.cuda.device_count())}
    if name == "auto":
        name = next(kind for kind, found in available.items() if found)
    if name not in available and not name.startswith("cuda:"):
        raise unknown_name_error("device", name, ["auto", *available])
    if not available.get(name):
        raise InputError(f"device {name} is not available to torch {torch.__version__}")
    torch.set_num_threads(threads)
    return torch.device(name)
