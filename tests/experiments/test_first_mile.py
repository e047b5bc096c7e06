"""Solving, running and studying the first mile, as a user does."""

import json
from itertools import pairwise

import pytest

import flexride
from tests.first_mile_support import Line
from tests.support import SHARED, flexride_cli, needs_shared


def test_a_generated_instance_is_solved_with_its_bound_and_checked_by_its_seed(tmp_path):
    drawn, path = ("--generate", "12_5_4", "--seed"), tmp_path / "plan.json"
    solving = flexride_cli("solve", "first-mile", *drawn, 3, "--out", path)
    assert ("gap %" in solving.stdout, solving.stderr) == (True, "")
    plan = flexride.read_plan(path)
    assert (plan.proven, plan.metrics["bound"], plan.metrics["gap"]) == (True, plan.objective, 0)
    assert flexride_cli("check", "first-mile", path, *drawn, 3).returncode == 0
    with pytest.raises(flexride.BrokenPlanError):
        flexride.check("first-mile", None, plan, generate="12_5_4", seed=4)


def test_run_names_the_unserved_and_the_broken_promises(tmp_path):
    requests = {"a": {"origin": 2}, "crowd": {"origin": 1, "passengers": 5}}
    line = Line(tmp_path).given(requests, {"car": {}}, ["465,3"])
    options = [f"--set={key}={value}" for key, value in line.settings.items()]
    told = flexride_cli("run", "first-mile", line.requests, *options).stderr
    assert "unserved: request crowd: its party is larger than any vehicle" in told
    assert "broken promises: a" in told


@pytest.mark.parametrize(
    ("call", "fault"),
    [
        (lambda: flexride.solve("first-mile", solver="pb"), "unknown solver 'pb'"),
        (lambda: flexride.run("first-mile", agent="vnd"), "unknown solver 'vnd'"),
        (lambda: flexride.solve("first-mile", iterations=5), "--iterations is for alns"),
        (lambda: flexride.solve("first-mile", traffic="jam.csv"), "for run and not for solve"),
        (lambda: flexride.solve("first-mile", network="links.csv"), "station with --depot"),
        (lambda: flexride.evaluate("first-mile", ["bp"]), "plan it with solve or run"),
    ],
)
def test_a_mistake_is_explained(call, fault):
    with pytest.raises(flexride.InputError, match=fault):
        call()


@pytest.mark.integration
def test_the_study_measures_every_table_and_the_real_trips(tmp_path):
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


@needs_shared
def test_manhattan_trips_to_grand_central_are_planned_to_a_proof():
    manhattan = SHARED / "data" / "manhattan"
    data = {"network": manhattan / "links.csv", "depot": 1184, "nearby": 0.4, "generate": "30_15_5"}
    plan = flexride.solve("first-mile", manhattan / "taxi" / "2016-01-09.csv", **data)
    assert (plan.proven, plan.metrics["missed"]) == (True, 0)
