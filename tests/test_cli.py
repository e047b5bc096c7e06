import json
import subprocess
import sys

import pytest

import flexride

STREET = "trips.csv --network street.csv --depot A --vehicles 1"


@pytest.mark.parametrize("verb", ["solve", "run"])
def test_a_written_plan_passes_the_check_and_a_spoilt_one_does_not(call, tmp_path, verb):
    assert call(f"{verb} flexbus {STREET} --out plan.json")[0] == 0
    code, out, _ = call(f"check flexbus {STREET} plan.json --json")
    assert (code, json.loads(out)["served"]) == (0, 2)
    code, _, err = call(f"check flexbus {STREET} plan.json --set km_cost=2")
    assert (code, err[:7]) == (1, "broken:")


def test_the_built_in_day_is_checked_by_its_seed(call):
    call("solve flexbus --seed 4 --solver insertion --out plan.json")
    assert [call(f"check flexbus plan.json --seed {seed}")[0] for seed in (4, 5)] == [0, 1]


def test_check_can_insist_that_a_plan_needed_no_foresight(call):
    call(f"solve flexbus {STREET} --solver insertion --out plan.json")
    assert "before it is known" in call(f"check flexbus {STREET} plan.json --set reveal=submit")[2]


def test_trips_with_coordinates_need_no_network(call, tmp_path):
    (tmp_path / "geo.csv").write_text(
        "id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers\n"
        "a,35.01,-85.0,35.03,-85.0,8:05,2\n"
    )
    assert call("run flexbus geo.csv --depot 35,-85.0 --out plan.json")[0] == 0
    minutes = 0.06 * 111.195 * 1.3 / 40 * 60
    assert flexride.read_plan("plan.json").objective == pytest.approx(0.8 * 0.6 * minutes, rel=1e-4)


@pytest.mark.parametrize("source", ["idle.py", "idle"])
def test_eval_takes_a_users_agent_and_prints_only_results(call, tmp_path, source):
    (tmp_path / "idle.py").write_text(
        "class Idle:\n    def reset(self, env, seed): ...\n    def act(self, seen): return {}\n"
    )
    _, out, _ = call(f"eval flexbus --agent {source}:Idle --agent insertion --episodes 3 --json")
    idle, insertion = json.loads(out).values()
    assert (idle["mean"]["rr"], len(idle["episodes"])) == (0, 3)
    assert insertion["mean"]["objective"] < idle["mean"]["objective"]
    assert idle["standard_error"]["objective"] > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve flexbuss", "did you mean 'flexbus'"),
        ("solve flexbus --solver vnd2", "did you mean 'vnd'"),
        ("solve flexbus --set capacty=3", "did you mean 'capacity'"),
        ("solve flexbus --set imitation=false", "mean 'general.imitation' or 'vdn.imitation'"),
        ("solve flexbus --set capacity", "key=value"),
        ("solve flexbus --set slots=0", "positive whole number"),
        ("solve flexbus --set vdn.random_rate=0.9", "add up to more than 1"),
        ("solve flexbus --set reveal=period", "use run"),
        ("solve flexbus --vehicles 0", "setting vehicles"),
        ("solve flexbus --time-limit -1", "positive number of seconds"),
        ("solve flexbus --depot 99", "depot 99 is not a node"),
        ("solve flexbus nowhere.csv", "nowhere.csv: cannot be read"),
        ("solve flexbus trips.csv", "trips.csv, row 2: unknown node"),
        ("solve flexbus trips.csv --network street.csv", "--depot"),
        ("solve flexbus --network street.csv", "need a request table"),
        (f"solve flexbus {STREET} --out trips.csv", "is an input"),
        (f"solve flexbus {STREET} --out trips.csv/plan.json", "cannot be written"),
        (f"check flexbus {STREET} street.csv", "not JSON"),
        ("run flexbus --agent urgnet", "did you mean 'urgent'"),
        ("run flexbus --agent mine.py:Agent", "no such file"),
        ("run flexbus --agent json:JSONDecoder", "is not an agent"),
        ("run flexbus --agent mine.py", "mine.py:MyAgent"),
        ("run flexbus --agent ./mine:Agent", "neither a module's name"),
        ("run flexbus --agent json:loads", "without arguments"),
        (f"run flexbus {STREET} --set day=2016-01-09", "no day column to choose day 2016-01-09"),
        ("run flexbus --agent .", "not a run folder"),
        ("eval flexbus --agent random --episodes 0", "at least 1"),
        ("eval flexbus --agent random --out trips.csv", "cannot be written"),
        ("demos flexbus --requests trips.csv --out trips.csv", "is an input"),
        ("sweep flexbus --out s --vary vdn.step=1,2", "did you mean 'vdn.steps'"),
        ("sweep flexbus --out s --vary vehicles=2,0", "setting vehicles"),
        ("sweep flexbus --out s --vary vehicles=", "list of values"),
        ("sweep flexbus --out s --vary seed=1,2", "use --seeds"),
        ("train", "name a preset"),
        ("train flexbs", "did you mean 'flexbus'"),
        ("train flexbus --device gpu", "unknown device"),
        ("train flexbus --out .", "not an empty folder"),
        ("train --resume . --seed 1", "keeps the run's settings"),
    ],
)
def test_a_mistake_exits_2_with_one_message(call, tmp_path, line, message):
    code, out, err = call(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert sorted(file.name for file in tmp_path.iterdir()) == ["street.csv", "trips.csv"]


def test_a_mistake_in_a_config_names_the_file(call, tmp_path):
    (tmp_path / "mine.toml").write_text("[vdn]\nstep = 3\n")
    assert (
        "mine.toml: unknown setting 'vdn.step'; did you mean 'vdn.steps'"
        in call("train mine.toml")[2]
    )


def test_environments_help_and_classical_solvers_do_not_load_torch():
    script = """
import sys, flexride, pettingzoo
from flexride.cli import app
app(["--help"], standalone_mode=False)
assert not {"numba", "pydantic", "scipy"} & sys.modules.keys()
pettingzoo.make("aec", "flexride/FlexBus-v0").reset()
flexride.solve("flexbus", request_count=5)
flexride.evaluate("flexbus", ["urgent", "vnd"], episodes=1, request_count=5)
sys.exit(bool({"torch", "matplotlib"} & sys.modules.keys()))
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).returncode
        == 0
    )
