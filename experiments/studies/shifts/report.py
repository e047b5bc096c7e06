"""The study's tables, printed and drawn."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from flexride.experiments.studies.pictures import write_figure
from flexride.experiments.tables import Rows, print_rows

_TITLES = {
    "table 4": "Telling promising edges, in percent but for the AUC",
    "figure 15": "Recall against false alarms",
    "table 5": "Trips served",
    "paired": "Trips that cg-gnn serves more in a day, with the 95% interval",
    "figure 16": "Percent of trips served, by labels and by percent of edges kept",
    "figure 17": "The importance of each feature",
}


def print_study(tables: Mapping[str, Rows]) -> None:
    for name, rows in tables.items():
        if name != "figure 15":
            shown = [{k: v for k, v in row.items() if k != "objective"} for row in rows]
            print_rows(f"{name.capitalize()}: {_TITLES[name]}", shown, _decimals)


def draw_study(tables: Mapping[str, Rows], folder: Path) -> None:
    for name in (name for name in tables if name.startswith("figure")):
        figure = Figure(figsize=(6.4, 4.8), dpi=110, layout="constrained")
        axes, rows = figure.subplots(), tables[name]
        first, *others = rows[0]
        across = [row[first] for row in rows]
        if name == "figure 17":
            axes.barh(across[::-1], [row[others[0]] for row in reversed(rows)])
        else:
            for key in others:
                axes.plot(across, [row[key] for row in rows], "o" if name == "figure 16" else "-")
            axes.set_xlabel(first)
            axes.legend(others)
        axes.set_title(_TITLES[name])
        write_figure(folder / f"{name.replace(' ', '-')}.png", figure)


def _decimals(key: str, value: Any) -> int:
    return 3 if key in ("auc", "importance") else int(not isinstance(value, int))
