"""The single-file PPO of examples/ learns, and plugs into `evaluate`."""

import subprocess
import sys

import pytest

import flexride
from tests.support import ROOT

SCRIPT = ROOT / "examples" / "ppo.py"


@pytest.mark.integration
def test_a_little_training_beats_the_untrained_policy(tmp_path):
    agents = []
    for updates in ("0", "15"):
        weights = tmp_path / f"{updates}.safetensors"
        subprocess.run([sys.executable, SCRIPT, "--updates", updates, "--out", weights], check=True)
        agents.append(f"after {updates}={SCRIPT}:Agent(weights={weights})")
    trained = flexride.evaluate("flexbus", agents, episodes=30, gap=False)["after 15"]
    assert trained["mean"]["illegal_actions"] == 0
    assert trained["against"]["after 0"]["high"] < 0
