import json
import math
import random
import subprocess
import sys

import numpy as np
import pytest

import flexride
from flexride.envs.days import evaluation_seed, validation_seed
from flexride.envs.flexbus import FlexBusEnv
from flexride.experiments.evaluation.statistics import paired, scores
from tests import agents_of_users as mine
from tests.support import flexride_cli, untimed, users

SMALL = {"request_count": 8, "vehicles": 2, "episodes": 3, "gap": False}
NO_SOLVER = {"iterations": 0, "anytime_iterations": 0}


def evaluate_small(*agents, **settings):
    return flexride.evaluate("flexbus", agents, **SMALL | settings)


@pytest.mark.parametrize(
    ("env", "settings", "name", "digest"),
    [
        ("flexbus", {}, "flexbus-v1", "515f86ebd99d"),
        ("flexbus", {"demand": "dynamic"}, "flexbus-v1", "663f31185724"),
        ("booking", NO_SOLVER, "booking-v1", "d10708fbe72f"),
        ("dispatch", {"dispatcher": "insertion"}, "dispatch-v1", "248b573dbbc7"),
    ],
)
def test_the_suites_days_never_change(env, settings, name, digest):
    """If the days must change, they are a new suite with a new name."""
    suite = flexride.evaluate(env, ["random"], gap=False, **settings)["random"]["suite"]
    assert (suite["name"], suite["digest"], suite["settings"]) == (name, digest, settings)


def test_training_can_reach_neither_the_validation_days_nor_the_suite(tmp_path):
    assert validation_seed(10**6) < evaluation_seed(0, 0)
    with pytest.raises(flexride.InputError, match="setting seed"):
        flexride.train("flexbus", out=tmp_path, seed=validation_seed(0))


def test_the_interquartile_mean_passes_over_a_quarter_at_each_end():
    found = scores([{"objective": x, "foresight": 10} for x in (900, 1, 4, 2, 6, 3, 5, 39)])
    assert found["mean"]["value"] == 120
    assert found["iqm"]["value"] == (3 + 4 + 5 + 6) / 4
    assert found["gap"]["value"] == pytest.approx(1100)


def test_on_many_days_the_bootstrap_agrees_with_the_normal_interval():
    days = np.random.default_rng(0).normal(100, 20, 400)
    found = scores([{"objective": x, "foresight": x / 2} for x in days])
    reach = 1.96 * days.std() / 20
    ends = found["mean"]["low"], found["mean"]["high"]
    assert ends == pytest.approx((days.mean() - reach, days.mean() + reach), abs=0.1)
    assert (found["gap"]["low"], found["gap"]["high"]) == pytest.approx((100, 100))  # It is paired.


def test_foresight_finds_the_optimum_of_the_same_days():
    result = evaluate_small("milp", "insertion", request_count=4, depot=10, gap=True)
    assert result["milp"]["scores"]["gap"]["value"] == pytest.approx(0, abs=1e-4)
    assert result["insertion"]["scores"]["gap"]["value"] > 0


@pytest.mark.integration
def test_foresight_beats_booking_call_by_call():
    small = {"request_count": 40, "iterations": 3000, "episodes": 3}
    result = flexride.evaluate("booking", ["cheapest"], **small)["cheapest"]
    assert 2 < result["scores"]["gap"]["low"] < 40


def test_a_failure_is_told_with_its_episode_and_seed_and_the_rest_is_kept():
    results = evaluate_small("urgent", mine.FailsOnTheSecondDay, mine.Quits(), "insertion")
    failing = results["FailsOnTheSecondDay"]
    (failure,) = failing["failures"]
    assert (failure["episode"], failure["seed"]) == (1, 2**32 + 1)
    assert failure["error"].startswith("decision 1: KeyError: 'bus' (agents_of_users.py, line ")
    assert "raise KeyError" in failure["traceback"]
    assert (len(failing["episodes"]), failing["mean"]) == (2, None)
    assert results["Quits"]["failures"][0]["error"].startswith("reset: SystemExit")
    kept = {name: results[name] for name in ("urgent", "insertion")}
    assert untimed(kept) == untimed(evaluate_small("urgent", "insertion"))


