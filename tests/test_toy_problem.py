"""A problem that is defined in one file outside the package works with every command."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pettingzoo import ParallelEnv

import flexride
from flexride.agents.checkpoints import read_checkpoint
from flexride.extend import Budget, EnvSpec, Result, register_problem
from flexride.problems import registry

EXAMPLES = Path(__file__).parents[1] / "examples"
TOY = runpy.run_path(str(EXAMPLES / "shuttle.py"))


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(registry, "_loaded", {})
    register_problem(TOY["Shuttle"])


def test_the_solver_finds_the_order_that_was_worked_out_by_hand():
    # Going to 2 and 3 first costs 2 + 3 + 7 = 12, and going to -1 first costs 1 + 4 + 5 = 10.
    result = TOY["enumerate_orders"]((3, -1, 2), TOY["ShuttleConfig"](), Budget())
    assert (result.plan.objective, result.proven, result.iterations) == (10, True, 6)


def test_a_plan_is_solved_written_and_checked(tmp_path):
    plan = flexride.solve("shuttle", riders=5, seed=3)
    assert plan.proven
    assert (
        plan.objective
        < flexride.solve("shuttle", solver="left-to-right", riders=5, seed=3).objective
    )
    plan.write(tmp_path / "plan.json")
    assert flexride.check("shuttle", None, tmp_path / "plan.json", riders=5, seed=3) == plan.metrics
    with pytest.raises(flexride.BrokenPlanError, match="picked up once"):
        flexride.check("shuttle", None, plan, riders=6, seed=3)
    assert "<html" in flexride.report(plan, out=tmp_path / "plan.html").read_text("utf-8")


def test_a_solver_cannot_hand_out_a_plan_that_breaks_a_rule(monkeypatch):
    def forgetful(riders, config, budget):
        return Result(TOY["make_plan"](riders, [0]))

    monkeypatch.setitem(TOY["Shuttle"].solvers, "forgetful", forgetful)
    with pytest.raises(flexride.BrokenPlanError, match="picked up once"):
        flexride.solve("shuttle", solver="forgetful")


def test_the_trained_agent_beats_the_untrained_one_and_never_the_optimum(tmp_path):
    run = flexride.train("shuttle", out=tmp_path / "run", riders=5)
    results = flexride.evaluate("shuttle", ["farthest", run], riders=5)
    assert results[str(run)]["against"]["farthest"]["high"] < 0
    assert all(day["objective"] >= day["foresight"] for day in results[str(run)]["episodes"])
    flexride.check_agent("shuttle", run, riders=5)
    shown = flexride.demonstrations("shuttle", run, episodes=2, riders=5)
    assert shown["observations"].shape == (10, 1, 5)


def test_a_stopped_run_resumes_to_the_same_weights(tmp_path, monkeypatch):
    whole = flexride.train("shuttle", out=tmp_path / "whole", rounds=8)
    step, taken = TOY["RandomSearch"].step, []

    def step_until_stopped(trainer):
        taken.append(trainer.round)
        if len(taken) == 5:
            raise KeyboardInterrupt
        return step(trainer)

    monkeypatch.setattr(TOY["RandomSearch"], "step", step_until_stopped)
    with pytest.raises(KeyboardInterrupt):
        flexride.train("shuttle", out=tmp_path / "cut", rounds=8)
    cut = flexride.resume(tmp_path / "cut")
    assert taken == [0, 1, 2, 3, 4, 4, 5, 6, 7]
    ours, theirs = (read_checkpoint(run / "checkpoint.safetensors") for run in (cut, whole))
    assert ours.notes == theirs.notes
    assert (ours.notes["round"], ours.notes["kind"]) == (8, "random-search")
    np.testing.assert_array_equal(
        ours.groups["agent"]["weights"], theirs.groups["agent"]["weights"]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"name": "darp"}, "built-in problem"), ({"solvers": {}}, "needs the attribute solvers")],
)
def test_a_faulty_problem_is_refused(changes, message):
    with pytest.raises(flexride.InputError, match=message):
        register_problem(type("Faulty", (TOY["Shuttle"],), changes))


def test_the_command_line_and_its_workers_find_the_problem_by_its_entry_point(tmp_path):
    (info := tmp_path / "shuttle-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: shuttle\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[flexride.problems]\nshuttle = shuttle:Shuttle\n")
    path = os.pathsep.join([str(tmp_path), str(EXAMPLES), os.environ.get("PYTHONPATH", "")])

    def command(line):
        words = [sys.executable, "-m", "flexride", *line.split()]
        env = os.environ | {"PYTHONPATH": path}
        done = subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert "longest_wait" in command("solve shuttle --set riders=4 --out plan.json")
    checked = json.loads(command("check shuttle plan.json --set riders=4 --json"))
    assert checked == flexride.solve("shuttle", riders=4).metrics
    flexride.train("shuttle", out=tmp_path / "run", rounds=3)
    (tmp_path / "run" / "metrics.json").unlink()
    assert "random-search" in command("train --resume run")
    results = json.loads(command("eval shuttle --agent run --episodes 2 --threads 2 --json"))
    assert len(results["run"]["episodes"]) == 2


def test_a_false_objective_is_refused_and_numpy_metrics_can_be_written(tmp_path, monkeypatch):
    plan = flexride.solve("shuttle", riders=3)
    with pytest.raises(flexride.BrokenPlanError, match="states objective 1"):
        flexride.check("shuttle", None, plan.model_copy(update={"objective": 1.0}), riders=3)
    metrics = {"objective": np.int64(plan.objective), "stops": np.int32(3), "unknown": None}
    monkeypatch.setattr(TOY["Shuttle"], "check", lambda self, instance, plan: metrics)
    flexride.solve("shuttle", riders=3).write(tmp_path / "plan.json")
    assert flexride.read_plan(tmp_path / "plan.json").metrics == metrics


def test_a_parallel_environment_needs_only_pettingzoos_methods(monkeypatch):
    class Parallel(ParallelEnv):
        def __init__(self, config):
            self.inner, self.possible_agents = TOY["ShuttleEnv"](config), ["agent"]
            self.plan = self.inner.plan

        def action_space(self, agent):
            return self.inner.action_space

        def reset(self, seed=None, options=None):
            seen, _ = self.inner.reset(seed=seed)
            self.agents, self.instance = ["agent"], self.inner.instance
            return {"agent": seen}, {"agent": {}}

        def step(self, actions):
            step = self.inner.step(actions["agent"])
            self.agents = [] if step[2] else self.agents
            return tuple({"agent": part} for part in step)

    class ParallelSpec(EnvSpec):
        suite, agents, days = "shuttle-v1", TOY["Shuttle"].env.agents, TOY["Shuttle"].env.days

        def make(self, config):
            return Parallel(config)

    def objectives():
        episodes = flexride.evaluate("shuttle", ["farthest"], gap=False)["farthest"]["episodes"]
        return [episode["objective"] for episode in episodes]

    with_gymnasium = objectives()
    monkeypatch.setattr(TOY["Shuttle"], "env", ParallelSpec())
    assert objectives() == with_gymnasium


def test_resuming_with_a_setting_of_the_runs_own_problem_says_that_settings_are_kept(call):
    flexride.train("shuttle", out="run", rounds=1)
    code, _, errors = call("train --resume run --set rounds=2")
    assert (code, "--resume keeps the run's settings" in errors) == (2, True)
