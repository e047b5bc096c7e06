"""darp and pdptw as a user meets them."""

import json
import re
import signal
import subprocess
import sys

import pytest

import flexride
from tests.routing_support import CORDEAU, LI_LIM, SARTORI, write_city
from tests.support import SHARED, flexride_cli, needs_shared, refereed

BENCHMARKS = SHARED / "data" / "benchmarks"


@pytest.fixture
def files(tmp_path):
    for name, text in {"cordeau": CORDEAU, "li-lim": LI_LIM, "sartori": SARTORI}.items():
        (tmp_path / f"{name}.txt").write_text(text)
    return tmp_path


@pytest.mark.parametrize(
    ("problem", "name", "distance"),
    [("darp", "cordeau", 40), ("pdptw", "li-lim", 20), ("pdptw", "sartori", 22)],
)
def test_each_format_is_solved_written_and_checked(call, files, problem, name, distance):
    words = problem, f"{name}.txt"
    code, _, err = call("solve", *words, "--iterations", 500, "--out", "plan.json")
    assert code == 0
    assert re.fullmatch(rf"read \S+: a {problem} benchmark in its own units; requests: \d\n", err)
    _, out, _ = call("check", *words, "plan.json", "--json")
    assert json.loads(out)["objective"] == pytest.approx(distance)


def test_requests_that_no_vehicle_can_serve_are_named_and_the_rest_is_planned(tmp_path):
    (tmp_path / "links.csv").write_text(
        "from,to,minutes\nA,B,10\nB,A,10\nB,C,10\nB,D,400\nD,B,400\n"
    )
    rows = {
        "fine,A,B,8:00,1": None,
        "crowd,A,B,8:00,10": "more seats",
        "stranded,C,B,8:00,1": "no path leads from its origin",
        "oneway,B,C,8:00,1": "no path leads to it from a depot and back",
        "early,B,A,5:00,1": "reach its pickup in time",
        "late,B,A,23:00,1": "be back in time",
        "far,B,D,7:00,1": "longer than a route may last",
        "hurried,A,B,8:00,1,9": "longer than its ride limit",
        "due,A,B,8:00,1,,8:10": "no ride fits",
    }
    header = "id,origin,destination,time,passengers,max_ride,dropoff_latest"
    (tmp_path / "trips.csv").write_text("\n".join([header, *rows]))
    options = "--network links.csv --depot A --set opens=6:00 --set closes=22:00 --out plan.json"
    result = flexride_cli("solve", "darp", "trips.csv", *options.split(), cwd=tmp_path)
    plan = flexride.read_plan(tmp_path / "plan.json")
    reasons = {entry.request: entry.reason for entry in plan.unserved}
    assert (result.returncode, plan.metrics["served"], plan.objective) == (0, 1, 80 + 30)
    for row, reason in list(rows.items())[1:]:
        name = row.partition(",")[0]
        assert reason in reasons[name]
        assert f"request {name}: {reasons[name]}" in result.stderr


def test_a_fleet_that_is_too_small_serves_what_it_can():
    plan = flexride.solve("darp", vehicles=1, iterations=2000)
    assert plan.metrics["vehicles"] == 1
    assert 0 < plan.metrics["missed"] == len(plan.unserved) < 30
    assert flexride.check("darp", None, plan, vehicles=1) == plan.metrics


def test_a_stored_plan_is_a_warm_start(tmp_path):
    first = flexride.solve("darp", iterations=5000)
    first.write(tmp_path / "plan.json")
    assert (
        flexride.solve("darp", solver="insertion", start=tmp_path / "plan.json").routes
        == first.routes
    )
    assert flexride.solve("darp", solver="insertion").objective > first.objective


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve darp li-lim.txt", "is a file for pdptw"),
        ("solve pdptw", "for a request table use darp"),
        ("solve darp cordeau.txt --depot 3", "leave out depot"),
        ("solve darp --solver vnd", "unknown solver 'vnd'"),
        ("solve darp --set dwel=3", "did you mean 'dwell'"),
        ("solve darp --depot 99", "99 is not a node"),
        ("solve darp --time-limit 0", "positive number"),
        ("run darp", "has no environment"),
    ],
)
def test_mistakes_get_one_message(call, files, words, message):
    code, _, err = call(words)
    assert (code, err.count("\n")) == (2, 1)
    assert message in err


# Prints a line once the search is well under way. A shell's background job would ignore SIGINT.
ANNOUNCING = """
import functools, signal
from flexride.cli import main
from flexride.heuristics.search.budget import Budget

signal.signal(signal.SIGINT, signal.default_int_handler)
spent, announce = Budget.share_spent, functools.cache(lambda: print(flush=True))

def announcing(budget, iterations=0):
    if iterations > 20_000:
        announce()
    return spent(budget, iterations)

Budget.share_spent = announcing
main()
"""


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path, threads):
    day = write_city(tmp_path / "trips.csv", 50)
    inserted = flexride.solve("darp", solver="insertion", **day)
    words = f"solve darp trips.csv --depot 35,-85 --time-limit 600 --threads {threads} --out p.json"
    with subprocess.Popen(
        [sys.executable, "-c", ANNOUNCING, *words.split()], cwd=tmp_path, stdout=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(300) == 0
    plan = flexride.read_plan(tmp_path / "p.json")
    assert plan.interrupted
    assert flexride.check("darp", plan=plan, **day)["objective"] < inserted.objective


@needs_shared
@pytest.mark.parametrize(
    ("problem", "file", "published"),
    [
        ("darp", "cordeau/a4-32.txt", 485.50),
        ("darp", "cordeau/b3-36.txt", 603.79),
        ("darp", "cordeau/pr01.txt", 190.02),
        ("pdptw", "li-lim/lr104.txt", 1013.39),
        ("pdptw", "li-lim/lrc2_2_5.txt", 2776.93),
        ("pdptw", "sartori-buriol/ber-n100-7.txt", 1935),
    ],
)
def test_published_costs_are_reached_and_the_referee_agrees(tmp_path, problem, file, published):
    plan = flexride.solve(problem, BENCHMARKS / file, iterations=150_000)
    figures = refereed(problem, BENCHMARKS / file, plan, tmp_path)
    assert figures["objective"] == pytest.approx(published, rel=0.002)
