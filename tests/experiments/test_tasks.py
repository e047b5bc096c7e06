"""A task ranks an agent beside stored scores, which are those that the built-in agents get."""

import json
import shutil
from pathlib import Path

import pytest

import flexride
from flexride.experiments.evaluation.reference_scores import read_scores
from flexride.problems import tasks
from flexride.problems.flexbus.agents import AGENTS
from flexride.problems.flexbus.spec import FlexBusProblem
from flexride.problems.registry import problem_named
from tests import agents_of_users as mine
from tests.support import SAMPLES, users

SMALL = "flexbus-small-v1"
# Papers cite these. If a task's days or rules change, it needs a new name.
DIGESTS = {
    "booking-town-v1": "f5f10830dabd",
    "dispatch-city-v1": "248b573dbbc7",
    "flexbus-large-v1": "8e2706f63eb5",
    "flexbus-manhattan-v1": "000d10c43c6d",
    "flexbus-overloaded-v1": "61b243215d2d",
    SMALL: "b38e970a3a4c",
}
STALE = "run `flexride tasks --regenerate configs/tasks`"


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """The folder of tasks is a copy of the frozen sample, whose one task is tiny-v1."""
    folder = shutil.copytree(SAMPLES / "task-format-1", tmp_path / "tasks")
    monkeypatch.setattr(tasks, "TASKS", folder)
    return folder


def column(result, key="objective"):
    return [row[key] for row in result["episodes"]]


def assert_ties(task, agents, episodes):
    results = flexride.evaluate(agents=agents, task=task, episodes=episodes)
    for name in agents:
        stored = column(results[f"{name} (reference)"])
        assert column(results[name]) == pytest.approx(stored), f"{name}: {STALE}"


def test_the_tasks_are_listed_with_their_best_reference(call):
    listed = flexride.tasks()
    assert list(listed) == list(DIGESTS)
    assert json.loads(call(f"tasks {SMALL} --json")[1]) == {SMALL: listed[SMALL]}
    code, out, _ = call("tasks")
    for name, task in listed.items():
        (line,) = (line for line in out.splitlines() if name in line)
        assert (code, f"{min(task['references'].values()):.2f}" in line) == (0, True)
        assert task["problem"] != "flexbus" or {"opens", "closes"} <= task["settings"].keys()


@pytest.mark.parametrize("task", DIGESTS)
def test_a_task_keeps_its_days(task):
    suite = flexride.evaluate(task=task)["random"]["suite"]
    assert (suite["name"], suite["digest"]) == (task, DIGESTS[task])


def test_an_agent_is_paired_with_scores_that_are_not_played_again(tiny, monkeypatch):
    stored = json.loads((tiny / "tiny-v1.json").read_text())
    alone = flexride.evaluate("flexbus", [mine.Lucky], episodes=3, gap=False, **stored["settings"])
    for name in stored["agents"]:
        monkeypatch.delitem(AGENTS, name)
    monkeypatch.setattr(FlexBusProblem, "foresight", None)
    results = flexride.evaluate(agents=[mine.Lucky], task="tiny-v1")
    marked = {name: result["reference"] for name, result in results.items()}
    assert marked == {"urgent": True, "insertion": True, "Lucky": False}
    assert column(results["Lucky"]) == column(alone["Lucky"])
    assert column(results["Lucky"], "foresight") == stored["foresight"]
    theirs = sum(row["objective"] for row in stored["agents"]["insertion"])
    difference = results["Lucky"]["against"]["insertion"]["difference"]
    assert difference == pytest.approx((sum(column(alone["Lucky"])) - theirs) / 3)


def test_the_command_marks_the_references_and_exports_them(call, tiny):
    line = "eval --task tiny-v1 --episodes 2 --out board --export table.md --agent"
    code, out, _ = call(line, f"mine={users('Lucky')}")
    assert (code, out.startswith("tiny-v1, 2 episodes on 2 days")) == (0, True)
    assert ("mine - insertion †" in out, "insertion † - urgent" in out) == (True, False)
    assert call("report board --out again.md")[0] == 0
    assert Path("again.md").read_text() == Path("table.md").read_text()
    assert "insertion †" in Path("table.md").read_text()


