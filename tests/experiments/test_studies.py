"""The papers' studies: their tables and files, their refusals, and resuming them."""

import csv
import json
import shutil
from itertools import pairwise

import pytest

import flexride
from flexride.experiments.studies.booking import figures_of
from flexride.experiments.studies.registry import study_named
from flexride.experiments.studies.study import StudyOptions, run_study
from tests.first_mile_support import Line
from tests.shifts_support import BRIEF
from tests.support import SAMPLES, flexride_cli

# The release made each sample with these arguments and `--quick`, and printed `printed.json`.
RELEASED = {
    "flexbus-noise": "--episodes 1 --set general.span=3",
    "booking": "--figure 4 --set trial_days=3",
    "dispatch": "--figure 4 --set request_count=60 --set rebalance.worth=9",
    "shifts": "--model run --table 5 --figure 17",
    "first-mile": "--table 7",
}


def quick_study(name, out, **options):
    return study_named(name)(StudyOptions(name, out=out, quick=True, **options))


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("centralised", 9),
        ("ablation", 6),
        ("prediction", 12),
        ("period", 4),
        ("weight", 4),
        ("sizes", 15),
        ("optimum", 5),
    ],
)
def test_a_flexbus_study_sets_each_method_against_its_reference(tmp_path, name, lines):
    rows = run_study(study := quick_study(f"flexbus-{name}", tmp_path, episodes=1))
    objectives = {(row["case"], row["method"]): row["mean"]["objective"] for row in rows}
    assert len(objectives) == lines
    for row in rows:
        gap = row["mean"]["objective"] - objectives[row["case"], study.reference]
        assert row.get("against", {"difference": 0})["difference"] == pytest.approx(gap)
    if name == "centralised":
        assert (tmp_path / "plot.png").stat().st_size > 50_000


@pytest.mark.integration
def test_a_flexbus_study_writes_its_table_and_plot_and_continues_where_it_was_stopped(tmp_path):
    line = "study", "flexbus-noise", "--quick", "--json"
    rows = json.loads(flexride_cli(*line, cwd=tmp_path).stdout)
    folder = tmp_path / "runs" / "flexbus-noise-quick"
    table = list(csv.reader((folder / "table.csv").read_text("utf-8").splitlines()))
    assert len(table) == 1 + len(rows)
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")
    record = json.loads((folder / "study.json").read_text())
    del record["results"]["1/forecast/1/0"]
    record["results"]["0.1/no forecast/0/0"]["no forecast"]["objective"] += 2
    (folder / "study.json").write_text(json.dumps(record))
    again = run_study(quick_study("flexbus-noise", folder))
    before, after = ([row["mean"]["objective"] for row in each] for each in (rows, again))
    assert after == pytest.approx([before[0] + 1, *before[1:]])
    with pytest.raises(flexride.InputError, match="other settings"):
        run_study(quick_study("flexbus-noise", folder, settings={"vehicles": 2}))


def test_bookings_savings_are_paired_by_day():
    naive = {"anneal": 200, "greedy-anneal": 250, "vroom": 400, "ortools": None}
    chosen = {"anneal": 100, "greedy-anneal": 200, "vroom": 300, "ortools": 150}
    results = {"naive/0": naive, "180/0": chosen | {"alone": 500, "alone, then solved": 125}}
    figures = figures_of(results, {1, 2, 3}, "anneal")
    savings = {n: {k: round(row["180"][0]) for k, row in f.items()} for n, f in figures.items()}
    assert savings[1] == {"vroom": 75}
    assert list(savings[2].values()) == [80, 20, 50]
    assert savings[3] == {"anneal": 50, "greedy-anneal": 20, "vroom": 25}


@pytest.mark.integration
def test_the_booking_study_draws_five_figures_and_resumes(tmp_path):
    line = ["study", "booking", "--quick", "--threads", 2, "--out", tmp_path, "--json"]
    first = flexride_cli(*line)
    figures = json.loads(first.stdout)
    assert [len(days) for days in figures["3"]["anneal"].values()] == [2, 2, 2]
    assert set(figures["1"]) == {"vroom", "ortools"}
    assert list(figures["4"]["dqn"]) == ["0", "1", "2"]
    assert len(list(tmp_path.glob("figure-*.png"))) == 5
    assert flexride_cli(*line).stdout == first.stdout
    assert "other settings" in flexride_cli(*line, "--seed", 1).stderr


@pytest.mark.integration
def test_the_dispatch_study_prints_every_figure_and_goes_on_from_its_folder(tmp_path):
    study = "study", "dispatch", "--quick", "--out", tmp_path, "--set", "request_count=60"
    tables = json.loads(flexride_cli(*study, "--json").stdout)
    assert list(tables) == [*(f"figure {n}" for n in range(3, 8)), "table 3", "table 4", "days"]
    labels = [row["generated"] for row in tables["figure 3"]]
    assert labels == sorted(labels, reverse=True)
    assert labels[0] > labels[-1]
    assert tables["table 4"][0]["insertion"] == tables["days"][0]["insertion"] > 0.5
    assert (tmp_path / "figure-6.png").exists()
    again = flexride_cli(*study, "--table", 3)
    assert "6 of 6 results are taken from" in again.stderr
    assert "dynamic, to 4" in again.stdout


