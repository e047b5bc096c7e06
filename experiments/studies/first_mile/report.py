"""The study's tables, printed and drawn."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from flexride.experiments.studies.pictures import write_figure
from flexride.experiments.tables import Rows, print_rows

_GAPS = "Gaps to bp and shares proven are in percent."
_TITLES = {
    "table 4": f"Small instances. {_GAPS}",
    "table 5": f"Large instances. {_GAPS}",
    "table 6": f"The same requests with public cars only. {_GAPS}",
    "table 7": "Private cars at their own costs, and at those of public ones",
    "figure 13": "The cost of a broken wish",
    "real trips": f"Their places, times and parties, with drawn wishes and cars. {_GAPS}",
}


def print_study(tables: Mapping[str, Rows]) -> None:
    for name, rows in tables.items():
        print_rows(f"{name.capitalize()}: {_TITLES[name]}", rows, lambda key, value: 2)


def draw_study(tables: Mapping[str, Rows], folder: Path) -> None:
    if rows := tables.get("figure 13"):
        figure = Figure(figsize=(8, 3.6), dpi=110, layout="constrained")
        for place, key in enumerate(("driving and hiring", "broken wishes %"), start=1):
            axes = figure.add_subplot(1, 2, place, xlabel="wish_cost", ylabel=key)
            axes.plot([row["wish_cost"] for row in rows], [row[key] for row in rows], "o-")
        write_figure(folder / "figure-13.png", figure)
