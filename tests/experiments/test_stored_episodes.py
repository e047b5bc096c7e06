"""`eval --out` plays an episode again if anything that it depends on has changed, and only then."""

import importlib
import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import save_file

import flexride
from flexride.problems.flexbus import agents as built_in
from tests import agents_of_users as mine
from tests.experiments.test_evaluation import NO_SOLVER, evaluate_small
from tests.support import ROOT

# Each agent takes the legal action at the position that it loads.
AGENT = """
import numpy as np
from pathlib import Path
from safetensors import safe_open
{top}
class A:
    def __init__(self, path=None):
        self.at = {init}
    def reset(self, env, seed):
        self.at = {reset}
    def act(self, observations):
        at = {act}
        return dict((b, np.flatnonzero(o["action_mask"])[at]) for b, o in observations.items())
"""
NATIVE = "safe_open(Path(__file__).parent / ('w.%s' % 'safetensors'), 'np').get_tensor('at')[0]"
LOADS = {
    "at import": {"top": "AT = np.load('w.npy')", "init": "AT"},
    "when made": {"init": "np.load('w.npy')"},
    "in reset": {"reset": "np.load('w.npy')"},
    "in act": {"act": "np.load('w.npy')"},
    "natively": {"init": "safe_open('w.safetensors', 'np').get_tensor('at')[0]"},
    "natively in act": {"act": NATIVE},
    "a neighbour": {"top": "import middle", "init": "middle.brain.AT"},
    "a late neighbour": {"act": "__import__('brain').AT"},
    "a neighbour's file": {"top": "from loader import AT", "init": "AT"},
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    Path("middle.py").write_text("import brain")
    Path("loader.py").write_text("import numpy\nAT = numpy.load('w' + '.npy')")
    yield
    for name in ("a", "brain", "middle", "loader"):
        sys.modules.pop(name, None)


def write_agent(name="a.py", **parts):
    defaults = {"top": "", "init": "None", "reset": "self.at", "act": "self.at"}
    Path(name).write_text(AGENT.format(**defaults | parts))


def write_weights(at):
    np.save("w.npy", at)
    save_file({"at": np.array([at])}, "w.safetensors")
    Path("brain.py").write_text(f"AT = {at:+}")


def rows(*agents, **settings):
    """Return each agent's episodes. Their times are the same only if they were not played again."""
    results = evaluate_small(*agents, out="board", episodes=2, **settings).values()
    assert not [failure for each in results for failure in each["failures"]]
    return [each["episodes"] for each in results]


def objectives(episodes):
    return [row["objective"] for row in episodes]


def of_position(at):
    return objectives(evaluate_small(mine.Fixed(at), episodes=2)["Fixed"]["episodes"])


@pytest.mark.parametrize("load", LOADS)
def test_changed_weights_are_noticed_however_they_are_loaded(load, caplog):
    write_agent(**LOADS[load])
    write_agent("b.py", **LOADS[load])  # It finds the neighbours loaded.
    write_weights(0)
    agents = ["a.py:A", *["b.py:A"] * (load != "a late neighbour"), "urgent"]
    first = rows(*agents)
    assert rows(*agents) == first
    write_weights(-1)
    *changed, other = rows(*agents)
    assert all(objectives(each) == of_position(-1) != of_position(0) for each in changed)
    assert other == first[-1]
    assert "has changed, so a.py:A plays again" in caplog.text


def test_only_the_run_whose_argument_names_the_changed_file_plays_again():
    write_agent(init="np.load(path)")
    agents = [f"a.py:A(path={name}.npy)" for name in "xy"]
    np.save("x.npy", 0), np.save("y.npy", 0)
    first = rows(*agents)
    np.save("x.npy", -1)
    changed, kept = rows(*agents)
    assert (objectives(changed), kept) == (of_position(-1), first[1])


def test_a_class_that_was_imported_beforehand_is_noticed_once_it_is_reloaded():
    write_agent(**LOADS["at import"])
    write_weights(0)
    module = importlib.import_module("a")
    assert rows(module.A) == rows(module.A)
    write_weights(-1)
    rows(module.A)  # It still has the old weights.
    assert objectives(*rows(importlib.reload(module).A)) == of_position(-1)


def test_arguments_that_are_not_shown_in_the_name_count():
    first = rows(partial(mine.Fixed, position=np.array(0)))
    assert rows(partial(mine.Fixed, position=np.array(0))) == first
    assert objectives(*rows(partial(mine.Fixed, position=np.array(-1)))) == of_position(-1)


def test_an_agents_own_log_is_no_reason_to_play_again():
    write_agent(init="0", reset="Path('log.txt').write_text(str(np.random.default_rng())) * 0")
    assert rows("a.py:A") == rows("a.py:A")


@pytest.mark.integration
def test_a_script_with_workers_keeps_its_episodes_until_the_weights_change():
    write_agent("script.py", **LOADS["in reset"])
    with Path("script.py").open("a") as script:
        script.write(
            "import flexride, json\n"
            "results = flexride.evaluate('flexbus', [A], out='board', threads=2, gap=False, "
            "episodes=2, request_count=8, vehicles=2)\n"
            "Path('rows.json').write_text(json.dumps(results['A']['episodes']))\n"
        )

    def run():
        subprocess.run([sys.executable, "script.py"], check=True)
        return json.loads(Path("rows.json").read_text())

    write_weights(0)
    assert run() == run()
    write_weights(-1)
    assert objectives(run()) == of_position(-1)


def test_other_shipped_weights_are_noticed(monkeypatch):
    monkeypatch.setattr(built_in, "PRETRAINED", shutil.copy(built_in.PRETRAINED, "shipped"))
    first = rows("vdn-pretrained")
    assert rows("vdn-pretrained") == first
    shutil.copy(ROOT / "tests/samples/general-run-format-1/checkpoint.safetensors", "shipped")
    assert objectives(*rows("vdn-pretrained")) != objectives(*first)


def test_other_or_edited_wrappers_are_noticed():
    code = (
        "from pettingzoo.utils import BaseParallelWrapper\n"
        "class W(BaseParallelWrapper):\n"
        "    def step(self, actions): return self.env.step({})\n"
    )
    agent = partial(mine.Fixed, -1)
    bare = rows(agent)
    Path("w.py").write_text(code)
    idle = rows(agent, wrappers=["w.py:W"])
    assert objectives(*idle) == of_position(0)
    assert (rows(agent, wrappers=["w.py:W"]), rows(agent)) == (idle, bare)
    Path("w.py").write_text(code.replace("{}", "actions"))
    assert objectives(*rows(agent, wrappers=["w.py:W"])) == of_position(-1)


@pytest.mark.parametrize("setting", ["network", "history"])
def test_an_edited_input_file_is_noticed_also_by_foresight(setting):
    def write(minutes):
        links = f"A,B,{minutes}\nB,A,{minutes}\n"
        Path("network.csv").write_text(
            "from,to,minutes\n" + links * (setting == "network") + "A,B,30\nB,A,30\n"
        )
        past = f"1,A,B,10:{minutes if setting == 'history' else 0:02},1\n"
        Path("history.csv").write_text(header + past)

    def stored():
        files = {name: f"{name}.csv" for name in ("requests", "network", "history")}
        flexride.evaluate("booking", ["naive"], out="board", depot="A", **files, **NO_SOLVER)
        return len(json.loads(Path("board/episodes.json").read_text())["results"])

    header = "id,origin,destination,time,passengers\n"
    Path("requests.csv").write_text(header + "1,A,B,10:00,1\n")
    write(5)
    assert (stored(), stored()) == (2, 2)
    write(6)
    assert stored() == 4


def test_an_edited_forecast_table_is_noticed():
    agent, header = "insertion(forecast.table=f.csv)", "id,origin,destination,time,passengers\n"
    Path("f.csv").write_text(header + "1,10,16,07:40,1\n")
    first = rows(agent, demand="dynamic")
    assert rows(agent, demand="dynamic") == first
    Path("f.csv").write_text(header + "1,20,16,07:40,1\n")
    assert rows(agent, demand="dynamic") != first


def test_a_change_of_the_working_folder_is_no_change_of_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    evaluate_small(partial(mine.Fixed, 0), out=tmp_path / "elsewhere")
    monkeypatch.chdir(tmp_path)
    assert rows(partial(mine.Fixed, 0)) == rows(partial(mine.Fixed, 0))
