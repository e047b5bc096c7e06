"""How a problem's metrics are shown in tables."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from flexride.core.plan import Metrics
from flexride.core.printing import format_number, print_table


class Column(NamedTuple):
    """A metric's key, its heading, and its decimals if these are fixed."""

    key: str
    heading: str
    decimals: int | None = None


_EPISODE_COLUMNS = (
    Column("illegal_actions", "illegal"),
    Column("mean_decision_ms", "mean ms", 2),
    Column("decision_ms", "decision ms", 1),
    Column("slowest_epoch", "slowest epoch s", 2),
    Column("seconds", "seconds", 2),
)


class MetricsTable(NamedTuple):
    """The columns of a problem's tables, with the objective first. Without any, all are shown.

    `error_decimals` is for the objective's standard errors and intervals.
    """

    columns: tuple[Column, ...] = ()
    error_decimals: int = 1

    def columns_for(self, rows: Iterable[Metrics]) -> list[Column]:
        """Return the columns that all the rows have, followed by those on an agent's play."""
        first, *others = rows
        shared = set(first).intersection(*others)
        unlisted = [key for key in first if key not in (c.key for c in _EPISODE_COLUMNS)]
        own = self.columns or [Column(key, key) for key in dict.fromkeys(["objective", *unlisted])]
        return [column for column in (*own, *_EPISODE_COLUMNS) if column.key in shared]

    def print(self, figures: Mapping[str, Metrics], errors: Metrics | None = None) -> None:
        """Print a row for each name. `errors` are the standard errors of their objectives."""
        columns, rows = self.columns_for(figures.values()), []
        for name, row in figures.items():
            cells = [format_number(row[key], decimals) for key, _, decimals in columns]
            if errors and errors[name] is not None:
                cells[0] += f" ± {errors[name]:.{self.error_decimals}f}"
            rows.append([name, *cells])
        print_table(["", *(column.heading for column in columns)], rows)

    def print_means(self, summaries: Mapping[str, Mapping[str, Metrics]]) -> None:
        """Print the "mean" of each summary, with the "standard_error" of its objective."""
        self.print(
            {name: summary["mean"] for name, summary in summaries.items()},
            {name: summary["standard_error"]["objective"] for name, summary in summaries.items()},
        )


ROUTE_TABLE = MetricsTable(
    (
        Column("objective", "objective", 2),
        Column("vehicles", "vehicles"),
        Column("distance", "distance", 2),
        Column("duration", "duration", 2),
        Column("mean_ride", "mean ride", 1),
        Column("requests", "requests"),
        Column("served", "served"),
        Column("missed", "missed"),
    )
)
