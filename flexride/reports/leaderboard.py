"""The results of `evaluate` as a ranking and a table of paired differences."""

from collections.abc import Collection

from flexride.core.printing import format_number, print_table, printable
from flexride.experiments.evaluation.results import Results
from flexride.problems.spec import AnyProblem
from flexride.reports.standings import Estimate, Standings

Table = list[list[str]]  # the headings, and then the rows
_SCORES = {"mean": "mean (95%)", "iqm": "IQM (95%)", "gap": "% over foresight (95%)"}


def print_leaderboard(results: Results, problem: AnyProblem) -> None:
    """Print the agents from best to worst. One that failed in any episode has no rank."""
    standings = Standings(results, problem)
    print(printable(standings.title()))
    for headings, *rows in (ranking_table(standings), paired_table(standings)):
        if rows:
            print()
            print_table(headings, rows)
    for note in standings.notes():
        print(f"\n{printable(note)}")


def ranking_table(
    standings: Standings, only: Collection[str] | None = None, always_runs: bool = False
) -> Table:
    """Return each ranked agent's scores, and the means of all metrics or of `only` some."""
    if not (ranked := standings.ranked):
        return [[]]
    scored = [key for key in ranked[0].scores if all(key in each.scores for each in ranked)]
    _, *columns = standings.table.columns_for(each.mean for each in ranked)
    columns = [column for column in columns if only is None or column.key in only]
    with_runs = always_runs or any(each.result.run_count > 1 for each in ranked)
    decimals = standings.table.error_decimals
    headings = [*(_SCORES[key] for key in scored), *(column.heading for column in columns)]
    return [["agent", *["runs"] * with_runs, *headings]] + [
        [
            name + result.marks,
            *[str(result.run_count)] * with_runs,
            *(_with_interval(scores[key], 1 if key == "gap" else decimals) for key in scored),
            *(format_number(mean[column.key], column.decimals) for column in columns),
        ]
        for name, result, mean, scores in ranked
    ]


def paired_table(standings: Standings) -> Table:
    """Return the difference of each pair of agents, unless both are stored references."""
    table = [["paired by day", "objective", "95% interval", "%", "P(improvement) (95%)"]]
    ranked, decimals = (
        {each.name: each for each in standings.ranked},
        standings.table.error_decimals,
    )
    for name, result in standings.agents.items():
        for other in ranked:
            gap, theirs = result.against.get(other), standings.agents[other]
            if gap is None or (result.reference and theirs.reference):
                continue
            base, chance = ranked[other].scores["mean"].value, result.improvement.get(other)
            table.append(
                [
                    f"{name}{result.marks} - {other}{theirs.marks}",
                    format_number(gap.difference, decimals),
                    _interval(gap.low, gap.high, decimals),
                    format_number(100 * gap.difference / abs(base) if base else None, 1),
                    _with_interval(chance, 2) if chance else "-",
                ]
            )
    return table


def _with_interval(score: Estimate, decimals: int) -> str:
    return f"{format_number(score.value, decimals)} ({_interval(score.low, score.high, decimals)})"


def _interval(low: float | None, high: float | None, decimals: int) -> str:
    if low is None:
        return "no interval"
    return f"{format_number(low, decimals)} to {format_number(high, decimals)}"
