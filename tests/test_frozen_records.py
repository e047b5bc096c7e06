"""The demonstrations, episodes and sweeps that a release has stored stay usable.

The samples are never rewritten, and only the public interface is used to open them.
"""

import json
import shutil
from importlib.metadata import version
from pathlib import Path

import gymnasium
import numpy as np
import pettingzoo
import pytest

import flexride

SAMPLES = Path(__file__).with_name("samples")
OWN_AGENT = "agent.py:LastLegal"
IDS = {
    "flexbus": "flexride/FlexBus-v0",
    "booking": "flexride/Booking-v0",
    "dispatch": "flexride/Dispatch-v0",
}

# The samples were made with these agents and settings.
AGENTS = {"flexbus": "insertion", "booking": "cheapest", "dispatch": "insertion-rebalance"}
SETTINGS = {
    "flexbus": {"request_count": 4, "vehicles": 2, "anneal": {"iterations": 50}},
    "booking": {
        "request_count": 4,
        "iterations": 20,
        "anytime_iterations": 2,
        "hindsight_iterations": 2,
    },
    "dispatch": {
        "request_count": 4,
        "vehicles": 2,
        "zones": 2,
        "interval": 20,
        "dispatcher": "insertion",
    },
}

each_environment = pytest.mark.parametrize("name", IDS)


def stored_demonstrations(name):
    with np.load(SAMPLES / f"{name}-demos-format-1.npz", allow_pickle=False) as file:
        return dict(file)


def replayed(name, settings, seed, actions):
    """Yield, for each step, what each agent saw before it, the reward and whether it was last."""
    if name == "booking":
        env = gymnasium.make(IDS[name], **settings)
        seen, _ = env.reset(seed=seed)
        for (action,) in actions:
            before, (seen, reward, done, *_) = seen, env.step(action)
            yield [before], reward, done
    else:
        env = pettingzoo.make("parallel", IDS[name], **settings)
        seen, _ = env.reset(seed=seed)
        for row in actions:
            before, (seen, rewards, *_) = seen, env.step(dict(zip(seen, row, strict=True)))
            yield list(before.values()), sum(rewards.values()), not env.agents


@each_environment
def test_demonstrations_of_format_1_replay_in_the_environment_that_they_describe(name):
    demos, steps = stored_demonstrations(name), []
    settings = json.loads(demos["settings"].item())
    for episode, seed in enumerate(demos["seeds"].tolist()):
        steps += replayed(name, settings, seed, demos["actions"][demos["episodes"] == episode])
    seen, rewards, terminals = zip(*steps, strict=True)
    for key in ("observation", "action_mask"):
        found = [[each[key] for each in agents] for agents in seen]
        np.testing.assert_allclose(found, demos[f"{key}s"], atol=1e-4)
    assert rewards == pytest.approx(demos["rewards"])
    assert list(terminals) == demos["terminals"].tolist()


@each_environment
def test_new_demonstrations_have_the_arrays_of_format_1(tmp_path, name):
    old, path = stored_demonstrations(name), tmp_path / "demos.npz"
    flexride.demonstrations(name, AGENTS[name], episodes=2, out=path, **SETTINGS[name])
    with np.load(path, allow_pickle=False) as new:
        assert json.loads(new["settings"].item()) == json.loads(old.pop("settings").item())
        for key, array in old.items():
            assert (new[key].dtype, new[key].shape[1:]) == (array.dtype, array.shape[1:]), key
        for key in ("format", "seeds", "days"):
            np.testing.assert_array_equal(new[key], old[key])


@pytest.fixture
def record(tmp_path, monkeypatch, name):
    """A copy of an environment's `episodes.json`, with its agent's file in the working folder."""
    monkeypatch.chdir(shutil.copytree(SAMPLES / "episodes-format-1", tmp_path / "copy"))
    path = Path(name, "episodes.json")
    content = json.loads(path.read_text())
    # As the manual says, only the version that began an evaluation may continue it.
    content["terms"]["flexride"] = version("flexride")
    path.write_text(json.dumps(content))
    return path


def results_in(record, prefix=""):
    results = json.loads(record.read_text())["results"]
    return {key: result for key, result in results.items() if key.startswith(prefix)}


@each_environment
def test_episodes_of_format_1_are_not_played_again(record, name):
    before = record.read_bytes()
    results = flexride.evaluate(name, [OWN_AGENT], episodes=2, out=name, **SETTINGS[name])
    assert record.read_bytes() == before
    stored, bounds = results_in(record, OWN_AGENT), results_in(record, "foresight")
    # The figures include each episode's seconds, which a second play would not repeat.
    assert results[OWN_AGENT]["episodes"] == [
        episode["figures"] | {"foresight": bound}
        for episode, bound in zip(stored.values(), bounds.values(), strict=True)
    ]


@each_environment
def test_episodes_of_format_1_are_kept_when_more_are_added(record, name):
    before, agents = results_in(record), [OWN_AGENT, AGENTS[name]]
    flexride.evaluate(name, agents, episodes=3, out=name, **SETTINGS[name])
    assert results_in(record).items() >= before.items()
    assert len(results_in(record, OWN_AGENT)) == len(results_in(record, "foresight")) == 3


@each_environment
def test_episodes_of_format_1_are_refused_under_other_settings(record, name):
    with pytest.raises(flexride.InputError, match="other settings"):
        flexride.evaluate(name, [OWN_AGENT], out=name, **SETTINGS[name] | {"request_count": 5})


def test_a_sweep_takes_a_run_of_format_1_as_a_finished_trial(tmp_path):
    """A sweep stores nothing but run folders, which are named after the settings that vary."""
    run = shutil.copytree(SAMPLES / "run-format-1", tmp_path / "vdn.hidden=8" / "seed-0")
    before = (run / "metrics.json").read_text()
    vdn = {"steps": 400, "learning_rate": 0.01, "buffer_size": 16, "expert_buffer_size": 16}
    day = {"vehicles": 2, "request_count": 8}
    results = flexride.sweep("flexbus", out=tmp_path, vary={"vdn.hidden": [8]}, vdn=vdn, **day)
    result, comparison = results["vdn.hidden=8"], json.loads(before)["comparison"]
    assert result["scores"] == [comparison["vdn, final network"]]
    assert result["polished"]["scores"] == [comparison["vdn"]]
    assert (run / "metrics.json").read_text() == before
    assert [*tmp_path.glob("*/seed-*")] == [run]
