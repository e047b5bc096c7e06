import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

import flexride
from tests.support import command, flexride_cli, untimed, users

pytestmark = pytest.mark.integration


def printed(line, *more, cwd=None, code=0):
    result = flexride_cli(*line.split(), *more, "--json", cwd=cwd)
    assert result.returncode == code, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    "line",
    [
        f"eval flexbus --agent {users('Talkative')} --agent replan --agent vdn-pretrained "
        "--episodes 4 --set reveal=submit",
        "eval booking --agent random --agent dqn --episodes 3 --set request_count=20 "
        "--set iterations=500",
        "study flexbus-noise --quick",
    ],
    ids=["flexbus", "booking", "study"],
)
def test_one_worker_two_workers_and_ray_agree(cluster, line, tmp_path):
    one, two, on_ray = (
        untimed(printed(line, *options, "--out", tmp_path / str(number)))
        for number, options in enumerate([[], ["--threads", 2], ["--ray", cluster]])
    )
    assert one == two == on_ray


def test_a_killed_worker_costs_only_its_own_episode_and_finished_ones_are_kept(cluster, tmp_path):
    killed, crashes, lucky = map(users, ("KilledOnce", "Crashes", "Lucky"))
    line = f"eval flexbus --agent {killed} --agent {crashes} --agent {lucky} --episodes 3 --no-gap"
    for _ in range(2):
        results = printed(line, "--ray", cluster, "--out", "out", cwd=tmp_path, code=1)
        assert sorted((tmp_path / "played").read_text().split()) == ["0", "1", "1", "2"]
        assert untimed(results[killed]["episodes"]) == untimed(results[lucky]["episodes"])
        assert [failure["episode"] for failure in results[crashes]["failures"]] == [1]


def test_a_mistake_that_a_worker_finds_is_one_message(cluster):
    run = Path(__file__).parents[1] / "samples" / "run-format-1"
    result = flexride_cli("eval", "flexbus", "--agent", run, "--vehicles", 9, "--ray", cluster)
    assert result.returncode == 2
    assert result.stderr.splitlines()[-1].startswith("error: the run was trained for")


def test_a_sweep_under_tune_survives_a_kill_and_equals_a_local_one(cluster, tmp_path):
    line = (
        "sweep flexbus --seeds 2 --vary vdn.hidden=8,16 --set vdn.steps=600 --set request_count=8 "
        "--set checkpoint_interval=100"
    )
    words = command(*line.split(), "--json", "--out", "tuned", "--ray", cluster)
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE) as sweeping:
        while not (saved := next(tmp_path.glob("tuned/vdn*/*/checkpoint.safetensors"), None)):
            assert sweeping.poll() is None
            time.sleep(0.02)
        # The event file is named after the process that writes it.
        (events,) = (saved.parent / "tensorboard").glob("events*")
        os.kill(int(events.name.split(".")[-1]), signal.SIGKILL)
        tuned = json.loads(sweeping.communicate()[0])
    local = printed(line, "--out", "local", "--threads", 2, cwd=tmp_path)
    assert [each["scores"] for each in tuned.values()] == [
        each["scores"] for each in local.values()
    ]
    runs = sorted((tmp_path / "tuned").glob("vdn*/seed-*"))
    for run in runs:
        assert len(list((run / "tensorboard").glob("events*"))) == 1 + (run == saved.parent)
    assert len(list((tmp_path / "tuned" / "tune").rglob("result.json"))) == len(runs) == 4
    assert printed(line, "--out", "tuned", "--ray", cluster, cwd=tmp_path) == tuned
    assert len(list((tmp_path / "tuned" / "tune").iterdir())) == 1


def test_an_address_with_no_cluster_is_refused_at_once():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        closed = f"127.0.0.1:{deaf.getsockname()[1]}"
        for address, message in ((closed, "no Ray cluster answers"), ("local", "HOST:PORT")):
            with pytest.raises(flexride.InputError, match=message):
                flexride.evaluate("flexbus", ["random"], ray=address)
