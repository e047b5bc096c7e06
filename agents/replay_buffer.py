"""The replay buffer, and a compact form of it for checkpoints."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Arrays = dict[str, NDArray[Any]]
Transition = Mapping[str, ArrayLike]
_FILLED = ".filled"


class ReplayBuffer:
    """The latest `capacity` transitions, each a row of some named arrays."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._arrays: Arrays = {}
        self._added = 0

    def __len__(self) -> int:
        return min(self._added, self.capacity)

    def add(self, transition: Transition) -> None:
        for name, value in transition.items():
            if name not in self._arrays:
                row = np.asarray(value)
                self._arrays[name] = np.zeros((self.capacity, *row.shape), row.dtype)
            self._arrays[name][self._added % self.capacity] = value
        self._added += 1

    def sample(self, size: int, rng: np.random.Generator) -> Arrays:
        rows = rng.integers(len(self), size=size)
        return {name: array[rows] for name, array in self._arrays.items()}

    def state(self) -> Arrays:
        filled = {name: array[: len(self)] for name, array in self._arrays.items()}
        return filled | {"added": np.array([self._added])}

    def restore(self, state: Arrays) -> None:
        self._added, self._arrays = int(state["added"][0]), {}
        for name in state.keys() - {"added"}:
            self._arrays[name] = np.zeros(
                (self.capacity, *state[name].shape[1:]), state[name].dtype
            )
            self._arrays[name][: len(self)] = state[name]


def without_empty_rows(state: Arrays) -> Arrays:
    """Compress arrays that are mostly padding to their non-zero rows and a mask of those."""
    packed = dict(state)
    for name, array in state.items():
        if array.ndim > 2 and array.dtype.kind == "f":
            filled = packed[name + _FILLED] = np.asarray(array.any(axis=-1))
            packed[name] = array[filled]
    return packed


def with_empty_rows(packed: Arrays) -> Arrays:
    state = {name: array for name, array in packed.items() if not name.endswith(_FILLED)}
    for name, rows in state.items():
        if (filled := packed.get(name + _FILLED)) is not None:
            state[name] = np.zeros((*filled.shape, rows.shape[-1]), rows.dtype)
            state[name][filled] = rows
    return state
