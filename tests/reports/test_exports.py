"""The leaderboard, and the tables and figures that are exported from the results of `evaluate`."""

import csv
import json
import shutil
import subprocess
from itertools import combinations

import numpy as np
import pytest

import flexride
from flexride.experiments.evaluation.results import write_results
from flexride.problems.registry import problem_named
from flexride.reports.leaderboard import print_leaderboard
from flexride.reports.result_figures import draw_results
from flexride.reports.standings import Standings
from tests.result_support import results_of
from tests.support import SAMPLES, flexride_cli

STORED = SAMPLES / "results-format-1.json"
AWKWARD = r"[a_b] 50% & $x^2$ #1 {~} \ <|> --ε"


@pytest.fixture(scope="module")
def mixed():
    agents = {
        "broken": [[1, None, 1]],
        "=peeks": [[30, 40, 80]],
        AWKWARD: [[10, 20, 30], [12, 22, 32]],
    }
    results = results_of(agents, foresight=[10, 10, 20])
    results["=peeks"]["read"] = ["env.instance"]
    return results


@pytest.fixture(scope="module")
def crowded():
    agents = {f"reference-agent-{n}": [[100 + n, 120 - n / 2, 140]] for n in range(10)}
    results = results_of(agents | {"mine": [[90, 100, 150], [95, 105, 120]]})
    for name in agents:
        results[name]["reference"] = True
    return results


def exported(results, path):
    return flexride.report(results, out=path).read_text(encoding="utf-8")


def test_csv_has_a_row_for_every_agent_and_says_what_was_played(mixed, tmp_path):
    best, peeks, broken = csv.DictReader(exported(mixed, tmp_path / "a.csv").splitlines())
    expected = {"agent": AWKWARD, "rank": "1", "runs": "2", "mean": "21.0", "days": "3"}
    assert best.items() >= (expected | {"suite": "toy-v1", "digest": "0123abcd"}).items()
    assert float(best["gap"]) == pytest.approx(57.5)
    assert (peeks["agent"], peeks["may_know_future"]) == ("'=peeks", "True")
    assert (broken["rank"], broken["failures"], broken["mean"]) == ("", "1", "")


@pytest.mark.parametrize(
    ("suffix", "escaped"),
    [
        (".md", r"| \[a\_b\] 50% \& \$x^2\$ \#1 {\~} \\ \<\|\> --ε | 2 | 21.0 ("),
        (".tex", r"{[}a\_b] 50\% \& \$x\textasciicircum{}2\$ \#1 \{\textasciitilde{}\} "),
    ],
)
def test_tables_escape_names_and_keep_the_warnings(mixed, tmp_path, suffix, escaped):
    text = exported(mixed, tmp_path / f"a{suffix}")
    assert escaped in text
    assert "toy-v1, 3 episodes on 3 days, digest 0123abcd" in text
    assert "=peeks used env.instance, and so may have known the future" in text
    assert "broken is not ranked" in text


