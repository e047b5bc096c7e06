"""Results as tables, on standard output."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

# Key, heading and decimals.
_COLUMNS = (
    ("objective", "objective", 1),
    ("eauc", "EAUC", 2),
    ("wafi", "WAFI", 2),
    ("alat", "ALAT", 2),
    ("rr", "RR %", 1),
    ("missed_reservations", "missed", None),
    ("illegal_actions", "illegal", None),
    ("seconds", "seconds", 2),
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


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.MARKDOWN, show_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="right" if number else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    # Never squeezed to the terminal's width, which would cut figures short.
    Console(width=10_000).print(table)


def print_figures(
    figures: Mapping[str, Mapping[str, Any]], errors: Mapping[str, Any] | None = None
) -> None:
    """A row of figures per name. `errors` are the standard errors of their objectives."""
    columns = [column for column in _COLUMNS if all(column[0] in row for row in figures.values())]
    rows = []
    for name, row in figures.items():
        cells = [_number(row[key], decimals) for key, _, decimals in columns]
        if errors and errors[name] is not None:
            cells[0] += f" ± {errors[name]:.1f}"
        rows.append([name, *cells])
    print_table(["", *(heading for _, heading, _ in columns)], rows)


def print_routes(figures: Mapping[str, Mapping[str, Any]]) -> None:
    rows = [
        [name, *(_number(row[key], decimals) for key, _, decimals in _ROUTE_COLUMNS)]
        for name, row in figures.items()
    ]
    print_table(["", *(heading for _, heading, _ in _ROUTE_COLUMNS)], rows)


def print_summaries(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    print_figures(
        {name: summary["mean"] for name, summary in summaries.items()},
        {name: summary["standard_error"]["objective"] for name, summary in summaries.items()},
    )


def _number(value: float | None, decimals: int | None) -> str:
    if value is None:
        return "-"
    return f"{round(value, 2):g}" if decimals is None else f"{value:.{decimals}f}"
