"""Solving and running the first mile, as a user does."""

import pytest

import flexride
from tests.first_mile_support import Line
from tests.support import SHARED, needs_shared


def test_a_generated_instance_is_solved_with_its_bound_and_checked_by_its_seed(call, tmp_path):
    drawn, path = ("--generate", "12_5_4", "--seed"), tmp_path / "plan.json"
    _, out, err = call("solve", "first-mile", *drawn, 3, "--out", path)
    assert ("gap %" in out, err) == (True, "")
    plan = flexride.read_plan(path)
    assert (plan.proven, plan.metrics["bound"], plan.metrics["gap"]) == (True, plan.objective, 0)
    assert call("check", "first-mile", path, *drawn, 3)[0] == 0
    with pytest.raises(flexride.BrokenPlanError):
        flexride.check("first-mile", None, plan, generate="12_5_4", seed=4)


def test_run_names_the_unserved_and_the_broken_promises(call, tmp_path):
    requests = {"a": {"origin": 2}, "crowd": {"origin": 1, "passengers": 5}}
    line = Line(tmp_path).given(requests, {"car": {}}, ["465,3"])
    options = [f"--set={key}={value}" for key, value in line.settings.items()]
    _, _, told = call("run", "first-mile", line.requests, *options)
    assert "unserved: request crowd: its party is larger than any vehicle" in told
    assert "broken promises: a" in told


@pytest.mark.parametrize(
    ("mistake", "fault"),
    [
        (lambda: flexride.solve("first-mile", solver="pb"), "unknown solver 'pb'"),
        (lambda: flexride.run("first-mile", agent="vnd"), "unknown solver 'vnd'"),
        (lambda: flexride.solve("first-mile", iterations=5), "--iterations is for alns"),
        (lambda: flexride.solve("first-mile", traffic="jam.csv"), "for run and not for solve"),
        (lambda: flexride.solve("first-mile", network="links.csv"), "station with --depot"),
        (lambda: flexride.evaluate("first-mile", ["bp"]), "plan it with solve or run"),
    ],
)
def test_a_mistake_is_explained(mistake, fault):
    with pytest.raises(flexride.InputError, match=fault):
        mistake()


@needs_shared
def test_manhattan_trips_to_grand_central_are_planned_to_a_proof():
    manhattan = SHARED / "data" / "manhattan"
    data = {
        "network": manhattan / "links.csv",
        "depot": 1184,
        "station_radius_km": 0.4,
        "generate": "30_15_5",
    }
    plan = flexride.solve("first-mile", manhattan / "taxi" / "2016-01-09.csv", **data)
    assert (plan.proven, plan.metrics["missed"]) == (True, 0)
