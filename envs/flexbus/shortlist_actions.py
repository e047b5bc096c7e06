"""Decodes shortlist observations: which rows hold a choice, and the action of each."""

import numpy as np
from numpy.typing import NDArray

from flexride.envs.flexbus.shortlist import ACTION, IS_DROPOFF, IS_WAIT

_KINDS = slice(IS_WAIT, IS_DROPOFF + 1)


def choice_mask(shortlists: NDArray[np.floating]) -> NDArray[np.int8]:
    """Return a mask [..., choices] of the rows that hold a choice."""
    return np.asarray(shortlists[..., 1:, _KINDS].any(-1), np.int8)


def choice_actions(shortlists: NDArray[np.floating]) -> NDArray[np.int64]:
    """Return the action of every row."""
    return shortlists[..., 1:, ACTION].astype(np.int64)


def chosen_actions(shortlists: NDArray[np.float32], rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the action of each bus's chosen row."""
    return np.take_along_axis(choice_actions(shortlists), rows[..., None], -1)[..., 0]
