"""Random and greedy choice among legal actions, and linear decay schedules."""

import numpy as np
from numpy.typing import NDArray

Actions = NDArray[np.int64]
Masks = NDArray[np.int8]


def random_actions(masks: Masks, rng: np.random.Generator) -> Actions:
    """Draw one legal action per row, uniformly."""
    actions: Actions = np.where(masks, rng.random(masks.shape), -1).argmax(axis=-1)
    return actions


def greedy_actions(values: NDArray[np.float32], masks: Masks) -> Actions:
    actions: Actions = np.where(masks, values, -np.inf).argmax(axis=-1)
    return actions


def linear_decay(start: float, step: int, steps: int, after: int = 0) -> float:
    """Return a rate that holds until step `after`, then falls linearly to zero over `steps`."""
    return start * (1 - min(max(step - after, 0) / steps, 1))
