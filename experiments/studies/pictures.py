"""Saving a study's pictures."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from flexride.core.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_figure(path: Path, figure: "Figure") -> None:
    figure.savefig(picture := io.BytesIO(), format="png")
    write_atomically(path, picture.getvalue())
