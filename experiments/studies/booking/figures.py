"""Figures 1–5 of the booking study, as numbers, tables and pictures."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from flexride.experiments.studies.booking.study import ALONE, ALONE_SOLVED, OWN_SOLVERS, PEERS
from flexride.experiments.studies.pictures import write_figure
from flexride.experiments.tables import print_table

Series = dict[str, dict[str, list[float]]]  # by label, and then by place along the axis

TITLES = {
    1: "Saving against naive windows routed by a peer",
    2: "Saving against each half of the approach",
    3: "Saving against naive windows, with one solver for both",
    4: "Mean cost as training goes on",
    5: "Spread of costs as training goes on",
}


def figures_of(results: Mapping[str, Any], wanted: Collection[int], own: str) -> dict[int, Series]:
    """Figures 1–3 have each day's saving in percent, and 4 and 5 each policy's cost on each day."""
    figures: dict[int, Series] = {n: defaultdict(lambda: defaultdict(list)) for n in TITLES}
    for job, costs in results.items():
        kind, _, day = job.partition("/")
        if kind == "curve":
            for stage, values in costs.items():
                figures[4]["dqn"][stage] += values
        elif kind != "naive":
            naive = results[f"naive/{day}"]
            pairs = [(1, peer, costs[own], naive.get(peer)) for peer in PEERS]
            pairs += [
                (2, "no anytime solver, and no final one", costs[own], costs[ALONE]),
                (2, "no anytime solver", costs[own], costs[ALONE_SOLVED]),
                (2, "naive windows", costs[own], naive[own]),
            ]
            pairs += [
                (3, name, costs.get(name), naive.get(name)) for name in (*OWN_SOLVERS, *PEERS)
            ]
            for number, label, ours, theirs in pairs:
                if ours is not None and theirs:
                    figures[number][label][kind].append(100 * (1 - ours / theirs))
    figures[5] = figures[4]
    return {number: figures[number] for number in sorted(wanted)}


def print_study(figures: Mapping[int, Series]) -> None:
    for number, series in figures.items():
        print(f"Figure {number}. {TITLES[number]}\n")
        places = list(dict.fromkeys(place for row in series.values() for place in row))
        if not places:
            print("It needs VROOM or OR-Tools, which the peers extra brings.\n")
            continue
        heading = "mean % (days), by broad minutes" if number <= 3 else "episodes"
        rows = [
            [label, *(_cell(number, row.get(place)) for place in places)]
            for label, row in series.items()
        ]
        print_table([heading, *places], rows)
        print()


def draw_study(figures: Mapping[int, Series], folder: Path) -> None:
    from matplotlib.figure import Figure

    for number, series in figures.items():
        if not series:
            continue
        figure = Figure(figsize=(7, 4), dpi=120, layout="constrained")
        axes, width = figure.add_subplot(), 0.8 / len(series)
        places = list(dict.fromkeys(place for row in series.values() for place in row))
        for rank, (label, row) in enumerate(series.items()):
            if number == 4:
                axes.plot([int(stage) for stage in row], list(map(fmean, row.values())), "o-")
                continue
            spots = [places.index(place) + (rank + 0.5) * width - 0.4 for place in row]
            style = {"boxprops": {"facecolor": f"C{rank}"}, "medianprops": {"color": "black"}}
            boxes: dict[str, Any] = {"widths": 0.8 * width, "patch_artist": True, **style}
            axes.boxplot(list(row.values()), positions=spots, label=label, **boxes)
            axes.set_xticks(range(len(places)), places)
        if number <= 3:
            axes.set(xlabel="minutes in a broad window", ylabel="saving, %")
            axes.legend()
        else:
            axes.set(xlabel="episodes", ylabel="cost")
        axes.set_title(TITLES[number])
        write_figure(folder / f"figure-{number}.png", figure)


def _cell(number: int, values: list[float] | None) -> str:
    if not values:
        return "-"
    if number <= 3:
        return f"{fmean(values):.1f} ({len(values)})"
    if number == 4:
        return f"{fmean(values):.0f}"
    return " / ".join(f"{quartile:.0f}" for quartile in np.quantile(values, (0.25, 0.5, 0.75)))
