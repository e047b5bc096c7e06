"""Every name that the first release offered is still accepted.

The list in samples/release-1 is never rewritten. Names are tried by using them through the public
interface, so one that has become an alias passes too.
"""

import inspect
import json
import runpy
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import gymnasium
import pettingzoo
import pytest

import flexride

SAMPLES = Path(__file__).with_name("samples")
SURFACE = json.loads((SAMPLES / "release-1" / "surface.json").read_text(encoding="utf-8"))
PROBLEMS = SURFACE["problems"]

# Settings for a day that takes a moment to plan.
TINY = {
    "flexbus": {
        "request_count": 3,
        "vehicles": 2,
        "replan_iterations": 2,
        "anneal.iterations": 10,
        "ga.generations": 1,
        "vns.iterations": 1,
        "vdn.steps": 2,
    },
    "booking": {"request_count": 3, "iterations": 10, "anytime_iterations": 1},
    "dispatch": {"request_count": 4, "vehicles": 2},
    "shifts": {"request_count": 4, "iterations": 3},
    "first-mile": {"generate": "3_2_1"},
    "darp": {"iterations": 10},
    "pdptw": {"requests": "li-lim.txt", "iterations": 10},
}
LI_LIM = "3 20 1\n0 0 0 0 0 200 0 0 0\n1 3 4 -10 20 90 1 2 0\n2 6 8 10 0 50 2 0 1\n"
SLOW_IMPORTS = ("flexride.agents.adapters.rllib", "flexride.agents.adapters.torchrl")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("li-lim.txt").write_text(LI_LIM)


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line in this process, and returns its exit code and standard error."""

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["flexride", *words])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("flexride", run_name="__main__")
        return stop.value.code, capsys.readouterr().err

    return run


def keywords(settings):
    """Turn dotted keys into a dictionary for each group."""
    nested = {}
    for key, value in settings.items():
        group, _, member = key.rpartition(".")
        (nested.setdefault(group, {}) if group else nested)[member] = value
    return nested


def released(kind):
    return [(problem, name) for problem, names in PROBLEMS.items() for name in names[kind]]


def tiny_day(problem, name):
    learnt = {"model": SAMPLES / "shifts-run-format-1"} if name in ("cg-rf", "cg-gnn") else {}
    return keywords(TINY[problem] | learnt | ({"iterations": 5} if name == "alns" else {}))


@pytest.mark.parametrize("problem", [name for name in PROBLEMS if name != "pdptw"])
def test_giving_every_setting_its_released_default_changes_no_plan(problem):
    solver, defaults = PROBLEMS[problem]["solvers"][0], PROBLEMS[problem]["settings"]
    explicit = flexride.solve(problem, solver=solver, **keywords(defaults | TINY[problem]))
    assert explicit == flexride.solve(problem, solver=solver, **keywords(TINY[problem]))


@pytest.mark.parametrize("env", ["flexbus", "booking", "dispatch"])
def test_an_evaluation_takes_the_released_defaults_for_defaults(env):
    """A suite lists the settings that differ from the defaults, the learners' included."""

    def listed(settings):
        results = flexride.evaluate(env, ["random"], episodes=1, gap=False, **keywords(settings))
        return results["random"]["suite"]["settings"]

    assert listed(PROBLEMS[env]["settings"] | TINY[env]) == listed(TINY[env])


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_setting_can_be_set_on_the_command_line(command, problem):
    """The values may be refused, but only after every key has been recognised."""

    def are_known(*keys):
        words = [f"--set={key}=1" for key in keys]
        code, message = command("check", problem, "absent.json", *words)
        assert code == 2
        return "unknown setting" not in message

    assert are_known(*PROBLEMS[problem]["settings"])
    assert not are_known(*PROBLEMS[problem]["settings"], "no_such_key")


@pytest.mark.parametrize(("problem", "solver"), released("solvers"))
def test_a_released_solver_plans_a_day(problem, solver):
    assert flexride.solve(problem, solver=solver, **tiny_day(problem, solver)).problem == problem


@pytest.mark.parametrize(("problem", "agent"), released("agents"))
def test_a_released_agent_plays_a_day(problem, agent):
    assert flexride.run(problem, agent=agent, **tiny_day(problem, agent)).problem == problem


@pytest.mark.parametrize(("problem", "preset"), released("presets"))
def test_a_released_preset_takes_its_problems_settings(problem, preset):
    """The folder is in use, which stops the run once its settings have been accepted."""
    with pytest.raises(flexride.InputError, match="not an empty folder"):
        flexride.train(preset, out=Path.cwd(), **keywords(TINY[problem] | {"device": "cpu"}))


@pytest.mark.parametrize(("verb", "kind"), [("study", "studies"), ("bench", "benchmarks")])
def test_released_studies_and_benchmarks_are_known(command, verb, kind):
    """Nothing is measured, since the folder for the results cannot be made."""

    def is_known(name):
        code, message = command(verb, name, "--quick", "--out", "li-lim.txt/results")
        assert code == 2
        return "unknown" not in message

    assert not is_known("no-such-name")
    assert [name for name in SURFACE[kind] if not is_known(name)] == []


@pytest.mark.parametrize("name", SURFACE["commands"])
def test_a_released_command_takes_its_flags(command, name):
    """Flags are parsed before `--help` ends the command."""
    flags = SURFACE["commands"][name]
    words = [*flags["switches"], *(f"{option}=1" for option in flags["options"])]
    assert command(name, "--no-such-flag", "--help")[0] == 2
    assert command(name, *words, "--help") == (0, "")


def test_the_version_can_be_asked_for(command):
    assert command("--version") == (0, "")


@pytest.mark.parametrize(
    ("api", "name"), [(api, name) for api, ids in SURFACE["environments"].items() for name in ids]
)
def test_a_released_environment_id_is_registered(api, name):
    small = {"request_count": 3}
    env = (
        gymnasium.make(name, **small) if api == "gymnasium" else pettingzoo.make(api, name, **small)
    )
    assert callable(env.unwrapped.plan)


def assert_takes(function, parameters):
    """Released arguments keep their names, places and defaults, and new ones are optional."""
    signature = inspect.signature(function)
    signature = signature.replace(
        parameters=[each for each in signature.parameters.values() if each.name != "self"]
    )
    named = [each for each in parameters if not each["kind"].startswith("VAR_")]
    positional = [each["name"] for each in named if each["kind"] != "KEYWORD_ONLY"]
    assert list(signature.bind_partial(*positional).arguments) == positional
    signature.bind(**{each["name"]: None for each in named})
    for each in named:
        if "default" in each:
            assert signature.parameters[each["name"]].default == each["default"], each["name"]
    if any(each["kind"] == "VAR_POSITIONAL" for each in parameters):
        signature.bind_partial(*positional, "one", "two")


@pytest.mark.parametrize(
    "module",
    [
        pytest.param(module, marks=[pytest.mark.integration] * (module in SLOW_IMPORTS))
        for module in SURFACE["modules"]
    ],
)
def test_released_names_can_be_imported_and_called_as_before(module):
    for name, was in SURFACE["modules"][module].items():
        found = reduce(getattr, name.split("."), import_module(module))
        if "value" in was:
            assert list(found) == was["value"]
        if "parameters" in was:
            assert_takes(found, was["parameters"])


def test_released_errors_keep_their_bases():
    assert issubclass(flexride.RefusedError, flexride.InputError)
    assert issubclass(flexride.InputError, ValueError)
    assert issubclass(flexride.BrokenPlanError, ValueError)
