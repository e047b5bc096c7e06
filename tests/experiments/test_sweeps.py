import json
import shutil

import numpy as np
import pytest
from safetensors.numpy import load_file

import flexride
from flexride.cli.assignments import parse_choices
from flexride.experiments import sweeps
from flexride.problems.flexbus.config import FlexBusConfig
from tests.support import BRIEF

SMALL = BRIEF | {"request_count": 6}
RATES = {"vdn.learning_rate": [0.001, 0.01]}


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("sweep")
    return out, flexride.sweep("flexbus", out=out, vary=RATES, seeds=2, threads=2, **SMALL)


def test_a_trial_in_a_worker_is_the_run_that_train_makes(swept, tmp_path):
    out, results = swept
    settings = SMALL | {"seed": 1, "vdn": {"steps": 40, "learning_rate": 0.01}}
    alone = flexride.train("flexbus", out=tmp_path / "run", **settings)
    trial = out / "vdn.learning_rate=0.01" / "seed-1"
    np.testing.assert_equal(*(load_file(run / "checkpoint.safetensors") for run in (trial, alone)))
    expected = json.loads((alone / "metrics.json").read_text())["comparison"]
    assert results["vdn.learning_rate=0.01"]["scores"][1] == expected["vdn, final network"]
    assert results["vdn.learning_rate=0.01"]["polished"]["scores"][1] == expected["vdn"]


def test_combinations_are_ranked_by_the_learner_and_not_by_its_polished_plan(swept, tmp_path):
    out = shutil.copytree(swept[0], tmp_path / "sweep")
    for rate, learner, polished in (0.001, 556, 287), (0.01, 400, 300):
        for path in out.glob(f"vdn.learning_rate={rate}/*/metrics.json"):
            metrics = json.loads(path.read_text())
            metrics["comparison"]["vdn, final network"]["objective"] = learner
            metrics["comparison"]["vdn"]["objective"] = polished
            path.write_text(json.dumps(metrics))
    results = flexride.sweep("flexbus", out=out, vary=RATES, seeds=2, **SMALL).values()
    found = [
        (r["rank"], r["mean"]["objective"], r["polished"]["mean"]["objective"]) for r in results
    ]
    assert found == [(2, 556, 287), (1, 400, 300)]


def test_only_unfinished_trials_run_again(swept):
    out, results = swept
    unfinished = out / "vdn.learning_rate=0.001" / "seed-0"
    (unfinished / "metrics.json").unlink()
    before = stamps(out)
    assert flexride.sweep("flexbus", out=out, vary=RATES, seeds=2, **SMALL) == results
    changed = {path for path, stamp in stamps(out).items() if before.get(path) != stamp}
    assert all(path.is_relative_to(unfinished) for path in changed)
    assert unfinished / "metrics.json" in changed


def test_a_folder_of_other_settings_is_not_continued(swept):
    with pytest.raises(flexride.InputError, match="was made with another vehicles"):
        flexride.sweep("flexbus", out=swept[0], vary=RATES, vehicles=3, **SMALL)


def test_a_trial_that_raises_is_reported_beside_the_others(tmp_path, monkeypatch):
    def resume(run, device):
        if run.name == "seed-0":
            raise FloatingPointError("diverged")
        return flexride.resume(run, device=device)

    monkeypatch.setattr(sweeps, "resume_run", resume)
    result = flexride.sweep("flexbus", out=tmp_path, seeds=2, **SMALL)["default"]
    (failure,) = result["failures"]
    assert failure["run"].endswith("seed-0")
    assert "diverged" in failure["error"]
    assert [row["objective"] for row in result["scores"]] == [result["mean"]["objective"]]


@pytest.mark.parametrize(
    ("text", "values"),
    [("1,2.5", [1, 2.5]), ("sum, qmix", ["sum", "qmix"]), ('"35,-85", [1, 2]', ["35,-85", [1, 2]])],
)
def test_values_to_vary_are_read_like_those_of_set(text, values):
    assert parse_choices([f"depot={text}"], FlexBusConfig) == {"depot": values}


def test_the_command_has_a_row_for_each_combination(call, swept):
    small = "request_count=6 vnd.starts=2 vdn.steps=40 anneal.iterations=300 ga.generations=2"
    small += " ga.population=4 vns.iterations=4 replan_iterations=10"
    small += " search.iterations=10 search.samples=10 search.candidates=3"
    options = [f"--set={each}" for each in small.split()]
    vary = "--vary=vdn.learning_rate=0.001,0.01"
    _, printed, _ = call("sweep flexbus --seeds=2 --out", swept[0], vary, *options)
    for name, result in swept[1].items():
        learner, polished = (line for line in printed.splitlines() if f"{name} " in line)
        assert f"{result['mean']['objective']:.1f} ±" in learner
        assert f"{result['polished']['mean']['objective']:.1f} ±" in polished
    best, worst = sorted(swept[1], key=lambda name: swept[1][name]["mean"]["objective"])
    assert printed.index(f"{best} ") < printed.index(f"{worst} ")
