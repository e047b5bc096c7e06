"""Printing the results of `evaluate` as a ranking and a table of paired differences."""

from collections.abc import Mapping

from flexride.core.files import JsonObject
from flexride.core.plan import Metrics
from flexride.core.printing import format_number, print_table
from flexride.core.settings import flattened
from flexride.problems.metrics_table import MetricsTable
from flexride.problems.spec import AnyProblem

Results = Mapping[str, JsonObject]
_SCORES = {"mean": "mean (95%)", "iqm": "IQM (95%)", "gap": "% over foresight (95%)"}


def print_leaderboard(results: Results, problem: AnyProblem) -> None:
    """Print the agents from best to worst. One that failed in any episode has no rank."""
    suite, table = next(iter(results.values()))["suite"], problem.table
    changes = "".join(
        f", {key}={' '.join(value) if isinstance(value, list) else value}"
        for key, value in flattened(problem.config.with_current_names(suite["settings"]))
    )
    count = f"{len(suite['seeds'])} episode" + "s" * (len(suite["seeds"]) > 1)
    print(f"{suite['name']}, {count}, digest {suite['digest']}{changes}\n")
    if finished := {name: result for name, result in results.items() if not result["failures"]}:
        ranked = sorted(finished.items(), key=lambda item: item[1]["mean"]["objective"])
        _print_ranks(dict(ranked), table)
        _print_paired(finished, table.error_decimals)
    for name, result in results.items():
        if result["read"]:
            print(f"\n* {name} used {', '.join(result['read'])}, and so may have known the future.")
        if failures := result["failures"]:
            print(f"\n{name} is not ranked: it failed in {len(failures)} of the episodes.")


def _print_ranks(ranked: Results, table: MetricsTable) -> None:
    scored = [key for key in _SCORES if all(key in result["scores"] for result in ranked.values())]
    _, *columns = table.columns_for(result["mean"] for result in ranked.values())
    rows = [
        [
            name + " *" * bool(result["read"]),
            *(
                _with_interval(result["scores"][key], 1 if key == "gap" else table.error_decimals)
                for key in scored
            ),
            *(format_number(result["mean"][key], decimals) for key, _, decimals in columns),
        ]
        for name, result in ranked.items()
    ]
    print_table(["", *map(_SCORES.__getitem__, scored), *(each.heading for each in columns)], rows)


def _with_interval(score: Metrics, decimals: int) -> str:
    value, low, high = (format_number(score[key], decimals) for key in ("value", "low", "high"))
    return value if score["low"] is None else f"{value} ({low} to {high})"


def _print_paired(results: Results, decimals: int) -> None:
    rows = []
    for name, result in results.items():
        for other, gap in result["against"].items():
            if gap["low"] is not None:
                base = results[other]["mean"]["objective"]
                mean, low, high = (
                    format_number(gap[k], decimals) for k in ("difference", "low", "high")
                )
                share = format_number(100 * gap["difference"] / base if base else None, 1)
                rows.append([f"{name} - {other}", mean, f"{low} to {high}", share])
    if rows:
        print()
        print_table(["paired by day", "objective", "95% interval", "%"], rows)
