"""Training and solving trips and shifts, as a user does."""

import json
import subprocess
import sys

import numpy as np
import pytest

import flexride
from flexride import InputError
from flexride.agents.checkpoints import read_checkpoint
from flexride.agents.shifts.trainer import EdgeTrainer
from tests.experiments.test_tensorboard import chart
from tests.shifts_support import BRIEF, HEADER, road
from tests.support import SHARED, events_of, needs_shared, refereed

RIDERS, DEPOT = SHARED / "data" / "chattanooga" / "riders.csv", "35.0571414,-85.2696132"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    settings = BRIEF | {"drawn_days": 9, "request_count": 80, "gnn": {"epochs": 10}}
    return flexride.train("shifts", out=tmp_path_factory.mktemp("shifts") / "run", **settings)


def metrics_of(run):
    return json.loads((run / "metrics.json").read_text())


def three_days(folder):
    rng = np.random.default_rng(0)
    rows = [
        f"{n},r{n // 2},{rng.integers(4)},{rng.integers(4)},{rng.integers(480, 900)},1,{day}"
        for day in ("mon", "tue", "wed")
        for n in range(12)
    ]
    return road(folder, *rows, header=f"{HEADER},day")


def test_the_network_tells_the_edges_of_unseen_days(run):
    assert metrics_of(run)["held_out"] == ["6", "7", "8"]
    assert metrics_of(run)["comparison"]["gnn"]["auc"] > 0.8
    losses = [each.value for each in events_of(run).Scalars("loss/validation")]
    assert losses[-1] < losses[0]


def test_tensorboard_shows_the_error_beside_the_baselines(run):
    lines, events = chart(run / "tensorboard"), events_of(run)
    assert set(lines) == {".", "nearest", "forest"}
    assert all(0 < line[10] < 50 for line in lines.values())  # 50 is the error of a coin.
    assert 0 < events.Scalars("train/entropy")[-1].value < np.log(2)
    assert events.Scalars("train/gradient_norm")[-1].value > 0


@pytest.mark.parametrize("solver", ["cg-rf", "cg-gnn"])
def test_learnt_edges_make_routes_that_the_essential_ones_cannot(run, solver):
    day = {"request_count": 80, "solver": solver, "model": run, "iterations": 20}
    bare = flexride.solve("shifts", cg={"keep": 0}, **day)
    assert bare.objective <= bare.metrics["drivers"]
    assert flexride.solve("shifts", **day).objective > 5 * bare.objective


def test_a_stopped_run_ends_with_the_same_weights_and_trials(tmp_path, monkeypatch):
    settings = BRIEF | {"gnn": BRIEF["gnn"] | {"trials": 2}}
    whole = flexride.train("shifts", out=tmp_path / "whole", **settings)
    step, epochs = EdgeTrainer.step, iter(range(99))

    def step_or_stop(trainer):
        if next(epochs) in (3, 8):  # in the second trial, and before the last epoch
            raise KeyboardInterrupt
        return step(trainer)

    monkeypatch.setattr(EdgeTrainer, "step", step_or_stop)
    with pytest.raises(KeyboardInterrupt):
        flexride.train("shifts", out=tmp_path / "run", **settings)
    with pytest.raises(InputError, match="no model yet"):
        flexride.solve("shifts", solver="cg-rf", model=tmp_path / "run")
    (tmp_path / "run" / "labels" / "0001.safetensors").unlink()
    with pytest.raises(KeyboardInterrupt):
        flexride.resume(tmp_path / "run")
    stopped = flexride.resume(tmp_path / "run")
    assert next(epochs) == 11
    assert metrics_of(stopped) == metrics_of(whole)
    ours, theirs = (read_checkpoint(each / "checkpoint.safetensors") for each in (stopped, whole))
    np.testing.assert_equal(ours.groups, theirs.groups)
    trials = json.loads((whole / "tuning.json").read_text())["results"].values()
    assert len({trial["gnn"]["learning_rate"] for trial in trials}) == 3
    assert metrics_of(whole)["gnn"] == max(trials, key=lambda t: t["balanced_accuracy"])["gnn"]


def test_a_run_keeps_its_days_and_warns_on_those_that_it_learnt(tmp_path, caplog):
    days = three_days(tmp_path)
    small = {key: BRIEF[key] for key in ("label_rounds", "gnn", "forest")}
    run = flexride.train("shifts", out=tmp_path / "run", **days, **small)
    flexride.solve("shifts", solver="cg-rf", model=run, day="wed", **days)
    assert not caplog.text
    flexride.solve("shifts", solver="cg-rf", model=run, day="tue", **days)
    assert "was trained on this day" in caplog.text

    before = metrics_of(run)
    for gone in (days["requests"], run / "metrics.json"):
        gone.unlink()
    assert metrics_of(flexride.resume(run)) == before


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"solver": "cg-gnn"}, "needs --model"),
        ({"solver": "cg", "model": "run"}, "--model is for"),
        ({"solver": "gnn"}, "cg-gnn"),
        ({"solver": "cg-rf", "model": "nowhere"}, "nowhere"),
    ],
)
def test_a_wrong_solver_or_model_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        flexride.solve("shifts", **settings)


def test_days_that_cannot_be_learnt_from_leave_no_folder(tmp_path):
    with pytest.raises(InputError, match="two days or more"):
        flexride.train("shifts", out=tmp_path / "run", **road(tmp_path, "a,r,1,2,480,1"))
    days = road(tmp_path, "a,r,1,2,480,1,mon", "a,r,1,2,23:00,1,tue", header=f"{HEADER},day")
    with pytest.raises(InputError, match="day tue has no rider"):
        flexride.train("shifts", out=tmp_path / "run", **days)
    assert not (tmp_path / "run").exists()


def test_without_the_extra_the_message_says_what_to_install_and_the_forest_works(run, tmp_path):
    script = f"""
import sys
sys.modules.update(torch_geometric=None, sklearn=None, optuna=None)
import flexride
day = {{"model": {str(run)!r}, "request_count": 9}}
assert flexride.solve("shifts", solver="cg-rf", **day).objective
assert "torch" not in sys.modules
for command, settings in (flexride.solve, day | {{"solver": "cg-gnn"}}), (flexride.train, {{}}):
    try:
        command("shifts", **settings)
    except flexride.InputError as error:
        print(error)
"""
    said = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
    assert said.count('pip install ".[gnn]"') == 2
    assert not list(tmp_path.iterdir())


@needs_shared
@pytest.mark.parametrize(
    ("solver", "iterations", "share"), [("anneal", 30_000, 0.91), ("cg", 30, 0.5)]
)
def test_a_real_day_passes_the_referee(tmp_path, solver, iterations, share):
    day = {"day": 25, "depot": DEPOT}
    plan = flexride.solve("shifts", RIDERS, solver=solver, iterations=iterations, **day)
    verdict = refereed("shifts", RIDERS, plan, tmp_path, **day)
    assert verdict["objective"] == plan.objective >= share * verdict["requests"]
