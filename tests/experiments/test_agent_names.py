"""Agents take arguments and labels, and several runs count as one agent."""

import json
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import flexride
from flexride.problems.agent_loading import make_agent
from flexride.problems.flexbus.config import FlexBusConfig
from tests import agents_of_users as mine
from tests.experiments.test_evaluation import evaluate_small
from tests.support import ROOT, untimed, users

RUN = ROOT / "tests" / "samples" / "general-run-format-1"


def objectives(result):
    return [row["objective"] for row in result["episodes"]]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_class_gets_its_arguments_as_python_values():
    text = "position=-1, a=0.5,b=False, c=true, d=None, e=[1, 'x,y'], f=w/a=1.pt, g='p, q=(r)'"
    agent = make_agent(f"label={users('Fixed')}({text})", FlexBusConfig())
    others = {"a": 0.5, "b": False, "c": True, "d": None, "e": [1, "x,y"]}
    assert (agent.position, agent.others) == (-1, others | {"f": "w/a=1.pt", "g": "p, q=(r)"})


def test_a_label_names_the_results_in_every_form():
    named, bound = users("Fixed") + "(position=-1)", partial(mine.Fixed, position=-1)
    results = evaluate_small(named, f"last (ours)={named}", bound, mine.Fixed(-1))
    assert list(results) == [named, "last (ours)", "Fixed(position=-1)", "Fixed"]
    assert len({each["mean"]["objective"] for each in results.values()}) == 1
    by_label = flexride.evaluate("flexbus", {"a": bound, "b": ["random", "urgent"]}, gap=False)
    assert [list(each["runs"]) for each in by_label.values()] == [
        ["Fixed(position=-1)"],
        ["random", "urgent"],
    ]


def test_an_argument_of_a_built_in_agent_is_the_setting_for_that_agent_alone():
    day = {"request_count": 20, "episodes": 2, "demand": "dynamic"}
    both = evaluate_small("weak=replan(replan_iterations=1)", "replan", replan_iterations=50, **day)
    for label, iterations in (("weak", 1), ("replan", 50)):
        alone = evaluate_small("replan", replan_iterations=iterations, **day)["replan"]
        assert objectives(both[label]) == objectives(alone)
    assert objectives(both["weak"]) != objectives(both["replan"])


def test_an_argument_reaches_the_dispatcher_inside_the_environment():
    day = {"request_count": 60, "vehicles": 6}
    plan = flexride.run("dispatch", agent="insertion(anticipation=9)", **day)
    assert plan == flexride.run("dispatch", agent="insertion", anticipation=9, **day)
    assert plan != flexride.run("dispatch", agent="insertion", **day)


def test_check_agent_and_demos_take_arguments(call):
    agent, day = f"x={users('Fixed')}(position=-1)", "--set request_count=3"
    assert call(f"check-agent flexbus {day}", agent)[0] == 0
    assert call(f"demos flexbus {day} --episodes 1 --out d.npz --agent", agent)[0] == 0
    with np.load("d.npz") as demos:
        masks, actions = demos["action_masks"], demos["actions"]
    np.testing.assert_array_equal(actions, masks.shape[-1] - 1 - masks[..., ::-1].argmax(-1))


