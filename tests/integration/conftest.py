import os
import secrets
import subprocess
import sys
import tempfile

import pytest

# Ray reads these as it is imported. A process needs them to join the cluster on loopback.
os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex())

_HEAD = """
import sys
from flexride.agents.adapters import local_ray
with local_ray(num_cpus=2, num_gpus=0, log_to_driver=False, object_store_memory=200 * 2**20,
               _temp_dir=sys.argv[1]) as address:
    print(address, flush=True)
    sys.stdin.read()
"""


@pytest.fixture(scope="session")
def cluster():
    """The address of a real Ray cluster, which ends when its standard input closes."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        subprocess.Popen([sys.executable, "-c", _HEAD, folder], **pipes) as head,
        pytest.MonkeyPatch.context() as patch,
    ):
        address = head.stdout.readline().strip()
        assert address.startswith("127.0.0.1:")
        patch.setenv("RAY_ADDRESS", address)  # so that a plain `ray.init` starts no other cluster
        yield address
