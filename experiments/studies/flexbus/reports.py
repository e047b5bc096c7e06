"""A study's rows as a table and a plot."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flexride.core.files import write_atomically
from flexride.experiments.studies.flexbus.trials import Figures, Study
from flexride.experiments.studies.pictures import write_figure
from flexride.experiments.tables import BUS_COLUMNS, number

_COLUMNS = (
    *BUS_COLUMNS,
    ("optimal", "optimal %", 0),
    ("mse", "MSE", 2),
    ("mae", "MAE", 2),
    ("fpr", "FPR %", 1),
    ("cell_mse", "cell MSE", 3),
    ("seconds", "seconds", 2),
    ("seconds_per_period", "seconds a period", 2),
)
_PLOTTED = 5  # the objective and the four indicators


def table_of(study: Study, rows: Sequence[Figures]) -> list[list[str]]:
    """With its headings first."""
    columns = [column for column in _COLUMNS if any(column[0] in row["mean"] for row in rows)]
    against = [f"% over {study.reference}", "paired 95% interval"]
    table = [[study.axis, "method", *(heading for _, heading, _ in columns), *against]]
    for row in rows:
        cells = [number(row["mean"].get(key), decimals) for key, _, decimals in columns]
        table.append([row["case"], row["method"], *cells, *_against(row.get("against"))])
    return table if study.axis else [line[1:] for line in table]


def write_report(study: Study, rows: Sequence[Figures], folder: Path) -> None:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(table_of(study, rows))
    write_atomically(folder / "table.csv", text.getvalue())
    cases = list(dict.fromkeys(row["case"] for row in rows))
    curves = cases if "curve" in rows[0] else []
    figure = Figure(figsize=(11, 9.5 if curves else 6.5), dpi=110, layout="constrained")
    panels = list(figure.subplots(3 if curves else 2, 3).flat)
    for axes, (key, heading, _) in zip(panels, _COLUMNS[:_PLOTTED], strict=False):
        _draw_indicator(axes, rows, cases, key)
        axes.set(xlabel=study.axis, title=heading)
    panels[_PLOTTED].legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    panels[_PLOTTED].set_axis_off()
    for axes, case in zip(panels[_PLOTTED + 1 :], curves, strict=True):
        for row in rows:
            if row["case"] == case:
                axes.plot(*np.transpose(row["curve"]))
        axes.set(xlabel="training steps", title=f"objective at {study.axis} = {case}")
    figure.suptitle(study.title)
    write_figure(folder / "plot.png", figure)


def _against(gap: Figures | None) -> list[str]:
    if gap is None or not gap["base"]:
        return ["", ""]
    mean, low, high = (
        gap[key] and 100 * gap[key] / gap["base"] for key in ("difference", "low", "high")
    )
    return [f"{mean:+.1f}", "-" if low is None else f"{low:+.1f} to {high:+.1f}"]


def _draw_indicator(axes: Axes, rows: Sequence[Figures], cases: list[str], key: str) -> None:
    """Lines along a scale and bars otherwise, with standard errors over days."""
    methods = list(dict.fromkeys(row["method"] for row in rows))
    along_a_scale = len(cases) > 1 and all(case.replace(".", "").isdigit() for case in cases)
    for rank, method in enumerate(methods):
        own = [row for row in rows if row["method"] == method]
        means, errors = (
            np.array([row[part][key] for row in own], float) for part in ("mean", "standard_error")
        )
        errors = np.nan_to_num(errors)
        if along_a_scale:
            axes.errorbar(
                [float(row["case"]) for row in own], means, errors, fmt="o-", label=method
            )
        else:
            width = 0.8 / len(methods)
            spots = [cases.index(row["case"]) + (rank + 0.5) * width - 0.4 for row in own]
            axes.bar(spots, means, width, yerr=errors, label=method)
            axes.set_xticks(range(len(cases)), cases)