@pytest.mark.parametrize(
    ("env", "agent", "message"),
    [
        ("flexbus", "replan(vehicles=9)", "vehicles is not one of its own settings: replan_it"),
        ("flexbus", "replan(late_cost=0)", "late_cost is not one of its own"),
        ("flexbus", "replan(seed=1)", "seed is not one of its own"),
        ("flexbus", "insertion(replan_iterations=5)", "replan_iterations is not one of its own"),
        ("flexbus", f"{RUN}(reveal=start)", "reveal is not one of its own"),
        ("booking", "cheapest(iterations=999999)", "iterations is not one of its own"),
        ("dispatch", "rtcg-rebalance(foresight=true)", "foresight is not one of its own"),
        ("flexbus", "replan(replan_iteration=5)", "did you mean 'replan_iterations'"),
        ("flexbus", "replan(replan_iterations=0)", "greater than or equal to 1"),
        ("flexbus", "replan(100)", r"write arguments as in NAME\(KEY=VALUE"),
        ("flexbus", "replan(lookahead=1", r"write arguments as in NAME\(KEY=VALUE"),
        ("flexbus", "replan(lookahead=1, 2)", "an argument is KEY=VALUE, not '2'"),
        ("flexbus", "replan(lookahead=1, lookahead=2)", "given twice"),
        ("flexbus", users("Lucky") + "(depth=2)", "does not take these arguments.*'depth'"),
        ("flexbus", users("Fixed"), r"'position'; or give them, as in"),
        ("flexbus", "sweep/hidden=8/seed-9", "unknown agent or run folder 'sweep/hidden=8/seed-9'"),
    ],
)
def test_a_wrong_argument_is_refused(env, agent, message):
    with pytest.raises(flexride.InputError, match=message):
        flexride.evaluate(env, [agent], episodes=1, gap=False)


def test_a_path_that_looks_like_a_label_or_arguments_keeps_its_meaning():
    folders = ["x=random", "urgent(lookahead=1)", "a=1,b=2/seed-0"]
    for folder in folders:
        shutil.copytree(RUN, folder)
    Path("lr=0.1").mkdir()
    Path("lr=0.1/a.py").write_text(f"from {mine.__name__} import Fixed")
    names = [*folders, f"y={folders[0]}", f"z={folders[1]}", "lr=0.1/a.py:Fixed(position=0)"]
    results = evaluate_small(RUN, *names, episodes=1)
    assert list(results) == [str(RUN), *folders, "y", "z", names[-1]]
    assert len({each["mean"]["objective"] for each in [*results.values()][:-1]}) == 1


def test_runs_with_one_label_are_one_agent():
    first, last = (f"{users('Fixed')}(position={at})" for at in (0, -1))
    apart = evaluate_small(first, last)
    both = evaluate_small(f"mine={first}", "urgent", f"mine={last}")
    assert list(both) == ["mine", "urgent"]
    assert objectives(both["mine"]) == pytest.approx(np.mean([*map(objectives, apart.values())], 0))
    with pytest.raises(flexride.InputError, match="twice; its runs must differ"):
        evaluate_small(f"mine={RUN}", f"mine={RUN}/")
    assert list(evaluate_small("urgent", "urgent=random")) == ["urgent (1)", "urgent"]


def test_each_combination_of_a_sweep_is_one_agent(caplog):
    for run in ("h=1/seed-0", "h=1/seed-1", "h=2/seed-0"):
        shutil.copytree(RUN, Path("sweep", run))
    results = evaluate_small("sweep", "best=sweep/h=1(device=cpu)", episodes=1)
    assert {label: len(each["runs"]) for label, each in results.items()} == {
        "sweep/h=1": 2,
        "sweep/h=2": 1,
        "best": 2,
    }
    assert "seed-1: has not finished training" in caplog.text


def test_out_keeps_the_results_and_export_writes_them(call):
    line = "eval flexbus --agent a=urgent --agent random --no-gap --episodes 2 --out board"
    code, _, err = call(f"{line} --export t.csv --export t.docx")
    assert (code, "t.docx" in err, Path("board").exists()) == (2, True, False)
    code, out, _ = call(f"{line} --json --export t.csv --export t.md")
    stored = json.loads(Path("board/results.json").read_text())
    assert (code, stored) == (0, {"format": 1, "problem": "flexbus", "results": json.loads(out)})
    assert all("random" in Path(name).read_text() for name in ("t.csv", "t.md"))
    again = json.loads(call(f"{line.replace('a=', 'b=')} --json")[1])
    assert again["b"]["episodes"] == stored["results"]["a"]["episodes"]  # with the same times
    assert untimed(again["b"]) != untimed(again["random"])
