"""The general VDN trainer with a user's network, mixer and loss."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import flexride
from flexride.agents.checkpoints import read_checkpoint
from flexride.agents.multi_day_vdn.settings import MultiDayVdnSettings
from flexride.agents.multi_day_vdn.trainer import MultiDayVdnTrainer
from flexride.core.errors import warn
from flexride.core.flexbus.rules import FlexBusRules
from tests.experiments.test_resuming import assert_same, train_with_stops
from tests.experiments.test_tensorboard import GENERAL
from tests.support import events_of

PARTS = Path(__file__).with_name("parts_of_users.py")
OWN = {"network": "mine.py:Network", "mixer": "mine:Mixer", "loss": "lab.losses:Loss"}


def with_parts(**parts):
    return GENERAL | {"general": GENERAL["general"] | parts}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A run from a TOML file that names a file, a module and a package's module beside it."""
    (lab := (folder := tmp_path_factory.mktemp("code")) / "lab").mkdir()
    for copy in folder / "mine.py", lab / "shared.py":
        shutil.copy(PARTS, copy)
    (lab / "losses.py").write_text("from .shared import Loss\n")
    lines = ['learns = "general"', *(f'general.{key} = "{name}"' for key, name in OWN.items())]
    (folder / "mine.toml").write_text("\n".join(lines))
    return flexride.train(folder / "mine.toml", out=folder / "run", **GENERAL)


def test_the_parameters_of_a_mixer_and_a_loss_are_trained_and_stored(run):
    groups = read_checkpoint(run / "checkpoint.safetensors").groups
    assert groups["mixer"]["module.weight"] != 1
    # Adam's steps are as long as the rate, which is halved in the second round.
    assert groups["loss"]["module.weight"] == pytest.approx(1 - 2 * 0.002 - 2 * 0.001, abs=5e-4)
    assert events_of(run).Scalars("loss/extra")[0].value == pytest.approx(1, abs=0.01)


def test_a_run_with_dropout_resumes_exactly(run, tmp_path, monkeypatch):
    monkeypatch.setattr(MultiDayVdnTrainer, "checkpoint_interval", 1)
    whole = flexride.train(run.parent / "mine.toml", out=tmp_path / "whole", **GENERAL)
    stopped = train_with_stops(monkeypatch, run.parent / "mine.toml", tmp_path / "parts", GENERAL)
    assert_same(whole, stopped)


@pytest.mark.integration
def test_sweeps_and_workers_find_the_code_from_another_folder(run, tmp_path, monkeypatch):
    monkeypatch.chdir(run.parent)
    vary = {"general.network": ["mine.py:Network", "lab.shared:Network", ""]}
    results = flexride.sweep("flexbus-general", out=tmp_path, vary=vary, threads=2, **GENERAL)
    by_file, by_module, built_in = (each["mean"]["objective"] for each in results.values())
    assert by_file == by_module != built_in
    assert flexride.sweep("flexbus-general", out=tmp_path, vary=vary, **GENERAL) == results
    monkeypatch.chdir(tmp_path)
    runs = [each["runs"][0] for each in results.values()][:2]
    played = flexride.evaluate("flexbus", runs, episodes=2, gap=False, threads=2, request_count=4)
    assert len({each["mean"]["objective"] for each in played.values()}) == 1


def test_the_agent_plays_without_dropout_and_warns_if_its_code_has_changed(run, caplog):
    first = flexride.run("flexbus", agent=run)
    warn.cache_clear()
    with (run.parent / "mine.py").open("a") as file:
        file.write("# edited\n")
    assert flexride.run("flexbus", agent=run).routes == first.routes
    assert "mine.py: has changed since" in caplog.text


def test_the_built_in_parts_learn_the_same_when_they_are_named():
    module, brief = "flexride.agents.multi_day_vdn.parts", GENERAL["general"]
    named = {"mixer": f"{module}:QmixMixer", "loss": f"{module}:VdnLoss"}
    weights = []
    for parts in named, {"mixing": "qmix"}:
        settings = MultiDayVdnSettings(**brief, **parts)
        (trainer := MultiDayVdnTrainer(FlexBusRules(), settings, 0, torch.device("cpu"))).step()
        weights.append(trainer.state_dict().groups["network"])
    np.testing.assert_equal(*weights)


@pytest.mark.parametrize(
    ("part", "name", "message"),
    [
        ("network", "Missing", "has no class or function Missing"),
        ("network", "NoArguments", "cannot be made from its one argument, hidden"),
        ("network", "WideNetwork", r"\[buses, choices\], here \[3, 16\], not .* \[3, 16, 1\]"),
        ("network", "Mixer", "the network .*Mixer failed: TypeError"),
        ("network", "NanNetwork", "is not finite"),
        ("mixer", "FlatMixer", r"^the mixer .* here \[64, 1\] or \[64, 10\], not .* \[64\]"),
        ("loss", "BareLoss", "must return its terms by name"),
        ("loss", "UnreducedLoss", "a scalar tensor for 'td'"),
        ("loss", "DetachedLoss", "no term that has a gradient"),
    ],
)
def test_a_wrong_part_gets_one_message_and_leaves_no_folder(tmp_path, part, name, message):
    parts = {"loss": f"{PARTS}:Loss", part: f"{PARTS}:{name}"}
    with pytest.raises(flexride.InputError, match=message):
        flexride.train("flexbus-general", out=tmp_path / "run", **with_parts(**parts))
    assert not (tmp_path / "run").exists()
