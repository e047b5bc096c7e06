"""The results of `evaluate`, as tables."""

from collections.abc import Iterator, Mapping
from typing import Any

from flexride.experiments.tables import (
    figure_columns,
    fine_decimals,
    number,
    print_paired,
    print_table,
)

_SCORES = {"mean": "mean (95%)", "iqm": "IQM (95%)", "gap": "% over foresight (95%)"}


def print_leaderboard(results: Mapping[str, Mapping[str, Any]]) -> None:
    """The best first. An agent that failed in any episode has no rank."""
    suite = next(iter(results.values()))["suite"]
    changes = "".join(f", {key}={value}" for key, value in _flat(suite["settings"]))
    count = f"{len(suite['seeds'])} episode" + "s" * (len(suite["seeds"]) > 1)
    print(f"{suite['name']}, {count}, digest {suite['digest']}{changes}\n")
    ranked = {name: result for name, result in results.items() if not result["failures"]}
    if ranked:
        _print_ranks(dict(sorted(ranked.items(), key=lambda item: item[1]["mean"]["objective"])))
        print_paired(ranked)
    for name, result in results.items():
        if result["read"]:
            print(f"\n* {name} used {', '.join(result['read'])}, and so may have known the future.")
        if failures := result["failures"]:
            print(f"\n{name} is not ranked: it failed in {len(failures)} of the episodes.")


def _print_ranks(ranked: Mapping[str, Mapping[str, Any]]) -> None:
    scored = [key for key in _SCORES if all(key in result["scores"] for result in ranked.values())]
    _, *columns = figure_columns(result["mean"] for result in ranked.values())
    fine = fine_decimals(result["mean"] for result in ranked.values())
    rows = [
        [
            name + " *" * bool(result["read"]),
            *(_with_interval(result["scores"][key], 1 if key == "gap" else fine) for key in scored),
            *(number(result["mean"][key], decimals) for key, _, decimals in columns),
        ]
        for name, result in ranked.items()
    ]
    print_table(["", *map(_SCORES.__getitem__, scored), *(each[1] for each in columns)], rows)


def _with_interval(score: Mapping[str, float | None], decimals: int) -> str:
    value, low, high = (number(score[key], decimals) for key in ("value", "low", "high"))
    return value if score["low"] is None else f"{value} ({low} to {high})"


def _flat(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{member}", inner) for member, inner in _flat(value))
        else:
            yield key, " ".join(value) if isinstance(value, list) else value
