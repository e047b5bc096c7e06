"""Figures of the results of `evaluate`: cost against time, and performance profiles."""

import io
import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Literal, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import TABLEAU_COLORS
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from flexride.core.errors import InputError
from flexride.core.printing import printable
from flexride.experiments.evaluation.intervals import Floats
from flexride.experiments.evaluation.statistics import performance_profile, table_of
from flexride.reports.standings import RankedAgent, Standings

_MARKERS = "osD^vP<X>p*"
_PANEL_WIDTH, _PANEL_HEIGHT, _LINE_HEIGHT = 3.4, 2.8, 0.16  # inches
_LETTERS_PER_PANEL, _LETTERS_PER_HANDLE = 58, 6
_MOST_BANDS = 4  # More would hide each other.
_BAND_STEPS = 100
_LOG_SCALE_FROM = 3  # times the lowest value
_FASTEST_MS = 1e-4
_with_style = rc_context(
    {
        "font.size": 8,
        "lines.markersize": 4.5,
        "lines.linewidth": 1.2,
        "pdf.fonttype": 42,  # TrueType. Many publishers refuse the default, Type 3.
        "text.parse_math": False,  # An agent's name may have dollar signs.
        "text.usetex": False,
    }
)


class _Series(NamedTuple):
    agent: RankedAgent
    colour: str
    marker: str

    @property
    def line(self) -> Literal["-", "--"]:
        return "--" if self.agent.result.reference else "-"


@_with_style
def draw_results(standings: Standings, panels: Sequence[str]) -> Figure:
    """Draw the named panels side by side, above one legend and the notes."""
    if not standings.ranked:
        raise InputError("there is nothing to draw, since every agent has failed")
    colours = cycle([*TABLEAU_COLORS, "black", "navy"])
    series = list(map(_Series, standings.ranked, colours, cycle(_MARKERS)))
    width = _LETTERS_PER_PANEL * len(panels)
    labels = [textwrap.fill(_label(each.agent), width - 10) for each in series]
    columns = _legend_columns(labels, width)
    notes = [standings.title(with_settings=False), *standings.notes()]
    footer = "\n".join(textwrap.fill(printable(note), width) for note in notes)
    legend_lines = -(-sum(label.count("\n") + 1 for label in labels) // columns)
    heights = _LINE_HEIGHT * np.array([legend_lines + 1, footer.count("\n") + 1.5])

    figure = Figure(
        (_PANEL_WIDTH * len(panels), _PANEL_HEIGHT + heights.sum()), layout="constrained"
    )
    grid = figure.add_gridspec(3, height_ratios=[_PANEL_HEIGHT, *heights], hspace=0)
    plots, key, foot = (figure.add_subfigure(grid[row]) for row in range(3))
    for axes, panel in zip(plots.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        {"cost": _draw_cost, "profiles": _draw_profiles}[panel](axes, series)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25, linewidth=0.5)
    handles = [Line2D([], [], color=s.colour, marker=s.marker, linestyle=s.line) for s in series]
    key.legend(handles, labels, loc="center", ncols=columns, frameon=False, columnspacing=1)
    foot.text(0.02, 0.5, footer, va="center", fontsize="small", color="0.3")
    return figure


@_with_style
def as_picture(standings: Standings, panels: Sequence[str], kind: str) -> bytes:
    """Return the figure as a "pdf", "png" or "svg" file."""
    draw_results(standings, panels).savefig(picture := io.BytesIO(), format=kind, dpi=200)
    return picture.getvalue()


def _label(agent: RankedAgent) -> str:
    runs = agent.result.run_count
    return printable(agent.name) + agent.result.marks + f" ({runs} runs)" * (runs > 1)


def _legend_columns(labels: Sequence[str], width: int) -> int:
    """Return the most columns that fit in `width` letters."""
    for count in range(len(labels), 1, -1):
        columns = np.array_split([len(label) for label in labels], count)
        if sum(column.max() + _LETTERS_PER_HANDLE for column in columns) <= width:
            return count
    return 1


def _draw_cost(axes: Axes, series: Sequence[_Series]) -> None:
    """Draw each agent's mean objective, with its interval, against its time per decision."""
    has_means = all(each.agent.mean.get("mean_decision_ms") is not None for each in series)
    key, what = ("mean_decision_ms", "mean") if has_means else ("decision_ms", "99th percentile")
    for agent, colour, marker in series:
        time, score = max(agent.mean.get(key) or 0, _FASTEST_MS), agent.scores["mean"]
        if score.low is not None and score.high is not None:
            axes.plot([time, time], [score.low, score.high], "_-", color=colour, linewidth=0.8)
        axes.plot(time, score.value, marker, color=colour)
    axes.set(xlabel=f"time per decision ({what}, ms)", ylabel="mean objective (95% interval)")
    axes.margins(0.08)
    _use_log_scale(axes, "x")
    if 0 < _LOG_SCALE_FROM * axes.dataLim.ymin < axes.dataLim.ymax:
        _use_log_scale(axes, "y")


def _draw_profiles(axes: Axes, series: Sequence[_Series]) -> None:
    """Draw the share of each agent's episodes that cost at most τ times a base for their day."""
    tables = [each.agent.result.objectives for each in series]
    base, name = table_of([series[0].agent.result.episodes], "foresight")[0], "foresight"
    if not (base > 0).all():
        base, name = (
            np.min([table.mean(axis=0) for table in tables], axis=0),
            "the day's best agent",
        )
    if (base > 0).all():
        tables, label = [table / base for table in tables], f"τ: objective relative to {name}"
    else:  # A ratio to a cost of zero or less means nothing.
        label = "τ: objective"
    low, high = min(map(np.min, tables)), max(map(np.max, tables))
    few = len(series) <= _MOST_BANDS
    own = [each for each in series if not each.agent.result.reference]
    heights = np.linspace(1, 0, len(series) + 2)[1:-1]  # of the markers, so that none is hidden
    for each, table, height in zip(series, tables, heights, strict=True):
        steps = np.unique([low, *table.ravel(), high])
        shares = np.searchsorted(np.sort(table, axis=None), steps, side="right") / table.size
        axes.step([low, *steps], [0, *shares], each.line, where="post", color=each.colour)
        axes.plot(steps[np.searchsorted(shares, height)], height, each.marker, color=each.colour)
        if few or (len(own) <= _MOST_BANDS and not each.agent.result.reference):
            _draw_band(axes, each, table, steps)
    axes.set(xlabel=label, ylabel="share of episodes at or below τ", ylim=(-0.02, 1.02))
    if 0 < _LOG_SCALE_FROM * low < high:
        _use_log_scale(axes, "x")


def _draw_band(axes: Axes, series: _Series, table: Floats, steps: Floats) -> None:
    """Shade a profile's pointwise intervals, widened so that neither edge ever falls."""
    steps = np.unique([*steps[:: len(steps) // _BAND_STEPS + 1], *steps[-2:]])
    band = [performance_profile(table, steps, series.agent.result.suite.days)]
    low = np.minimum.accumulate(table_of(band, "low")[0, ::-1])[::-1]
    high = np.maximum.accumulate(table_of(band, "high")[0])
    axes.fill_between(steps, low, high, step="post", color=series.colour, alpha=0.15, linewidth=0)


def _use_log_scale(axes: Axes, name: str) -> None:
    """Make an axis logarithmic, with plain numbers, and enough of them on a short range."""
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if high < 30 * low:
        axis.set_major_locator(
            LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if high < 10 * low else (1, 2, 5))
        )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
