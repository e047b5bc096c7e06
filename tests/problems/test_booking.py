import json
import subprocess
import time

import numpy as np
import pytest

import flexride
from flexride.agents.checkpoints import read_checkpoint
from flexride.core.booking.days import generate_booking_day, write_booking_days
from flexride.core.booking.rules import BookingRules
from flexride.core.town_generator import TOWN_DEPOT
from flexride.problems.agent_loading import make_agent
from flexride.problems.booking.config import BookingConfig
from flexride.problems.booking.spec import BookingEnvSpec
from tests.booking_support import QUICK, avenue
from tests.support import SHARED, command, events_of, flexride_cli, needs_shared, refereed

BRIEF = {"iterations": 300, "anytime_iterations": 20}
LEARNING = BRIEF | {
    "hindsight_iterations": 20,
    "futures": 1,
    "future_iterations": 10,
    "train_days": 4,
}
DQN = {"episodes": 24, "updates": 5, "buffer_size": 100}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path, rules, rng = (
        tmp_path_factory.mktemp("days") / "days.csv",
        BookingRules(),
        np.random.default_rng(0),
    )
    write_booking_days(
        path,
        {str(n): generate_booking_day(rng, 10 + n, rules, rules.roads()) for n in range(7)},
        180,
    )
    return {"requests": path, "depot": TOWN_DEPOT}


@pytest.fixture(scope="module")
def run(table):
    return flexride.train(
        "booking", out=table["requests"].parent / "run", dqn=DQN, **table, **LEARNING
    )


def options(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


@pytest.mark.integration
def test_a_killed_run_resumes_to_the_same_weights_on_any_threads(run, table, tmp_path):
    killed, settings = tmp_path / "killed", LEARNING | {f"dqn.{k}": v for k, v in DQN.items()}
    line = command("train", "booking", "--out", killed, "--requests", table["requests"])
    with subprocess.Popen([*line, "--depot", TOWN_DEPOT, *options(settings)]) as process:
        while not (killed / "checkpoint.safetensors").exists() and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert read_checkpoint(killed / "checkpoint.safetensors").notes["episode"] < DQN["episodes"]
    assert "held out" in flexride_cli("train", "--resume", killed, "--threads", 1).stdout
    whole, resumed = (read_checkpoint(path / "checkpoint.safetensors") for path in (run, killed))
    for name, weights in whole.groups["network"].items():
        assert np.array_equal(weights, resumed.groups["network"][name])
    assert (run / "metrics.json").read_text() == (killed / "metrics.json").read_text()


def test_tensorboard_shows_the_run(run):
    tags = events_of(run).Tags()
    assert {"cost/objective", "cost/over_hindsight", "loss/value"} < set(tags["scalars"])
    assert tags["images"] == ["routes"]


@pytest.mark.parametrize("preset", ["booking-paper", "booking-sb3-dqn", "booking-maskable-ppo"])
def test_every_preset_trains_on_from_its_checkpoint_and_plays(preset, tmp_path):
    lengths = {
        "dqn": {"episodes": 2, "updates": 2},
        "sb3": {"steps": 120, "round": 60, "batch_size": 30},
    }
    run = flexride.train(preset, out=tmp_path / "run", held_out_days=1, **QUICK, **lengths)
    first, record = (
        read_checkpoint(run / "checkpoint.safetensors"),
        json.loads((run / "run.json").read_text()),
    )
    record["config"]["dqn"]["episodes"], record["config"]["sb3"]["steps"] = 4, 240
    (run / "run.json").write_text(json.dumps(record))
    (run / "metrics.json").unlink()
    second = read_checkpoint(flexride.resume(run) / "checkpoint.safetensors")
    assert second.notes["step"] == 2 * first.notes["step"]
    assert flexride.run("booking", agent=run, **QUICK).metrics["served"] == 12


def test_a_run_brings_its_own_past_to_its_own_depot(run, table):
    def seen_by(**settings):
        config = BookingConfig.of(table | settings)
        return BookingEnvSpec().config_for(make_agent(run, config), config)

    assert (seen_by().history, seen_by().futures) == (run / "history.csv", 1)
    assert (run / "history.csv").read_text().count("\n") == 1 + 10 + 11 + 12 + 13
    assert seen_by(depot="1,1").history is None
    assert seen_by(futures=3, history=table["requests"]).futures == 3


def test_no_day_that_was_trained_on_is_judged(run, table):
    results = flexride.evaluate("booking", [run], train_days=4, threads=2, **table, **BRIEF)
    assert [row["requests"] for row in results[str(run)]["episodes"]] == [14, 15, 16]
    for overlapping in ({"train_days": 3}, {"day": 0}, {"split": "train"}):
        with pytest.raises(flexride.InputError, match="was trained on"):
            flexride.evaluate("booking", ["naive", run], **table, **overlapping)
    with pytest.raises(flexride.InputError, match="trained for booking, not flexbus"):
        flexride.run("flexbus", agent=run)


def test_threads_do_not_change_an_evaluation():
    one, two = (
        flexride.evaluate("booking", ["random"], episodes=4, threads=n, **QUICK)["random"]["mean"]
        for n in (1, 2)
    )
    assert one["objective"] == two["objective"]


def test_the_commands_write_plans_and_name_refusals(call, tmp_path):
    avenue(tmp_path, "1,B,D,10:00,1", "far,B,Z,10:00,1")
    day = ["booking", "calls.csv", "--network", "avenue.csv", "--depot", "A"]
    for verb in (["run", *day, "--agent", "cheapest"], ["solve", *day, "--solver", "greedy"]):
        _, _, err = call(*verb, "--set", "iterations=9", "--out", "plan.json")
        assert "request far: serving it alone takes longer" in err
    _, out, _ = call("check", *day, "plan.json", "--json")
    assert json.loads(out)["served"] == 1


def test_a_table_of_several_days_needs_one_named(table):
    for command_of in (flexride.run, flexride.solve):
        with pytest.raises(flexride.InputError, match="choose one of its days"):
            command_of("booking", **table)


@needs_shared
@pytest.mark.parametrize("agent", ["naive", "random", "dqn"])
def test_the_referee_accepts_a_real_day(tmp_path, agent):
    trips, depot = SHARED / "data" / "chattanooga" / "trips.csv", "35.0571414,-85.2696132"
    plan = flexride.run("booking", trips, day=3, depot=depot, agent=agent, futures=1, **BRIEF)
    figures = refereed("booking", trips, plan, tmp_path, day=3, depot=depot)
    assert figures["objective"] == pytest.approx(plan.objective)