@pytest.mark.integration
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(mixed, crowded, tmp_path):
    for number, results in enumerate((mixed, crowded, {"broken": mixed["broken"]})):
        flexride.report(results, out=tmp_path / f"{number}.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}"
        r"\begin{document}\input{0}\input{1}\input{2}\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout
    assert b"Overfull" not in done.stdout


def test_stored_references_are_marked_and_not_paired_with_each_other(crowded, capsys):
    print_leaderboard(crowded, problem_named("flexbus"))
    lines = capsys.readouterr().out.splitlines()
    pairs = [line.split("|")[0].strip() for line in lines if " - " in line.split("|")[0]]
    assert pairs == [f"mine - reference-agent-{n} †" for n in range(10)]
    assert lines[-1].startswith("† A stored reference")


def test_the_leaderboard_says_that_one_repeated_day_has_no_interval(capsys):
    results = results_of({"a": [[5] * 3], "b": [[7] * 3]}, settings={"requests": "day.csv"})
    print_leaderboard(results, problem_named("flexbus"))
    printed = capsys.readouterr().out
    assert "3 episodes on 1 day," in printed
    assert "There is no interval for a or b" in printed
    assert " to " not in printed


def test_the_figures_show_cost_against_mean_time_and_ratios_to_foresight(mixed):
    cost, profiles = draw_results(Standings(mixed, None), ["cost", "profiles"]).axes
    points = [line.get_xydata().tolist() for line in cost.lines if len(line.get_xdata()) == 1]
    assert points == [[[4, 21]], [[2, 50]]]
    peeks = [line for line in profiles.lines if line.get_drawstyle() == "steps-post"][1]
    assert peeks.get_xydata() == pytest.approx(np.array([[1, 0], [1, 0], [3, 1 / 3], [4, 1]]))


@pytest.mark.parametrize(
    ("costs", "label"),
    [([1, 2], "τ: objective relative to the day's best agent"), ([0, -2], "τ: objective")],
)
def test_profiles_without_foresight_say_what_they_are_relative_to(costs, label):
    standings = Standings(results_of({"a": [costs], "b": [[3, 4]]}), None)
    assert draw_results(standings, ["profiles"]).axes[0].get_xlabel() == label


@pytest.mark.parametrize("panels", [["cost"], ["cost", "profiles"]])
def test_no_labels_of_eleven_agents_overlap_or_leave_the_figure(crowded, panels):
    figure = draw_results(Standings(crowded, None), panels)
    figure.draw_without_rendering()
    _, key, foot = figure.subfigs
    texts = [*key.legends[0].texts, *foot.texts, *(axes.xaxis.label for axes in figure.axes)]
    boxes = [text.get_window_extent() for text in texts]
    assert len(boxes) == 12 + len(panels)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_pdf_embeds_truetype_fonts(mixed, tmp_path):
    content = flexride.report(mixed, out=tmp_path / "a.pdf").read_bytes()
    assert b"/FontFile2" in content
    assert b"/Type3" not in content


def test_results_of_format_1_give_one_table_from_a_file_a_folder_json_or_python(tmp_path):
    results = json.loads(STORED.read_text())["results"]
    write_results(tmp_path / "eval" / "results.json", "flexbus", results)
    (tmp_path / "printed.json").write_text(json.dumps(results))
    sources = STORED, tmp_path / "eval", tmp_path / "printed.json", results
    (text,) = {exported(source, tmp_path / "a.md") for source in sources}
    assert "| insertion | 1 | 121.1 (102.9 to 140.5) |" in text
    assert "| EAUC |" in text


def test_the_json_of_the_first_release_can_be_drawn(mixed):
    results = json.loads(json.dumps({"a": mixed["=peeks"]}))
    del results["a"]["runs"], results["a"]["improvement"], results["a"]["mean"]["mean_decision_ms"]
    cost, _ = draw_results(Standings(results, None), ["cost", "profiles"]).axes
    assert "99th percentile" in cost.get_xlabel()


def test_the_command_draws_one_figure(tmp_path):
    done = flexride_cli("report", STORED, "--figure", "cost", "--out", out := tmp_path / "a.svg")
    assert done.returncode == 0, done.stderr
    assert "time per decision" in out.read_text()
    assert "share of episodes" not in out.read_text()


def test_mistakes_get_one_message_and_write_nothing(mixed, tmp_path):
    later = tmp_path / "later.json"
    later.write_text(json.dumps({"format": 2, "problem": "flexbus", "results": {}}))
    elsewhere = results_of({"other": [[1, 2, 3]]}, digest="ffff")
    short = mixed["=peeks"] | {"runs": {"a": {"objectives": [1]}}}
    for sources, out, options, message in [
        ([mixed], "a.html", {}, "the suffix chooses the export"),
        ([mixed], "a.pdf", {"figure": "pie"}, "choose cost or profiles"),
        ([mixed], "a.csv", {"figure": "cost"}, "a figure is written as"),
        ([mixed], "a.csv", {"vehicles": 2}, "leave out vehicles"),
        ([mixed, STORED], "a.csv", {}, "results of one eval"),
        ([mixed | elsewhere], "a.csv", {}, "differ in days or settings"),
        ([{"a": {"mean": 1}}], "a.csv", {}, "not results of eval: a.suite"),
        ([{"a": short}], "a.pdf", {}, "not results of eval: a: .* each episode"),
        ([{}], "a.csv", {}, "no agent"),
        ([{"broken": mixed["broken"]}], "a.pdf", {}, "every agent has failed"),
        ([later], "a.csv", {}, "has format 2"),
        ([SAMPLES / "plan-format-1.json"], "a.html", {"figure": "cost"}, "is for the results"),
    ]:
        with pytest.raises(flexride.InputError, match=message):
            flexride.report(*sources, out=tmp_path / out, **options)
    assert list(tmp_path.iterdir()) == [later]
