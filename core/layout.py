"""Estimating map positions for places of which only the travel times are known."""

import math
from collections.abc import Callable

import numpy as np

from flexride.core.network import Matrix

_LANDMARKS = 300


def estimate_positions(count: int, travel: Callable[[slice], tuple[Matrix, Matrix]]) -> Matrix:
    """Position places by landmark multidimensional scaling.

    `travel` returns the minutes from all places to a slice of them (the landmarks), and back.
    """
    landmarks = slice(None, None, math.ceil(count / _LANDMARKS))
    there, back = (np.nan_to_num(each, posinf=0) for each in travel(landmarks))
    squared = ((there + back.T) / 2) ** 2
    among = squared[landmarks]
    centred = squared - among.mean(axis=0) - squared.mean(axis=1)[:, None] + among.mean()
    values, vectors = np.linalg.eigh(-centred[landmarks] / 2)
    axes = [-1, -min(2, len(values))]
    points: Matrix = -centred / 2 @ vectors[:, axes] / np.sqrt(values[axes].clip(min=1e-9))
    return points