@pytest.mark.parametrize("env", ["flexbus", "booking"])
@pytest.mark.parametrize("answer", [None, [0], {"nobody": 0}, 1.5, "1", float("nan"), np.ones(2)])
def test_nonsense_is_a_failure(env, answer):
    class Confused(mine.Idle):
        def act(self, observations):
            whole = answer is None or isinstance(answer, list | dict)
            return answer if whole else dict.fromkeys(observations, answer)

    result = flexride.evaluate(env, [Confused], episodes=1, gap=False, request_count=5)["Confused"]
    assert result["failures"][0]["error"].startswith("decision 1: ")


def test_illegal_actions_are_counted_and_no_failure():
    result = evaluate_small(mine.Reckless)["Reckless"]
    assert not result["failures"]
    assert result["mean"]["illegal_actions"] > 2


def test_an_agent_that_could_see_the_future_is_marked():
    class Typed(mine.Lucky):
        def reset(self, env, seed):
            assert isinstance(env, FlexBusEnv)
            assert len(env.state()) == env.state_space.shape[0]
            super().reset(env, seed)

    results = evaluate_small(Typed, mine.Peeks, mine.Rehearses)
    assert [each["read"] for each in results.values()] == [[], ["env.instance"], ["a copy of env"]]
    assert len({each["mean"]["objective"] for each in results.values()}) == 1


def test_the_callers_generators_are_left_as_they_were():
    random.seed(1), np.random.seed(1)
    expected = random.random(), np.random.random()
    random.seed(1), np.random.seed(1)
    evaluate_small(mine.Lucky)
    assert (random.random(), np.random.random()) == expected


def test_two_workers_give_the_same_results_from_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import json, flexride\n"
        "class Idle:\n    def reset(self, env, seed): ...\n    def act(self, seen): return {}\n"
        f"agents = [Idle, {users('Lucky')!r}, 'replan', 'random']\n"
        f"print(json.dumps(flexride.evaluate('flexbus', agents, threads=2, **{SMALL})))\n"
    )
    script = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, check=True
    )
    alone = evaluate_small(mine.Idle, users("Lucky"), "replan", "random")
    assert untimed(json.loads(script.stdout)) == untimed(alone)


def test_a_killed_worker_costs_only_its_own_episode(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = evaluate_small(mine.KilledOnce, mine.Crashes, mine.Lucky, threads=2)
    assert sorted((tmp_path / "played").read_text().split()) == ["0", "1", "1", "2"]
    assert untimed(results["KilledOnce"]["episodes"]) == untimed(results["Lucky"]["episodes"])
    assert [(f["episode"], "died" in f["error"]) for f in results["Crashes"]["failures"]] == [
        (1, True)
    ]


def test_finished_episodes_are_played_again_only_if_the_agent_is_edited(tmp_path, capsys):
    code = "class A:\n def reset(self, env, seed): print(seed % 8)\n def act(self, _): return {}\n"
    agent, out = tmp_path / "a.py", tmp_path / "out"

    def played(episodes):
        result = evaluate_small(f"{agent}:A", episodes=episodes, out=out)[f"{agent}:A"]
        assert len(result["episodes"]) == episodes
        return capsys.readouterr().out.split()

    agent.write_text(code)
    assert (played(2), played(3), played(1)) == (["0", "1"], ["2"], [])
    agent.write_text(code + "# edited\n")
    assert played(2) == ["0", "1"]
    with pytest.raises(flexride.InputError, match="other settings"):
        evaluate_small("random", out=out, vehicles=3)


def test_an_installed_package_registers_agents(tmp_path, monkeypatch):
    (info := tmp_path / "theirs-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[flexride.agents]\nlucky = tests.agents_of_users:Lucky\nbroken = nowhere:Agent\n"
        "random = tests.agents_of_users:Quits\n"
    )
    (tmp_path / "lucky").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    results = evaluate_small("lucky", mine.Lucky, "random")
    assert results["Lucky"]["against"]["lucky"]["difference"] == 0
    assert not results["random"]["failures"]
    for name, message in (("lucki", "did you mean 'lucky'"), ("broken", "No module named")):
        with pytest.raises(flexride.InputError, match=message):
            evaluate_small(name)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("\nimport nowhere", r"cannot be imported: .*'nowhere' \(a.py, line 2\)"),
        ("class A(:", r"SyntaxError: .*a.py, line 1\)"),
        ("class A:\n    def __init__(self): 1 / 0", r"cannot be made: Zero.* \(a.py, line 2\)"),
    ],
)
def test_an_agent_that_cannot_be_made_is_named_before_anything_is_played(tmp_path, code, message):
    (tmp_path / "a.py").write_text(code)
    with pytest.raises(flexride.InputError, match=message):
        evaluate_small("random", f"{tmp_path / 'a.py'}:A")


