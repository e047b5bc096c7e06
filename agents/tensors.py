"""Converts between torch objects and the NumPy arrays that buffers and checkpoints hold."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn
from torch.optim import Optimizer

from flexride.agents.replay_buffer import Arrays
from flexride.core.errors import InputError


def weights_of(network: nn.Module) -> Arrays:
    return {name: tensor.cpu().numpy().copy() for name, tensor in network.state_dict().items()}


def load_weights(network: nn.Module, weights: Arrays) -> None:
    try:
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    except RuntimeError as error:
        cause = str(error).splitlines()[-1].strip()
        raise InputError(f"the checkpoint is that of another network: {cause}") from None


def optimizer_state_of(optimizer: Optimizer) -> Arrays:
    return {
        f"{number}.{name}": tensor.cpu().numpy().copy()
        for number, entry in optimizer.state_dict()["state"].items()
        for name, tensor in entry.items()
    }


def load_optimizer_state(optimizer: Optimizer, moments: Arrays) -> None:
    state = optimizer.state_dict()
    for key, array in moments.items():
        number, name = key.split(".")
        state["state"].setdefault(int(number), {})[name] = torch.tensor(array)
    optimizer.load_state_dict(state)


def on_device(arrays: Arrays, device: torch.device) -> dict[str, Tensor]:
    return {name: torch.as_tensor(array, device=device) for name, array in arrays.items()}


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch's CPU generator for a block, so that weights start the same on every device."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        yield
