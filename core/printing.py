"""Printing tables on standard output, and making users' text safe to print."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

# Control characters other than line ends and tabs, and those that reverse the order of text.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey, such as the start of an escape."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    # Imported here, so that a call from Python that prints nothing does not wait for it.
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.MARKDOWN, show_edge=False)
    for place, heading in enumerate(headings):
        table.add_column(Text(printable(heading)), justify="right" if place else "left")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # Never squeezed to the terminal's width, which would cut figures short.
    Console(width=10_000).print(table)


def print_rows(
    title: str,
    rows: Sequence[Mapping[str, str | float | None]],
    decimals: Callable[[str, float], int],
) -> None:
    """Print a table with a column for each key. `decimals` takes a key and its number."""

    def cell(key: str, value: str | float | None) -> str:
        if value is None or isinstance(value, str):
            return value or "-"
        return f"{value:,.{decimals(key, value)}f}"

    keys = list(dict.fromkeys(key for row in rows for key in row))
    print(f"\n{title}\n")
    print_table(keys, ([cell(key, row.get(key)) for key in keys] for row in rows))


def format_number(value: float | None, decimals: int | None) -> str:
    """Format a figure for a table. Without `decimals`, it gets as many as it needs, up to two."""
    if value is None:
        return "-"
    return f"{round(value, 2):g}" if decimals is None else f"{value:.{decimals}f}"
