import os
import secrets
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

# Ray reads these as it is imported. Despite its name, the second keeps it on loopback on Linux too.
os.environ.update(RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex())

_HEAD = """
import ray, sys
cluster = ray.init("local", num_cpus=2, num_gpus=0, include_dashboard=False, log_to_driver=False,
                   object_store_memory=200 * 2**20, _temp_dir=sys.argv[1])
print(cluster.address_info["gcs_address"], flush=True)
sys.stdin.read()
ray.shutdown()
"""


@pytest.fixture(scope="session")
def cluster():
    """The address of a real Ray cluster, which ends when its standard input closes."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        # Without this file Ray asks the clouds' metadata services where it is, statistics or not.
        Path(home, "ray_bootstrap_config.yaml").write_text("max_workers: 0\n")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command, variables = [sys.executable, "-c", _HEAD, home], os.environ | {"HOME": home}
        with (
            subprocess.Popen(command, env=variables, **pipes) as head,
            pytest.MonkeyPatch.context() as patch,
        ):
            address = head.stdout.readline().strip()
            assert address.startswith("127.0.0.1:")
            patch.setenv("RAY_ADDRESS", address)  # so that nothing starts a cluster of its own
            yield address
