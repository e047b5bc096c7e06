"""The table and the plot of a flexible-bus study."""

import csv
import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flexride.core.files import JsonObject
from flexride.core.printing import format_number
from flexride.experiments.studies.study import Rows, new_figure
from flexride.problems.flexbus.spec import FlexBusProblem
from flexride.problems.metrics_table import Column

_COLUMNS = (
    *FlexBusProblem.table.columns,
    Column("optimal", "optimal %", 0),
    Column("mse", "MSE", 2),
    Column("mae", "MAE", 2),
    Column("fpr", "FPR %", 1),
    Column("cell_mse", "cell MSE", 3),
    Column("seconds", "seconds", 2),
    Column("seconds_per_period", "seconds a period", 2),
)
_PLOTTED = 5  # the objective and the four indicators


def table_of(rows: Rows, axis: str, reference: str) -> list[list[str]]:
    """Return the headings, followed by the cells of each row."""
    columns = [column for column in _COLUMNS if any(column.key in row["mean"] for row in rows)]
    against = [f"% over {reference}", "paired 95% interval"]
    table = [[axis, "method", *(column.heading for column in columns), *against]]
    for row in rows:
        cells = [format_number(row["mean"].get(key), decimals) for key, _, decimals in columns]
        table.append([row["case"], row["method"], *cells, *_against(row.get("against"))])
    return table if axis else [line[1:] for line in table]


def as_csv(table: list[list[str]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(table)
    return text.getvalue()


def plot_of(rows: Rows, axis: str, title: str) -> Figure:
    """Draw a panel for each indicator, and one for the learning curves of each case."""
    cases = list(dict.fromkeys(row["case"] for row in rows))
    curves = cases if "curve" in rows[0] else []
    figure = new_figure(11, 9.5 if curves else 6.5)
    panels = list(figure.subplots(3 if curves else 2, 3).flat)
    for axes, (key, heading, _) in zip(panels, _COLUMNS[:_PLOTTED], strict=False):
        _draw_indicator(axes, rows, cases, key)
        axes.set(xlabel=axis, title=heading)
    panels[_PLOTTED].legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    panels[_PLOTTED].set_axis_off()
    for axes, case in zip(panels[_PLOTTED + 1 :], curves, strict=True):
        for row in (row for row in rows if row["case"] == case):
            axes.plot(*np.transpose(row["curve"]))
        axes.set(xlabel="training steps", title=f"objective at {axis} = {case}")
    figure.suptitle(title)
    return figure


def _against(gap: JsonObject | None) -> list[str]:
    if gap is None or not gap["base"]:
        return ["", ""]
    mean, low, high = (gap[k] and 100 * gap[k] / gap["base"] for k in ("difference", "low", "high"))
    return [f"{mean:+.1f}", "-" if low is None else f"{low:+.1f} to {high:+.1f}"]


def _draw_indicator(axes: Axes, rows: Rows, cases: list[str], key: str) -> None:
    """Draw lines if the cases are numbers and bars otherwise, with standard errors over days."""
    methods = list(dict.fromkeys(row["method"] for row in rows))
    numeric = len(cases) > 1 and all(case.replace(".", "").isdigit() for case in cases)
    for rank, method in enumerate(methods):
        own = [row for row in rows if row["method"] == method]
        means = np.array([row["mean"][key] for row in own], float)
        errors = [row["standard_error"][key] or 0 for row in own]
        if numeric:
            axes.errorbar([float(r["case"]) for r in own], means, errors, fmt="o-", label=method)
        else:
            width = 0.8 / len(methods)
            spots = [cases.index(row["case"]) + (rank + 0.5) * width - 0.4 for row in own]
            axes.bar(spots, means, width, yerr=errors, label=method)
            axes.set_xticks(range(len(cases)), cases)
