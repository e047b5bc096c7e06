"""Small days to test with, and ways to play them."""

import json
import re
import subprocess
import sys
from contextlib import redirect_stdout
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from io import StringIO
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import strategies as st
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from flexride.core.requests import Request, write_requests
from flexride.core.sioux_falls import sioux_falls
from flexride.envs.days import Episode
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from flexride.problems.episodes import play_episode
from flexride.problems.registry import problem_named

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "samples"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "data").is_dir(), reason="the real trips are not beside this checkout"
)
BRIEF = {
    "vnd": {"starts": 2},
    "vdn": {"steps": 40},
    "anneal": {"iterations": 300},
    "ga": {"generations": 2, "population": 4},
    "vns": {"iterations": 4},
    "replan_iterations": 10,
    "search": {"iterations": 10, "samples": 10, "candidates": 3},
}


def street(folder, *requests, **settings):
    """Settings for one bus on a two-way street A-B-C-D-E, four minutes a block, based at A."""
    blocks = ["A,B", "B,C", "C,D", "D,E"]
    links = [f"{block},4\n{block[::-1]},4\n" for block in blocks]
    (folder / "street.csv").write_text("from,to,minutes\n" + "".join(links))
    write_requests(folder / "trips.csv", requests)
    files = {"requests": folder / "trips.csv", "network": folder / "street.csv"}
    return files | {"depot": "A", "vehicles": 1, "reveal": "start"} | settings


def instance_of(settings, seed=0):
    return FlexBusDaySource(FlexBusEnvSettings.for_env(settings)).draw(np.random.default_rng(seed))


@st.composite
def days(draw, most=14):
    """Requests on Sioux Falls, with ties, trips to nowhere and stops at depots; and settings."""
    nodes = st.sampled_from(draw(st.sampled_from([sioux_falls().nodes, ("1", "3", "4", "10")])))
    capacity = draw(st.integers(2, 6))
    requests = []
    for number in range(draw(st.integers(1, most))):
        earliest = 420 + draw(st.integers(0, 280)) / 4
        places = draw(nodes), draw(nodes)
        latest, party = earliest + draw(st.integers(0, 15)), draw(st.integers(1, 2))
        requests.append(
            Request(f"r{number}", *places, earliest, latest, party, draw(st.booleans()))
        )
    return requests, {
        "capacity": capacity,
        "vehicles": draw(st.integers(1, 4)),
        "depot": draw(st.sampled_from([("1",), ("10",), ("1", "10"), ("4", "20", "13")])),
        "reveal": draw(st.sampled_from(["period", "submit", "start"])),
        "period": draw(st.sampled_from([7.5, 30])),
        "return_within": draw(st.sampled_from([0, 20, 60])),
        "ride_factor": draw(st.sampled_from([1, 2.5, 5])),
        "slots": draw(st.sampled_from([1, 3, "all"])),
    }


def env_of(folder, day, **changes):
    requests, settings = day
    write_requests(folder / "trips.csv", requests)
    return FlexBusEnv(requests=folder / "trips.csv", **settings | changes)


def random_legal(observations, rng):
    return {
        bus: int(rng.choice(np.flatnonzero(seen["action_mask"])))
        for bus, seen in observations.items()
    }


def play_randomly(env, seed):
    """Yields each step's observations before it is taken."""
    rng = np.random.default_rng(seed)
    observations, _ = env.reset(seed=seed)
    while env.agents:
        yield observations
        observations, *_ = env.step(random_legal(observations, rng))


def play_agent(env, agent):
    """The result of an agent's episode in a flexible bus environment."""
    return play_episode(problem_named("flexbus"), env, agent, Episode(0))


def play_actions(env, script):
    """The sum of all rewards, with a check that every action is legal and the episode ends."""
    total = 0.0
    for actions in script:
        _, rewards, _, _, infos = env.step(actions)
        assert not any(info["illegal_action"] for info in infos.values())
        total += sum(rewards.values())
    assert not env.agents
    return total


def visits_of(plan):
    """Each bus's pickups and drop-offs, as (kind, request, time)."""
    visits = {
        route.vehicle: [(s.kind, s.request, round(s.time, 6)) for s in route.stops if s.request]
        for route in plan.routes
    }
    return {vehicle: stops for vehicle, stops in visits.items() if stops}


def refereed(problem, requests, plan, folder, **options):
    """The figures that the referee beside the real trips computes for a plan which it accepts."""
    plan.write(folder / "plan.json")
    words = [problem, requests, folder / "plan.json", *(f"--{k}={v}" for k, v in options.items())]
    with patch("sys.argv", ["referee", *map(str, words)]), redirect_stdout(StringIO()) as printed:
        _referee().main()
    return json.loads(printed.getvalue())


@cache
def _referee():
    spec = spec_from_file_location("referee", SHARED / "referee.py")
    referee = sys.modules["referee"] = module_from_spec(spec)
    spec.loader.exec_module(referee)
    referee.link_matrix = cache(referee.link_matrix)  # Manhattan's shortest paths take seconds.
    return referee


def events_of(run):
    return EventAccumulator(str(run / "tensorboard")).Reload()


def command(*words):
    return [sys.executable, "-m", "flexride", *map(str, words)]


def flexride_cli(*words, cwd=None):
    result = subprocess.run(command(*words), capture_output=True, text=True, cwd=cwd, check=False)
    result.stderr = without_compile_notice(result.stderr)
    return result


def without_compile_notice(errors):
    """Standard error as it would be had Numba's cache been filled already."""
    return re.sub(r"(?m)^compiling, once only.*\n", "", errors)


def users(name):
    """An agent of `agents_of_users`, as it is named on the command line."""
    return f"{ROOT / 'tests' / 'agents_of_users.py'}:{name}"


def untimed(results):
    """Results of `evaluate`, without what the clock measured."""
    if isinstance(results, dict):
        clocked = ("seconds", "decision_ms", "mean_decision_ms", "slowest_epoch")
        return {key: untimed(value) for key, value in results.items() if key not in clocked}
    return list(map(untimed, results)) if isinstance(results, list) else results
