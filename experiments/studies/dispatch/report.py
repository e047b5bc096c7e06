"""The study's tables, printed and drawn."""

from collections.abc import Mapping
from pathlib import Path

from flexride.experiments.studies.dispatch.running import METHODS
from flexride.experiments.studies.dispatch.sensitivity import FIGURES
from flexride.experiments.studies.pictures import write_figure
from flexride.experiments.tables import Rows, print_rows

_TITLES = {f"figure {number}": figure.title for number, figure in FIGURES.items()} | {
    "table 3": "The relaxation after each round, in the first snapshot",
    "table 4": "Mean wait in minutes, by the size of the day",
    "days": "Mean wait in minutes",
}
_COUNTS = ("requests", "generated", "dominated", "passengers", "days")
_DRAWN = ("generated", "seconds", "% over the first", *METHODS)


def print_study(tables: Mapping[str, Rows]) -> None:
    for name, rows in tables.items():
        print_rows(f"{name.capitalize()}: {_TITLES[name]}", rows, _decimals)


def draw_study(tables: Mapping[str, Rows], folder: Path) -> None:
    """A panel of bars for each of a table's main columns."""
    from matplotlib.figure import Figure

    for name, rows in tables.items():
        if not (keys := [key for key in _DRAWN if any(key in row for row in rows)]):
            continue
        labels = [str(next(iter(row.values()))) for row in rows]
        figure = Figure(figsize=(11, 1.6 + 0.35 * len(rows)), dpi=110, layout="constrained")
        panels = figure.subplots(
            1, len(keys), sharex=METHODS[0] in keys, sharey=True, squeeze=False
        )
        for axes, key in zip(panels[0], keys, strict=True):
            axes.barh(labels, [row.get(key, 0) for row in rows], log=key == "generated")
            axes.set_xlabel("labels generated" if key == "generated" else key)
        panels[0, 0].invert_yaxis()
        figure.suptitle(_TITLES[name])
        write_figure(folder / f"{name.replace(' ', '-')}.png", figure)


def _decimals(key: str, value: float) -> int:
    return 0 if key in _COUNTS else 3 if key == "seconds" else 2
