"""The results of `evaluate` as tables in CSV, Markdown and LaTeX."""

import csv
import io
import re
import unicodedata

from flexride.core.printing import printable
from flexride.reports.leaderboard import Table, paired_table, ranking_table
from flexride.reports.standings import Standings

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[*`"},  # These would join the `\\` or the sign before them.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "†": r"\dag{}",
    # pdfLaTeX knows Greek letters only in formulas.
    **{c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].title()}$" for c in "ΓΔΘΞΠΣΦΨΩ"},
    "λ": r"$\lambda$",
    "Λ": r"$\Lambda$",
}


def as_csv(standings: Standings) -> str:
    """Return a row of unrounded figures for each agent. Those that failed come last."""
    suite, ranks = standings.suite, {each.name: at for at, each in enumerate(standings.ranked, 1)}
    rows = []
    for name in dict.fromkeys([*ranks, *standings.agents]):
        agent = standings.agents[name]
        row: dict[str, object] = {
            "agent": _not_a_formula(name),
            "rank": ranks.get(name),
            "suite": _not_a_formula(suite.name),
            "digest": suite.digest,
            "days": suite.day_count,
            "episodes": len(suite.seeds),
            "runs": agent.run_count,
            "reference": agent.reference,
            "failures": len(agent.failures),
            "may_know_future": bool(agent.read),
        }
        for key, score in (agent.scores or {}).items():
            row |= {key: score.value, f"{key}_low": score.low, f"{key}_high": score.high}
        rows.append(row | {key: mean for key, mean in (agent.mean or {}).items() if key not in row})
    columns = dict.fromkeys(key for row in rows for key in row)
    writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_markdown(standings: Standings) -> str:
    """Return the leaderboard as it is printed, in GitHub's Markdown."""
    tables = ranking_table(standings, always_runs=True), paired_table(standings)
    parts = [
        _markdown(standings.title()),
        *(_markdown_table(table) for table in tables if table[1:]),
        *map(_markdown, standings.notes()),
    ]
    return "\n\n".join(parts) + "\n"


def as_latex(standings: Standings) -> str:
    """Return the ranking and the paired differences as two tables that fit a page's width."""
    ranking = ranking_table(standings, only=["mean_decision_ms"], always_runs=True)
    caption = " ".join([f"{standings.title()}. A lower objective is better.", *standings.notes()])
    parts = ["% This needs \\usepackage{booktabs,graphicx}.", _latex_table(ranking, caption)]
    if (pairs := paired_table(standings))[1:]:
        caption = f"Paired differences: {standings.title(with_settings=False)}."
        parts.append(_latex_table(pairs, caption))
    return "\n".join(parts) + "\n"


def _not_a_formula(text: str) -> str:
    return re.sub(r"^(?=\s*[=+@-])", "'", text)


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$&~#]", r"\\\g<0>", _one_line(text))


def _markdown_table(table: Table) -> str:
    headings, *rows = ([_markdown(cell) for cell in row] for row in table)
    rule = ["---", *["---:"] * (len(headings) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows))


def _latex(text: str) -> str:
    escaped = "".join(_LATEX.get(sign, sign) for sign in _one_line(text))
    with_minus = re.sub(r"(?<![^ (])-(?=[\d ])", "$-$", escaped)
    return re.sub("-(?=-)", "-{}", with_minus)  # Two hyphens would become a dash.


def _latex_table(table: Table, caption: str) -> str:
    lines = [r"\begin{table}", r"\centering\footnotesize\setlength{\tabcolsep}{4pt}"]
    lines.append(rf"\caption{{{_latex(caption)}}}")
    if table[1:]:
        headings, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in table)
        lines.append(r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%")
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(table[0]) - 1)}}}", r"\toprule", headings]
        lines += [r"\midrule", *rows, r"\bottomrule", r"\end{tabular}}"]
    return "\n".join([*lines, r"\end{table}"])
