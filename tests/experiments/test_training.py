import json
import shutil
import subprocess
import time

import numpy as np
import pytest

import flexride
from flexride.agents.checkpoints import read_checkpoint
from flexride.core.requests import Request
from flexride.envs.days import evaluation_seed
from flexride.problems.flexbus.config import FlexBusConfig
from tests.experiments.test_tensorboard import chart
from tests.support import command, events_of, street

SMALL = {"request_count": 10, "vehicles": 2, "checkpoint_interval": 200}
VDN = {"steps": 1500, "buffer_size": 150, "expert_buffer_size": 100}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return flexride.train(out=tmp_path_factory.mktemp("runs") / "whole", vdn=VDN, **SMALL)


def test_a_killed_run_resumes_to_the_same_weights(call, run, tmp_path):
    settings = SMALL | {f"vdn.{key}": value for key, value in VDN.items()}
    options = [f"--set={key}={value}" for key, value in settings.items()]
    killed = tmp_path / "killed"
    with subprocess.Popen(command("train", "flexbus", "--out", killed, *options)) as process:
        while not (killed / "checkpoint.safetensors").exists() and process.poll() is None:
            time.sleep(0.01)
        time.sleep(0.1)
        process.kill()
    assert 0 < read_checkpoint(killed / "checkpoint.safetensors").notes["step"] < VDN["steps"]

    _, printed, _ = call("train --resume", killed)
    assert f"--logdir {killed / 'tensorboard'}" in printed
    whole, resumed = (read_checkpoint(path / "checkpoint.safetensors") for path in (run, killed))
    assert whole.notes == resumed.notes
    for group, arrays in whole.groups.items():
        assert all(np.array_equal(arrays[name], resumed.groups[group][name]) for name in arrays)
    assert (run / "metrics.json").read_text() == (killed / "metrics.json").read_text()
    curves = [
        [(e.step, e.value) for e in events_of(r).Scalars("return/greedy")] for r in (run, killed)
    ]
    assert curves[0] == curves[1]
    assert chart(run / "tensorboard") == chart(killed / "tensorboard")


def test_tensorboard_shows_the_run(run):
    events = events_of(run)
    groups = {
        "return": "explored greedy best expert",
        "loss": "td imitation",
        "epsilon": "random urgent",
        "indicators": "eauc wafi alat rr",
        "train": "q_value gradient_norm",
        "validation": "cost",
        "speed": "steps_per_second",
    }
    tags = events.Tags()
    assert set(tags["scalars"]) == {
        f"{g}/{name}" for g, names in groups.items() for name in names.split()
    }
    assert tags["images"] == ["routes"]
    assert "settings/text_summary" in tags["tensors"]
    best = json.loads((run / "metrics.json").read_text())["comparison"]["vdn, best episode"]
    assert events.Scalars("return/best")[-1].value == pytest.approx(-best["objective"])


def test_a_run_folder_is_an_agent_that_drives_as_it_was_trained_to(run):
    day = {"requests": run / "requests.csv", "vehicles": 2, "reveal": "start"}
    comparison = json.loads((run / "metrics.json").read_text())["comparison"]
    plan = flexride.run("flexbus", agent=run, **day)
    assert plan.objective == pytest.approx(comparison["vdn, final network"]["objective"])
    assert flexride.check("flexbus", plan=run / "plan.json", **day) == comparison["vdn"]
    with pytest.raises(flexride.InputError, match="trained for 2 vehicles"):
        flexride.run("flexbus", agent=run)


def test_a_checkpoint_names_its_kind(run):
    assert read_checkpoint(run / "checkpoint.safetensors").notes["kind"] == "vdn"


def test_a_run_is_never_overwritten(run):
    with pytest.raises(flexride.InputError, match="--resume"):
        flexride.train(out=run)


def test_a_run_keeps_its_own_requests_and_notices_a_changed_network(tmp_path):
    street(tmp_path, Request("1", "B", "C", 424, 430))
    config = 'requests = "trips.csv"\nnetwork = "street.csv"\ndepot = "A"\nvdn.steps = 5\n'
    (tmp_path / "mine.toml").write_text(config)
    run = flexride.train(tmp_path / "mine.toml", out=tmp_path / "run")
    (run / "metrics.json").unlink()
    (tmp_path / "trips.csv").unlink()
    (flexride.resume(run) / "metrics.json").unlink()
    (tmp_path / "street.csv").write_text((tmp_path / "street.csv").read_text().replace("4", "5"))
    with pytest.raises(flexride.InputError, match="have changed"):
        flexride.resume(run)


def test_a_damaged_checkpoint_is_explained(run, tmp_path):
    copy = shutil.copytree(run, tmp_path / "copy")
    (copy / "checkpoint.safetensors").write_bytes(
        (run / "checkpoint.safetensors").read_bytes()[:999]
    )
    with pytest.raises(flexride.InputError, match="not a readable checkpoint"):
        flexride.run("flexbus", agent=copy)


def test_no_evaluation_day_can_be_trained_on():
    with pytest.raises(flexride.InputError, match="seed"):
        FlexBusConfig.of({"seed": evaluation_seed(0, 0)})
