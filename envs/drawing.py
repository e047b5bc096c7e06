"""Drawing helpers for all environments, which need no window and no pyplot."""

from collections.abc import Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from flexride.core.layout import estimate_positions
from flexride.core.network import Matrix, Network

Picture = NDArray[np.uint8]


def place_coordinates(network: Network, places: Sequence[str], travel: Matrix) -> Matrix:
    """Return the places' coordinates, or a layout from travel times if any is missing."""
    if all(place in network.positions for place in places):
        return np.array([network.positions[place] for place in places])
    return estimate_positions(len(places), lambda some: (travel[:, some], travel[some]))


def figure_to_pixels(figure: Figure) -> Picture:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
