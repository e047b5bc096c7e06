"""Where to draw places, and from a figure to pixels with no window and no pyplot."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from flexride.core.network import Matrix, Network

Picture = NDArray[np.uint8]

_LANDMARKS = 300


def points_of(network: Network, places: Sequence[str], travel: Matrix) -> Matrix:
    """Their positions, or else a layout of their travel times by landmark scaling."""
    if all(place in network.positions for place in places):
        return np.array([network.positions[place] for place in places])
    some = slice(None, None, math.ceil(len(places) / _LANDMARKS))
    there, back = (np.nan_to_num(each, posinf=0) for each in (travel[:, some], travel[some].T))
    squared = ((there + back) / 2) ** 2
    among = squared[some]
    centred = squared - among.mean(axis=0) - squared.mean(axis=1)[:, None] + among.mean()
    values, vectors = np.linalg.eigh(-centred[some] / 2)
    axes = [-1, -min(2, len(values))]
    points: Matrix = -centred / 2 @ vectors[:, axes] / np.sqrt(values[axes].clip(min=1e-9))
    return points


def pixels_of(figure: Figure) -> Picture:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
