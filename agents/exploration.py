"""Choosing among legal actions, for several vehicles at once."""

import numpy as np
from numpy.typing import NDArray

Actions = NDArray[np.int64]
Masks = NDArray[np.int8]


def random_actions(masks: Masks, rng: np.random.Generator) -> Actions:
    """One legal action per row, each as likely as any other."""
    actions: Actions = np.where(masks, rng.random(masks.shape), -1).argmax(axis=-1)
    return actions


def greedy_actions(values: NDArray[np.float32], masks: Masks) -> Actions:
    actions: Actions = np.where(masks, values, -np.inf).argmax(axis=-1)
    return actions


def decayed(start: float, step: int, steps: int, after: int = 0) -> float:
    """A rate that holds until step `after`, and then falls linearly to zero in `steps` more."""
    return start * (1 - min(max(step - after, 0) / steps, 1))
