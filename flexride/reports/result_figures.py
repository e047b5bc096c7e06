"""Figures of the results of `evaluate`: cost against time, and performance profiles."""

import io
import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.typing import ColorType

from flexride.core.errors import InputError
from flexride.core.printing import printable
from flexride.experiments.evaluation.statistics import performance_profile, table_of
from flexride.reports.standings import RankedAgent, Standings

_MARKERS = "osD^vP<X>p*"
_PANEL_WIDTH, _PANEL_HEIGHT, _LINE_HEIGHT = 3.4, 2.8, 0.16  # inches
_LETTERS_PER_PANEL = 58
_MOST_BANDS = 4  # More would hide each other.
_LOG_SCALE_FROM = 3  # times the lowest value
_FASTEST_MS = 1e-4


class _Series(NamedTuple):
    agent: RankedAgent
    colour: ColorType
    marker: str

    @property
    def line(self) -> str:
        return "--" if self.agent.result.reference else "-"


def draw_results(standings: Standings, panels: Sequence[str]) -> Figure:
    """Draw the named panels side by side, above one legend and the notes."""
    if not standings.ranked:
        raise InputError("there is nothing to draw, since every agent has failed")
    colours = cycle([*map(colormaps["tab10"], range(10)), "black", "navy"])
    series = list(map(_Series, standings.ranked, colours, cycle(_MARKERS)))
    width = _LETTERS_PER_PANEL * len(panels)
    labels = [textwrap.fill(_label(each.agent), width - 10) for each in series]
    columns = max(1, min(len(labels), width // (max(map(len, labels)) + 8)))
    notes = [standings.title(with_settings=False), *standings.notes()]
    footer = "\n".join(textwrap.fill(printable(note), width) for note in notes)
    legend_lines = -(-sum(label.count("\n") + 1 for label in labels) // columns)
    heights = _LINE_HEIGHT * np.array([legend_lines + 1, footer.count("\n") + 1.5])

    figure = Figure(
        (_PANEL_WIDTH * len(panels), _PANEL_HEIGHT + heights.sum()), layout="constrained"
    )
    plots, key, foot = figure.subfigures(3, height_ratios=[_PANEL_HEIGHT, *heights], hspace=0)
    for axes, panel in zip(plots.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        {"cost": _draw_cost, "profiles": _draw_profiles}[panel](axes, series)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25, linewidth=0.5)
    handles = [Line2D([], [], color=s.colour, marker=s.marker, linestyle=s.line) for s in series]
    key.legend(handles, labels, loc="center", ncols=columns, frameon=False, columnspacing=1)
    foot.text(0.02, 0.5, footer, va="center", fontsize="small", color="0.3")
    return figure


def as_picture(standings: Standings, panels: Sequence[str], kind: str) -> bytes:
    """Return the figure as a "pdf", "png" or "svg" file."""
    with rc_context(
        {
            "font.size": 8,
            "lines.markersize": 4.5,
            "lines.linewidth": 1.2,
            "pdf.fonttype": 42,  # TrueType. Many publishers refuse the default, Type 3.
            "text.parse_math": False,  # An agent's name may have dollar signs.
            "text.usetex": False,
        }
    ):
        draw_results(standings, panels).savefig(picture := io.BytesIO(), format=kind, dpi=200)
    return picture.getvalue()


def _label(agent: RankedAgent) -> str:
    runs = agent.result.run_count
    return printable(agent.name) + agent.result.marks + f" ({runs} runs)" * (runs > 1)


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
    for each, table in zip(series, tables, strict=True):
        steps = np.unique([low, *table.ravel(), high])
        shares = np.searchsorted(np.sort(table, axis=None), steps, side="right") / table.size
        middle = int(np.searchsorted(shares, 0.5))
        axes.step([low, *steps], [0, *shares], each.line, where="post", color=each.colour)
        axes.plot(steps[middle], 0.5, each.marker, color=each.colour)
        if few or (len(own) <= _MOST_BANDS and not each.agent.result.reference):
            steps = np.unique([*steps[:: len(steps) // 100 + 1], *steps[-2:]])
            band = performance_profile(table, steps, each.agent.result.suite.days)
            ends = (table_of([band], end)[0] for end in ("low", "high"))
            axes.fill_between(steps, *ends, step="post", color=each.colour, alpha=0.15, linewidth=0)
    axes.set(xlabel=label, ylabel="share of episodes at or below τ", ylim=(-0.02, 1.02))
    if 0 < _LOG_SCALE_FROM * low < high:
        _use_log_scale(axes, "x")


def _use_log_scale(axes: Axes, name: str) -> None:
    """Make an axis logarithmic, with plain numbers, and enough of them on a short range."""
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if high < 30 * low:
        axis.set_major_locator(
            LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5))
        )
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
