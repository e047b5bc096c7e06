"""Training the flexible bus on an operator's days, a scenario or a generator."""

import json
import shutil

import polars as pl
import pytest

import flexride
from flexride import InputError
from flexride.agents.multi_day_vdn.trainer import MultiDayVdnTrainer
from flexride.envs.flexbus.scenario_demand import scenario_file
from tests.envs.test_flexbus_days import HOURS, days_table
from tests.experiments.test_resuming import assert_same, train_with_stops

TINY = {"rounds": 2, "days": 2, "updates": 2, "expert_iterations": 2, "hidden": 4}
BRIEF = {"general": TINY, "replan_iterations": 1, "anneal": {"holding": False}}
ONE_DAY = {"vdn": {"steps": 20}, "anneal": {"iterations": 10}, "vnd": {"starts": 1}}
GENERATOR = """
def trips(rng):
    return [{"origin": 2, "destination": 5, "earliest": 430 + rng.integers(9)} for _ in range(3)]
"""


def comparison_of(run):
    return json.loads((run / "metrics.json").read_text())["comparison"]


def test_a_run_holds_no_test_day_and_is_judged_on_no_training_day(tmp_path):
    days = days_table(tmp_path, 10, "ring") | {"vehicles": 2}
    run = flexride.train("flexbus-general", out=tmp_path / "run", **days, **BRIEF)
    stored = {id_.split("-")[0] for id_ in pl.read_csv(run / "requests.csv")["id"]}
    assert stored == set("123456789")
    assert comparison_of(run)["policy"]["requests"] == 5 + 9  # Day 9 is the validation day.
    for split, day in (None, "10"), ("validation", "9"):
        result = flexride.evaluate("flexbus", [run], gap=False, split=split, **days)[str(run)]
        assert (result["suite"]["days"], result["failures"]) == ([day], [])
    with pytest.raises(InputError, match="trained on day 8, and on 8 of the days"):
        flexride.evaluate("flexbus", [run], train_days=0, **days)


def test_a_run_on_samples_and_varied_fleets_resumes_exactly_without_its_table(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(MultiDayVdnTrainer, "checkpoint_interval", 1)
    settings = days_table(tmp_path, 4) | BRIEF | {"sample": 4, "vehicle_range": (1, 12)}
    whole = flexride.train("flexbus-general", out=tmp_path / "whole", **settings)
    assert_same(
        whole, train_with_stops(monkeypatch, "flexbus-general", tmp_path / "parts", settings)
    )
    before = comparison_of(whole)["insertion"]["objective"]
    for file in settings["requests"], whole / "metrics.json":
        file.unlink()
    assert comparison_of(flexride.resume(whole))["insertion"]["objective"] == before


def test_a_sweep_on_a_table_continues_in_its_folder(tmp_path):
    settings = days_table(tmp_path, 3) | BRIEF | {"out": tmp_path / "sweep"}
    first, again = (
        flexride.sweep("flexbus-general", vary={"general.td": [True, False]}, **settings)
        for _ in range(2)
    )
    assert [each["mean"]["requests"] for each in first.values()] == [5 + 2] * 2
    assert again == first


@pytest.mark.parametrize(("preset", "brief"), [("flexbus-general", BRIEF), ("flexbus", ONE_DAY)])
@pytest.mark.parametrize("source", ["scenario", "generator", "sample"])
def test_a_run_draws_the_same_days_in_another_folder(tmp_path, monkeypatch, preset, brief, source):
    monkeypatch.chdir(tmp_path)
    shutil.copy(scenario_file("manhattan"), "city.json")
    (tmp_path / "demand.py").write_text(GENERATOR)
    settings = {
        "scenario": {"scenario": "city.json", "request_count": 3},
        "generator": {"generator": "demand.py:trips", **HOURS},
        "sample": days_table(tmp_path, 3) | {"sample": 3, "day": "2"},
    }[source]
    run = flexride.train(preset, out=tmp_path / "run", **settings, **brief)
    before = comparison_of(run)["insertion"]
    for file in tmp_path / "city.json", tmp_path / "days.csv", run / "metrics.json":
        file.unlink()
    monkeypatch.chdir(run)
    after = comparison_of(flexride.resume(run))["insertion"]
    assert (after["requests"], after["objective"]) == (3, before["objective"])


@pytest.mark.parametrize(
    ("preset", "changes", "message"),
    [
        ("flexbus-general", {}, "has 2 days, too few to split"),
        ("flexbus-general", {"train_days": 0}, "none of its 2 days is left for the split train"),
        ("flexbus-general", {"split": "test"}, "leave out split=test"),
        ("flexbus", {"day": "1", "vehicle_range": (1, 3)}, "one day has one fleet"),
        (
            "flexbus-general",
            {"requests": None, "generator": lambda rng: [], **HOURS},
            "stores its generator by name",
        ),
    ],
)
def test_days_that_cannot_be_trained_on_leave_no_folder(tmp_path, preset, changes, message):
    with pytest.raises(InputError, match=message):
        flexride.train(preset, out=tmp_path / "run", **days_table(tmp_path, 2) | changes)
    assert not (tmp_path / "run").exists()