@pytest.mark.parametrize("as_json", [[], ["--json"]])
def test_the_command_prints_the_others_and_exits_1_if_an_agent_fails(as_json):
    names = users("Talkative"), users("FailsOnTheSecondDay"), "insertion"
    options = [word for name in names for word in ("--agent", name)]
    result = flexride_cli("eval", "flexbus", *options, "--episodes", 2, *as_json)
    assert result.returncode == 1
    assert "failed in episode 1 (seed 4294967297), decision 1: KeyError" in result.stderr
    assert "Traceback" not in result.stderr
    if as_json:
        assert json.loads(result.stdout)["insertion"]["scores"]["gap"]["value"] > 0
    else:
        assert result.stdout.startswith("flexbus-v1, 2 episodes")
        assert result.stdout.index("insertion") < result.stdout.index("Talkative")
        assert "FailsOnTheSecondDay is not ranked" in result.stdout


@pytest.mark.parametrize(
    ("env", "agent"), [("flexbus", mine.Lucky), ("flexbus", "replan"), ("booking", "cheapest")]
)
def test_a_sound_agent_passes_the_check(env, agent):
    assert flexride.check_agent(env, agent, request_count=8) is None


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        (mine.FailsOnTheSecondDay, "seed 1, decision 1: KeyError"),
        (mine.Reckless, "action_mask forbids"),
        (mine.Peeks, "uses env.instance"),
        (mine.Remembers, "played differently the second time"),
    ],
)
def test_the_check_says_what_is_wrong(agent, message):
    with pytest.raises(flexride.AgentError, match=message):
        flexride.check_agent("flexbus", agent, request_count=8)


def test_a_class_from_a_notebook_is_never_taken_for_its_earlier_self(tmp_path):
    def illegal_actions(base):
        cell = type("Mine", (base,), {"__module__": "builtins"})
        return evaluate_small(cell, out=tmp_path)["Mine"]["mean"]["illegal_actions"]

    assert illegal_actions(mine.Lucky) == 0 < illegal_actions(mine.Reckless)


@pytest.mark.parametrize("threads", [1, 2])
def test_two_versions_of_an_agent_each_import_their_own_neighbours(tmp_path, monkeypatch, threads):
    monkeypatch.setattr(sys, "path", sys.path[:])
    for version, base in (("old", "Reckless"), ("new", "Lucky")):
        (tmp_path / version).mkdir()
        (tmp_path / version / "brain.py").write_text(f"from {mine.__name__} import {base} as Base")
        (tmp_path / version / "a.py").write_text("import brain\nclass A(brain.Base): ...")
    names = [f"{tmp_path / version / 'a.py'}:A" for version in ("old", "new")]
    results = evaluate_small(*names, threads=threads).values()
    for old, new in zip(*(each["episodes"] for each in results), strict=True):
        assert old["illegal_actions"] > 0 == new["illegal_actions"]


def test_a_booking_day_with_another_party_is_not_taken_from_the_record(tmp_path):
    header = "id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers\n"
    settings = {"requests": tmp_path / "day.csv", "depot": "35,-85", "out": tmp_path, **NO_SOLVER}

    def vehicles(party):
        trips = "".join(f"{name},35.1,-85,35.3,-85,10:00,{party}\n" for name in "ab")
        settings["requests"].write_text(header + trips)
        result = flexride.evaluate("booking", ["naive"], gap=False, **settings)["naive"]
        return result["mean"]["vehicles"]

    assert (vehicles(1), vehicles(9)) == (1, 2)


def test_the_paired_interval_is_students():
    ours, theirs = ([{"objective": x} for x in xs] for xs in ((11, 22, 33), (10, 20, 30)))
    reach = 4.3027 / math.sqrt(3)
    expected = {"difference": 2, "low": 2 - reach, "high": 2 + reach}
    assert paired(ours, theirs) == pytest.approx(expected, abs=1e-4)
