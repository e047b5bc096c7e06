"""Results as tables, on standard output."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

Rows = list[dict[str, Any]]

# Key, heading and decimals.
BUS_COLUMNS = (
    ("objective", "objective", 1),
    ("eauc", "EAUC", 2),
    ("wafi", "WAFI", 2),
    ("alat", "ALAT", 2),
    ("rr", "RR %", 1),
    ("missed_reservations", "missed", None),
)
_ROUTE_COLUMNS = (
    ("objective", "objective", 2),
    ("vehicles", "vehicles", None),
    ("distance", "distance", 2),
    ("duration", "duration", 2),
    ("mean_ride", "mean ride", 1),
    ("requests", "requests", None),
    ("served", "served", None),
    ("missed", "missed", None),
)
DISPATCH_COLUMNS = (
    ("objective", "mean wait", 3),
    ("p95_wait", "95% wait", 2),
    ("max_wait", "longest wait", 1),
    ("mean_ride", "mean ride", 2),
    ("distance", "minutes driven", 0),
    ("rebalancing", "to rebalance", 0),
    ("served", "served", None),
    ("fallbacks", "fallbacks", None),
)
_SHIFT_COLUMNS = (
    ("objective", "served", None),
    ("served_percent", "%", 1),
    ("requests", "requests", None),
    ("riders_served", "riders served", None),
    ("vehicles", "drivers", None),
    ("distance", "minutes driven", 0),
    ("mean_ride", "mean ride", 1),
)
_FIRST_MILE_COLUMNS = (
    ("objective", "cost", 2),
    ("broken_wishes", "broken wishes", None),
    ("vehicles", "vehicles", None),
    ("hired", "hired", None),
    ("km", "km", 1),
    ("mean_ride", "mean ride", 1),
    ("requests", "requests", None),
    ("served", "served", None),
    ("bound", "bound", 2),
    ("gap", "gap %", 2),
)
_CLASSIFIER_COLUMNS = (
    ("objective", "balanced error %", 1),
    ("recall", "recall %", 1),
    ("specificity", "specificity %", 1),
    ("balanced_accuracy", "balanced accuracy %", 1),
    ("auc", "AUC", 3),
)
_PLAY_COLUMNS = (
    ("illegal_actions", "illegal", None),
    ("decision_ms", "decision ms", 1),
    ("slowest_epoch", "slowest epoch s", 2),
    ("seconds", "seconds", 2),
)
# Each is told by its second column.
_BY_PROBLEM = (
    BUS_COLUMNS,
    DISPATCH_COLUMNS,
    _SHIFT_COLUMNS,
    _FIRST_MILE_COLUMNS,
    _CLASSIFIER_COLUMNS,
)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.MARKDOWN, show_edge=False)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="right" if place else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    # Never squeezed to the terminal's width, which would cut figures short.
    Console(width=10_000).print(table)


def print_rows(title: str, rows: Rows, decimals: Callable[[str, Any], int]) -> None:
    """With a column for each key. `decimals` takes a key and its number."""

    def cell(key: str, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or "-"
        return f"{value:,.{decimals(key, value)}f}"

    keys = list(dict.fromkeys(key for row in rows for key in row))
    print(f"\n{title}\n")
    print_table(keys, ([cell(key, row.get(key)) for key in keys] for row in rows))


def figure_columns(rows: Iterable[Mapping[str, Any]]) -> list[tuple[str, str, int | None]]:
    """Those that all the rows have. The objective is first."""
    shared = set.intersection(*map(set, rows))
    own = next((each for each in _BY_PROBLEM if each[1][0] in shared), _ROUTE_COLUMNS)
    return [column for column in (*own, *_PLAY_COLUMNS) if column[0] in shared]


def fine_decimals(rows: Iterable[Mapping[str, Any]]) -> int:
    """For an objective's errors and intervals. A wait is a small number, and a cost is not."""
    return 3 if figure_columns(rows)[0] == DISPATCH_COLUMNS[0] else 1


def print_figures(
    figures: Mapping[str, Mapping[str, Any]], errors: Mapping[str, Any] | None = None
) -> None:
    """A row of figures per name. `errors` are the standard errors of their objectives."""
    columns, rows = figure_columns(figures.values()), []
    for name, row in figures.items():
        cells = [number(row[key], decimals) for key, _, decimals in columns]
        if errors and errors[name] is not None:
            cells[0] += f" ± {errors[name]:.{fine_decimals([row])}f}"
        rows.append([name, *cells])
    print_table(["", *(heading for _, heading, _ in columns)], rows)


def print_summaries(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    print_figures(
        {name: summary["mean"] for name, summary in summaries.items()},
        {name: summary["standard_error"]["objective"] for name, summary in summaries.items()},
    )


def print_paired(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    rows = [
        _paired_row(f"{name} - {other}", gap, summaries[other]["mean"])
        for name, summary in summaries.items()
        for other, gap in summary["against"].items()
        if gap["low"] is not None
    ]
    if rows:
        print()
        print_table(["paired by day", "objective", "95% interval", "%"], rows)


def _paired_row(label: str, gap: Mapping[str, float], base: Mapping[str, Any]) -> list[str]:
    share = 100 * gap["difference"] / base["objective"] if base["objective"] else None
    mean, low, high = (number(gap[k], fine_decimals([base])) for k in ("difference", "low", "high"))
    return [label, mean, f"{low} to {high}", number(share, 1)]


def number(value: float | None, decimals: int | None) -> str:
    if value is None:
        return "-"
    return f"{round(value, 2):g}" if decimals is None else f"{value:.{decimals}f}"
