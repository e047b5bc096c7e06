"""Inputs that are too large are refused before they take the memory."""

import gzip
import os
import subprocess
import sys

import pytest

from flexride import InputError
from flexride.core import files, limits, network
from flexride.core.data_settings import DataSettings
from flexride.core.network import Network
from flexride.core.network_files import read_network
from flexride.core.reading import graphml, links, matrices, sheets
from tests.core.reading.test_forms import CLEAN, TABLE
from tests.core.reading.test_places import GRAPHML, LINKS
from tests.exports import as_csv, as_gzip, as_parquet, as_workbook, requests_in, saved


def test_a_huge_file_is_refused_unread(tmp_path):
    os.truncate(path := saved(tmp_path, CLEAN), limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="has over 2,147,483,648 bytes"):
        DataSettings(requests=path).read_requests()


def test_too_many_rows_are_refused_unparsed(tmp_path):
    with pytest.raises(InputError, match="has over 20,000,000 rows"):
        requests_in(tmp_path, CLEAN + "\n" * limits.MAX_ROWS)


@pytest.mark.parametrize(
    ("module", "limit", "most", "content", "things"),
    [
        (files, "MAX_BYTES", 1000, gzip.compress(b"0" * 2000), "bytes unpacked"),
        (sheets, "MAX_BYTES", 1000, as_workbook(trips=TABLE), "bytes when unpacked"),
        (sheets, "MAX_ROWS", 1, as_parquet(TABLE), "rows"),
        (network, "MAX_NODES", 3, as_gzip(LINKS), "nodes"),
        (links, "MAX_LINKS", 4, as_csv(LINKS), "links"),
        (matrices, "MAX_PLACES", 1, ",a,b\na,0,1\nb,1,0", "nodes"),
        (graphml, "MAX_NODES", 2, GRAPHML, "nodes"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_each_format_keeps_to_the_limits(
    tmp_path, monkeypatch, module, limit, most, content, things
):
    monkeypatch.setattr(module, limit, most)
    with pytest.raises(InputError, match=f"has over {most:,} {things};"):
        read_network(saved(tmp_path, content))


def test_no_huge_matrix_is_made():
    places = [f"35,{at / 10_000}" for at in range(200_000)]  # whose matrix would take 320 GB
    with pytest.raises(InputError, match="over 25,000 different places"):
        Network.from_coordinates(places, detour=1, speed=1)
    with pytest.raises(InputError, match="over 25,000 different places"):
        Network(tuple(places), {(places[0], places[1]): 1}).minutes(places)


def test_a_day_too_large_for_its_problem_is_refused(tmp_path):
    with pytest.raises(InputError, match="has over 1 requests"):
        DataSettings(requests=saved(tmp_path, CLEAN)).read_requests(most=1)


FORKING = """
import os, signal, sys
from flexride import InputError
from flexride.core.data_settings import DataSettings

first = DataSettings(requests="t.csv").read_requests()
if os.fork() == 0:
    signal.alarm(60)
    print(DataSettings(requests="t.csv").read_requests() == first)
    try:
        DataSettings(requests="t.csv", day="mon").read_requests()
    except InputError as error:
        print(error)
    sys.stdout.flush()
    os._exit(0)
os.wait()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_process_can_read(tmp_path):
    saved(tmp_path, CLEAN)
    printed = subprocess.check_output([sys.executable, "-c", FORKING], cwd=tmp_path, text=True)
    assert printed.splitlines() == ["True", "t.csv: has no day column to choose day mon from"]


POLARS_FIRST = """
import multiprocessing, os, signal
{before}
import polars as pl
pl.read_csv("t.csv").group_by("id").len().sort("id")

def read():
    signal.alarm(200)
    import flexride
    print(flexride.inspect("t.csv")["requests"], flush=True)

{fork}
"""
BY_HAND = "os.wait() if os.fork() else (read(), os._exit(0))"
AS_WORKER = "(p := multiprocessing.get_context('fork').Process(target=read)).start(); p.join()"


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and /proc")
@pytest.mark.parametrize(
    ("before", "fork"),
    [("import flexride", BY_HAND), ("", BY_HAND), ("", AS_WORKER)],
    ids=["imported before", "imported after", "imported in a worker"],
)
def test_a_process_can_read_although_its_parent_used_polars(tmp_path, before, fork):
    saved(tmp_path, CLEAN)
    command = [sys.executable, "-c", POLARS_FIRST.format(before=before, fork=fork)]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "2\n"


@pytest.mark.skipif(not os.path.exists("/dev/fd"), reason="needs pipes with names")  # noqa: PTH110
def test_a_table_may_come_through_a_pipe(tmp_path):
    source, sink = os.pipe()
    os.write(sink, CLEAN.encode())
    os.close(sink)
    assert DataSettings(requests=f"/dev/fd/{source}").read_requests() == requests_in(
        tmp_path, CLEAN
    )
    os.close(source)
