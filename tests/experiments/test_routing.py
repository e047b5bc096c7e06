"""darp and pdptw as a user meets them."""

import json
import signal
import subprocess
import sys
import time
from importlib.util import find_spec

import pytest

import flexride
from tests.routing_support import CORDEAU, LI_LIM, SARTORI, write_city
from tests.support import SHARED, flexride_cli, needs_shared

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
def test_each_format_is_solved_written_and_checked(files, problem, name, distance):
    words = problem, f"{name}.txt"
    solved = flexride_cli("solve", *words, "--iterations", 500, "--out", "plan.json", cwd=files)
    assert (solved.returncode, solved.stderr) == (0, "")
    checked = flexride_cli("check", *words, "plan.json", "--json", cwd=files)
    assert json.loads(checked.stdout)["objective"] == pytest.approx(distance)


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
        ("bench routing", "--data"),
        ("bench routing --data nowhere", "no benchmark files"),
    ],
)
def test_mistakes_get_one_message(files, words, message):
    result = flexride_cli(*words.split(), cwd=files)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert message in result.stderr


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path, threads):
    day = write_city(tmp_path / "trips.csv", 50)
    inserted = flexride.solve("darp", solver="insertion", **day)
    # The signal is sent after the engine is ready. A shell's background job would ignore it.
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from flexride.heuristics.routing.engine import compile_engine; compile_engine();"
        "print(flush=True); from flexride.cli import main; main()"
    )
    words = f"solve darp trips.csv --depot 35,-85 --time-limit 60 --threads {threads} --out p.json"
    with subprocess.Popen(
        [sys.executable, "-c", script, *words.split()], cwd=tmp_path, stdout=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        time.sleep(3)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    plan = flexride.read_plan(tmp_path / "p.json")
    assert plan.interrupted
    assert flexride.check("darp", plan=plan, **day)["objective"] < inserted.objective


@pytest.mark.integration
def test_the_benchmark_runs_every_installed_solver_that_can_model_a_file(files):
    (files / "best.csv").write_text("file,vehicles,cost,kind\nli-lim.txt,1,16,made up\n")
    words = "bench", "routing", "--data", files, "--time-limit", 0.2
    results = json.loads(flexride_cli(*words, "--json", "--out", files / "plans").stdout)
    solvers = ["flexride", *filter(find_spec, ("pyvrp", "vroom", "ortools"))]
    expected = {("cordeau.txt", name): 40 for name in solvers if name in ("flexride", "ortools")}
    expected |= {
        (f, name): d for f, d in (("li-lim.txt", 20), ("sartori.txt", 22)) for name in solvers
    }
    assert {(r["file"], r["solver"]): r["distance"] for r in results} == pytest.approx(expected)
    assert len(list((files / "plans").rglob("*.json"))) == len(expected)
    assert "25.00" in flexride_cli(*words, "--solver", "flexride").stdout  # 20 is 25% above 16


@pytest.mark.integration
def test_the_scale_benchmark_times_each_size():
    small, large = json.loads(flexride_cli("bench", "scale", "--quick", "--json").stdout)
    assert large["objective"] > 3 * small["objective"]
    assert all(case["seconds"] >= 0.2 and case["iterations"] > 0 for case in (small, large))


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
    flexride.solve(problem, BENCHMARKS / file, iterations=150_000).write(tmp_path / "plan.json")
    referee = [
        sys.executable,
        SHARED / "referee.py",
        problem,
        BENCHMARKS / file,
        tmp_path / "plan.json",
    ]
    figures = json.loads(subprocess.run(referee, capture_output=True, check=True).stdout)
    assert figures["objective"] == pytest.approx(published, rel=0.002)
