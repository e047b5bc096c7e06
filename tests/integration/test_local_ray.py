"""`local_ray` contacts no other host. Ray itself is never started without it here."""

import asyncio
import json
import re
import sys
from pathlib import Path
from unittest.mock import AsyncMock, Mock

import pytest

from flexride import InputError
from flexride.agents.adapters import local_ray
from tests.integration.manual import WRITTEN_PAGES, blocks_in
from tests.integration.support import succeed
from tests.support import ROOT

pytestmark = pytest.mark.integration

# Every Python process that Ray starts runs this first.
SITE = """
import os, runpy, sys

def write(name, text):
    with open(os.path.join(os.path.dirname(__file__), name), "a") as file:
        print(text, file=file)

mocks = runpy.run_path({path!r})["refuse_other_hosts"](lambda host: write("hosts", host))
write("programs", " ".join(os.path.basename(word) for word in sys.orig_argv))
"""
PROGRAM = """
import json, os, psutil, ray
from flexride.agents.adapters import local_ray

before = dict(os.environ)
with local_ray(num_cpus=1, object_store_memory=200 * 2**20) as address:
    home = ray.get(ray.remote(lambda: os.environ["HOME"]).remote())
    os.environ["MINE"] = "kept"
    children = psutil.Process().children()
changed = dict(before.items() ^ os.environ.items())
print(json.dumps([address, home, changed, len(psutil.wait_procs(children, 60)[1])]))
"""


def test_a_cluster_contacts_no_other_host_and_leaves_the_environment_as_it_was(
    tmp_path, monkeypatch
):
    (home := tmp_path / "home").mkdir()
    (hosts := tmp_path / "hosts").touch()
    mocks = Path(__file__).with_name("offline.py")
    (tmp_path / "sitecustomize.py").write_text(SITE.format(path=str(mocks)))
    monkeypatch.delenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER")
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{ROOT}")
    printed = succeed(sys.executable, "-c", PROGRAM, HOME=str(home), RAY_USAGE_STATS_ENABLED="1")
    address, workers_home, changed, still_running = json.loads(printed.splitlines()[-1])

    assert hosts.read_text() == ""
    programs = set((tmp_path / "programs").read_text().split())
    assert {"monitor.py", "agent.py", "default_worker.py"} <= programs
    assert "dashboard.py" not in programs  # It might not have asked yet.
    assert address.startswith("127.0.0.1:")
    assert (workers_home, changed, still_running) == (str(home), {"MINE": "kept"}, 0)
    assert not any(home.iterdir())


def hosts_that_the_api_server_tries():
    """Run the start of Ray's statistics module, switched off, in this process under the mocks."""
    from ray._common.usage.usage_lib import UsageReportClient
    from ray.dashboard.modules.usage_stats.usage_stats_head import UsageStatsHead

    from tests.integration.offline import refuse_other_hosts

    head, hosts = Mock(usage_stats_enabled=False, client=UsageReportClient()), set()
    head.gcs_client.internal_kv_get.return_value = b'{"ray_init_cluster": false}'
    head._report_disabled_usage_async = AsyncMock(
        side_effect=lambda: UsageStatsHead._report_disabled_usage_sync(head)
    )
    with refuse_other_hosts(hosts.add):
        asyncio.run(UsageStatsHead.run(head))
    return hosts


def test_the_mocks_see_rays_requests_and_the_manuals_advice_for_ray_start_ends_them(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("RAY_USAGE_STATS_REPORT_URL", raising=False)
    asked = {"169.254.169.254", "metadata.google.internal", "usage-stats.ray.io"}
    assert hosts_that_the_api_server_tries() == asked

    page = (ROOT / "docs" / "how-to" / "parallel.md").read_text("utf-8")
    (tmp_path / re.search(r"^touch ~/(.*)", page, re.MULTILINE)[1]).touch()
    monkeypatch.setenv(*re.search(r"^(\w+)=(\w+) ray start", page, re.MULTILINE).groups())
    assert hosts_that_the_api_server_tries() == set()


def test_the_manual_starts_ray_only_with_local_ray():
    starts = re.compile(r"rllib|ray\.init|ray start|import ray|from ray|\bray=")
    blocks = [code for page in WRITTEN_PAGES for _, code in blocks_in(page) if starts.search(code)]
    assert blocks
    assert all("with local_ray(" in code for code in blocks)


@pytest.mark.parametrize(
    ("options", "connected", "message"),
    [
        ({"address": "auto"}, False, "takes no address"),
        ({"include_dashboard": True}, False, "takes no include_dashboard"),
        ({}, True, "already connected"),
    ],
)
def test_what_it_cannot_do_is_refused(monkeypatch, options, connected, message):
    monkeypatch.setitem(sys.modules, "ray", ray := Mock(is_initialized=lambda: connected))
    with pytest.raises(InputError, match=message), local_ray(**options):
        pass
    ray.shutdown.assert_not_called()