def test_check_agent_and_demos_take_the_settings_of_a_task(call, tiny):
    assert call("check-agent --task tiny-v1", users("Lucky"))[0] == 0
    demos = flexride.demonstrations(agent="insertion", task="tiny-v1", episodes=1)
    assert demos["actions"].shape[1] == 2


@pytest.mark.parametrize(
    ("task", "agents", "episodes"),
    [
        (SMALL, tasks.task_named(SMALL).agents, 2),
        ("flexbus-overloaded-v1", ["insertion", "vdn-pretrained"], 1),
        ("flexbus-large-v1", ["insertion"], 1),
        ("flexbus-manhattan-v1", ["insertion", "replan"], 1),
        ("booking-town-v1", ["cheapest"], 1),
        ("dispatch-city-v1", ["insertion-rebalance"], 1),
    ],
)
def test_a_built_in_agent_ties_with_its_stored_scores(task, agents, episodes):
    assert_ties(task, agents, episodes)


@pytest.mark.integration
@pytest.mark.parametrize("name", DIGESTS)
def test_every_stored_score_of_the_first_day_is_up_to_date(name):
    task = tasks.task_named(name)
    assert_ties(name, task.agents, 1)
    problem, config = problem_named(task.problem), task.configure({})
    (day,) = problem.env.days(config).test_episodes(config.seed, 1)
    assert problem.foresight(config, day) == pytest.approx(read_scores(task).foresight[0]), STALE


def test_an_agents_own_setting_leaves_the_task_as_it_is():
    results = flexride.evaluate(agents=["replan"], task=SMALL, episodes=2, replan_iterations=1)
    assert column(results["replan"]) != column(results["replan (reference)"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("eval --task flexbus-small --agent urgent", f"did you mean '{SMALL}'"),
        ("tasks nowhere", "unknown task 'nowhere'"),
        ("eval --agent urgent", "name a problem, or a task"),
        (f"eval booking --task {SMALL}", "is a task of flexbus, and not of booking"),
        (f"eval --task {SMALL} --vehicles 6", f"setting vehicles would change the task {SMALL}"),
        (f"eval --task {SMALL} --seed 1", "setting seed would change the task"),
        (f"eval --task {SMALL} --set reveal=start", "setting reveal would change the task"),
        (f"eval --task {SMALL} --requests trips.csv", "setting requests would change the task"),
        ("eval --task booking-town-v1 --set iterations=9", "setting iterations would change"),
        ("eval --task dispatch-city-v1 --set foresight=true", "setting foresight would change"),
        (f"eval --task {SMALL} --episodes 51", "has 50 test days"),
    ],
)
def test_a_mistake_gets_one_message(call, line, message):
    code, out, err = call(line)
    assert (code, out, len(err.strip().splitlines())) == (2, "", 1)
    assert message in err


def test_scores_of_format_1_open(tiny):
    results = flexride.evaluate(task="tiny-v1")
    assert column(results["urgent"]) == pytest.approx([140.07, 172.56, 137.06], abs=0.01)
    assert results["insertion"]["mean"]["foresight"] == pytest.approx(69.6, abs=0.01)
    assert list(flexride.tasks()["tiny-v1"]["references"]) == ["insertion", "urgent"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "has format 2"),
        ({"foresight": [1.0]}, "is damaged"),
        ({"settings": {"vehicles": 3}}, "was made for other settings"),
        ({"fingerprints": ["a", "b", "c"]}, "test day 0 of tiny-v1 is not the day of its stored"),
    ],
)
def test_scores_that_do_not_fit_are_refused(tiny, change, message):
    path = tiny / "tiny-v1.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(flexride.InputError, match=message):
        flexride.evaluate(task="tiny-v1")


def test_one_command_regenerates_the_scores(call, tiny):
    (tiny / "tiny-v1.json").unlink()
    assert call("tasks --regenerate", tiny)[:2] == (0, f"{tiny / 'tiny-v1.json'}\n")
    assert_ties("tiny-v1", ["urgent", "insertion"], 3)
