"""Installed as a user would, far from the checkout, in a folder with an `agents.py` of its own."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.integration.support import clone, succeed
from tests.support import ROOT

pytestmark = pytest.mark.integration

# Root may write anywhere, unless it gives up the right to.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


def use(venv, folder, *prefix):
    folder.mkdir()
    shutil.copy(ROOT / "tests" / "agents_of_users.py", folder / "agents.py")

    def flexride(line):
        words = *prefix, venv / "bin" / "flexride", *line.split()
        return succeed(*words, cwd=folder, XDG_CACHE_HOME=str(folder / "cache"), PYTHONPATH="")

    flexride("train flexbus --set vdn.steps=40 --out run")
    agents = ["agents.py:Lucky", "agents:Lucky", "run", "vdn-pretrained"]
    options = " ".join(f"--agent {name}" for name in agents)
    results = json.loads(flexride(f"eval flexbus {options} --episodes 3 --threads 2 --json"))
    by_file, by_module, _, shipped = (results[name]["mean"]["objective"] for name in agents)
    assert by_file == by_module > shipped
    line = "eval booking --agent dqn --episodes 1 --no-gap --set request_count=9 --json"
    assert json.loads(flexride(line))["dqn"]["mean"]["served"] == 9


def test_from_a_wheel_and_read_only_from_a_git_url(tmp_path):
    source, venv = clone(tmp_path / "source"), tmp_path / "venv"
    succeed(sys.executable, "-m", "venv", venv)
    pip = venv / "bin" / "python", "-m", "pip", "--quiet"
    install = *pip, "install", "--no-compile", "-c", ROOT / "constraints.txt"
    succeed(*install, "torch")
    succeed(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    succeed(*install, *tmp_path.glob("*.whl"))
    use(venv, tmp_path / "with-wheel")

    (package,) = venv.glob("lib/*/site-packages/flexride")
    succeed(*pip, "uninstall", "--yes", "flexride")
    shutil.rmtree(package)  # and the machine code that was cached there
    succeed(*install, f"git+{source.as_uri()}")
    shutil.rmtree(source)
    prefix = UNPRIVILEGED if os.geteuid() == 0 else []
    succeed("chmod", "-R", "a-w", package)
    try:
        assert subprocess.run([*prefix, "touch", package / "new"], check=False).returncode != 0
        use(venv, tmp_path / "read-only", *prefix)
    finally:
        succeed("chmod", "-R", "u+w", package)
    assert any((tmp_path / "read-only" / "cache").rglob("*.nbi"))
    assert not any(package.rglob("*.nbi"))
    shutil.rmtree(venv)