@pytest.mark.integration
def test_the_shifts_study_has_every_table_and_resumes(tmp_path):
    settings = BRIEF | {"drawn_days": 9, "request_count": 80, "gnn": {"epochs": 10}}
    run, out = flexride.train("shifts", out=tmp_path / "run", **settings), tmp_path / "study"
    words = "study", "shifts", "--model", run, "--quick", "--episodes", 2, "--out", out
    tables = json.loads(flexride_cli(*words, "--json").stdout)
    assert [row["scorer"] for row in tables["table 4"]] == ["nearest", "forest", "gnn"]
    first, second, mean, _ = tables["table 5"]
    assert mean["cg"] == (first["cg"] + second["cg"]) / 2
    assert first["cg-gnn"] <= first["within reach"] <= first["trips"] == 80
    assert [row["labels"] for row in tables["figure 16"]] == ["A", "U", "U80", "U50", "U30"]
    assert {path.name for path in out.glob("*.png")} == {f"figure-{n}.png" for n in (15, 16, 17)}
    stored = (out / "study.json").read_text()
    assert "Trips served" in flexride_cli(*words, "--table", 5).stdout
    assert (out / "study.json").read_text() == stored


@pytest.mark.integration
def test_the_first_mile_study_measures_every_table_and_the_real_trips(tmp_path):
    trips = {
        str(n): {"origin": 1 + n % 3, "destination": n % 2, "time": 480 + n} for n in range(16)
    }
    line = Line(tmp_path).given(trips, {})
    data = "--requests", line.requests, "--network", line.settings["network"], "--depot", 0
    words = "study", "first-mile", *data, "--quick", "--out", tmp_path / "study"
    tables = json.loads(flexride_cli(*words, "--json").stdout)
    assert [*tables] == ["real trips", "table 4", "table 5", "table 6", "table 7", "figure 13"]
    for name in ("real trips", "table 4", "table 5", "table 6"):
        assert all(row["bp proven"] == 100 and row["cg gap"] > -1e-3 for row in tables[name])
    assert all(row["saving %"] > -1e-3 for row in tables["table 7"])
    costs = [row["with penalties"] for row in tables["figure 13"]]
    assert all(cheaper <= dearer + 1e-3 for cheaper, dearer in pairwise(costs))
    assert (tmp_path / "study" / "figure-13.png").exists()
    again = flexride_cli(*words, "--table", 7)
    assert ("saving %" in again.stdout, "results are taken from" in again.stderr) == (True, True)


@pytest.mark.parametrize("name", RELEASED)
def test_a_study_that_the_release_stored_is_resumed_with_its_own_settings(call, tmp_path, name):
    shutil.copytree(SAMPLES / "shifts-run-format-1", tmp_path / "run")
    folder = shutil.copytree(SAMPLES / "studies-format-1" / name, tmp_path / "study")
    line = f"study {name} {RELEASED[name]} --quick --json --out study"
    count = len(json.loads((folder / "study.json").read_text())["results"])
    code, out, err = call(line)
    assert (code, out) == (0, (folder / "printed.json").read_text())
    assert f"{count} of {count} results are taken from" in err
    code, _, err = call(f"{line} --seed 1")
    assert (code, "was made with other settings" in err) == (2, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("flexbus-size", "did you mean 'flexbus-sizes'"),
        ("flexbus-noise --agent random", "must be one of"),
        ("flexbus-noise --requests trips.csv", "takes no table"),
        ("flexbus-prediction --requests trips.csv", "too little history"),
        ("flexbus-noise --figure 11", "takes no --figure"),
        ("flexbus-noise --time-limit 1", "takes no --time-limit"),
        ("flexbus-noise --seeds 0", "seeds must be at least 1"),
        ("booking --figure 6", "--figure 1, 2, 3, 4, 5 only"),
        ("booking --table 1", "takes no --table"),
        ("booking --seeds 2", "takes no --seeds"),
        ("booking --time-limit 0", "positive number"),
        ("booking --set final_solver=insertion", "must be anneal or greedy-anneal"),
        ("dispatch --agent rtcg", "takes no --agent"),
        ("dispatch --table 5", "--table 3, 4 only"),
        ("dispatch --out trips.csv/study", "cannot be written"),
        ("shifts --model run --vehicles 3", "takes vehicles from its --model"),
        ("first-mile --vehicles 3", "draws its own cars"),
        ("first-mile --episodes 0", "episodes must be at least 1"),
    ],
)
def test_a_mistake_exits_2_with_one_message(call, tmp_path, line, message):
    code, out, err = call(f"study {line}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert sorted(file.name for file in tmp_path.iterdir()) == ["street.csv", "trips.csv"]
