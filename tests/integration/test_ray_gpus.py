"""What jobs reserve and see on a cluster. Ray counts the GPUs it is told of, so none is needed."""

import json
import sys
from unittest.mock import Mock

import pytest

import flexride
from flexride.experiments.jobs.cluster import _gpu_share, _gpus_for
from tests.integration.support import succeed

PROGRAM = """
import json, os, pathlib, ray
from flexride.agents.adapters import local_ray
from flexride.core.settings import RunSettings
from flexride.experiments.jobs.cluster import with_tune
from flexride.experiments.jobs.running import run_jobs
from flexride.experiments.jobs.types import Failed, Workers

def job():
    reserved = ray.get_runtime_context().get_assigned_resources().get("GPU", 0)
    return reserved, os.environ.get("CUDA_VISIBLE_DEVICES")

def trial():  # Only a failure's words come back from Tune.
    return Failed(json.dumps(job()))

with local_ray(num_cpus=2, num_gpus=1, object_store_memory=200 * 2**20) as address:
    on = {name: Workers.of(RunSettings(device=name), address) for name in ("auto", "cpu", "cuda")}
    tasks = {name: run_jobs({name: job}, workers)[name] for name, workers in on.items()}
    varied = {"auto": {}, "cpu": {"device": "cpu"}, "cuda": {"device": "cuda"}}
    trials = with_tune(dict.fromkeys(varied, trial), varied, on["auto"], pathlib.Path("tune"))
print(json.dumps([tasks, {name: json.loads(each.error) for name, each in trials.items()}]))
"""


def node(cpus, gpus=0, alive=True):
    return {"Alive": alive, "Resources": {k: n for k, n in (("CPU", cpus), ("GPU", gpus)) if n}}


@pytest.mark.integration
def test_a_job_sees_only_the_gpu_that_it_has_reserved(tmp_path):
    printed = succeed(sys.executable, "-c", PROGRAM, cwd=tmp_path, CUDA_VISIBLE_DEVICES="5")
    tasks, trials = json.loads(printed.splitlines()[-1])
    assert tasks == {"auto": [0, ""], "cpu": [0, ""], "cuda": [1, "5"]}
    assert trials == {"auto": [0.5, "5"], "cpu": [0, ""], "cuda": [1, "5"]}


@pytest.mark.parametrize(
    ("nodes", "share"),
    [
        ([node(2, 4)], 1),
        ([node(6, 1)], 0.1666),  # Six of 0.1667 would not fit.
        ([node(5, 2)], 0.3333),  # A share cannot span two GPUs.
        ([node(4, 2), node(8, 2)], 0.25),
        ([node(4, 2), node(0), node(8, alive=False)], 0.5),
        ([node(4, 2), node(8)], 0),
        ([node(0)], 0),
    ],
)
def test_the_share_of_a_gpu_leaves_no_cpu_idle(nodes, share):
    assert _gpu_share(nodes) == share


def test_a_job_that_needs_a_gpu_says_why_it_waits(caplog):
    assert _gpus_for("cuda:0", [node(2, 1)], auto=0) == 1
    assert not caplog.text
    assert _gpus_for("cuda", [node(2), node(2, 1, alive=False)], auto=0) == 1
    assert "has no GPU" in caplog.text


@pytest.mark.parametrize(
    ("connected", "device", "message"),
    [(True, "cuda:1", "use the device cuda and not cuda:1"), (False, "cpu", "RAY_ADDRESS is")],
)
def test_a_numbered_gpu_or_a_new_cluster_is_refused(monkeypatch, connected, device, message):
    monkeypatch.setitem(sys.modules, "ray", ray := Mock(is_initialized=lambda: connected))
    monkeypatch.setenv("RAY_ADDRESS", "local")
    with pytest.raises(flexride.InputError, match=message):
        flexride.evaluate("flexbus", ["random"], episodes=1, ray="auto", device=device)
    ray.init.assert_not_called()
    ray.remote.assert_not_called()
