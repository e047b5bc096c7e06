"""The keys of a plan that only some problems and solvers use."""

import json

import pytest

from flexride import Plan, read_plan

BARE = {
    "format": 1,
    "problem": "darp",
    "objective": 1.0,
    "metrics": {},
    "routes": [{"vehicle": "van", "stops": []}],
    "unserved": [],
}
OPTIONAL = {
    "iterations": 0,
    "proven": False,
    "interrupted": True,
    "windows": {"a": [585.0, 615.0]},
    "promises": {"a": 480.0},
    "plannings": 3,
    "unproven": 0,
    "broken_promises": [],
    "late_requests": ["a"],
    "late_vehicles": ["van"],
    "scene": {"format": 1},
}


def written(plan, folder):
    plan.write(folder / "plan.json")
    return json.loads((folder / "plan.json").read_text())


def test_an_absent_key_is_no_attribute_and_is_not_written(tmp_path):
    plan = Plan(**BARE)
    assert not any(hasattr(plan, key) for key in OPTIONAL)
    assert not hasattr(plan.routes[0], "shift")
    assert written(plan, tmp_path) == BARE
    assert plan.model_dump() == BARE | {"reveal": None}


@pytest.mark.parametrize("key", OPTIONAL)
def test_a_key_that_is_present_is_kept_even_if_it_is_false_or_empty(tmp_path, key):
    content = BARE | {key: OPTIONAL[key]}
    assert written(Plan(**content), tmp_path) == content
    assert getattr(read_plan(tmp_path / "plan.json"), key) == OPTIONAL[key]


def test_a_shift_and_the_keys_of_other_tools_are_kept(tmp_path):
    route = {"vehicle": "van", "stops": [], "shift": [480.0, 960.0], "driver": "Kim"}
    content = BARE | {"routes": [route], "made_by": "another tool"}
    assert written(Plan(**content), tmp_path) == content
