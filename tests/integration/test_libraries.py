"""A short use of every library. `make test-lowest` runs it on their lowest declared versions."""

import json
import math
import sys
from importlib.metadata import version

import pytest
from PIL import Image

import flexride
from flexride.problems.registry import problem_named, problem_names
from tests import baseline, shifts_support
from tests.exports import as_csv, as_gzip, as_parquet, as_workbook, saved
from tests.integration.support import succeed
from tests.routing_support import CORDEAU, LI_LIM
from tests.support import BRIEF, SAMPLES, events_of, flexride_cli, untimed

# Old versions of libraries use what their own dependencies have since deprecated.
pytestmark = [pytest.mark.integration, pytest.mark.filterwarnings("ignore::DeprecationWarning")]

TRIPS = [
    ["id", "origin", "destination", "time", "passengers"],
    *([name, "Gare", "Musée", 480 + 30 * n, 1] for n, name in enumerate(["Zoé", "Hélène", "René"])),
]
LINKS = "from,to,minutes\nGare,Musée,7\nMusée,Gare,7\n"
DAYS = {
    "flexbus": BRIEF | {"request_count": 4, "vehicles": 2, "seed": 1},
    "booking": baseline.BOOKING_DRAWN | baseline.BOOKING_SEARCH,
    "dispatch": baseline.DISPATCH_DRAWN,
    "shifts": {"request_count": 6, "iterations": 200},
    "first-mile": {"generate": "6_2_2", "seed": 1},
    "darp": {"requests": "cordeau.txt", "iterations": 200},
    "pdptw": {"requests": "li-lim.txt", "iterations": 200},
}
LEARNT = ("cg-rf", "cg-gnn")


@pytest.fixture(autouse=True)
def _in_a_folder_with_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"cordeau.txt": CORDEAU, "li-lim.txt": LI_LIM, "links.csv": LINKS}.items():
        (tmp_path / name).write_text(text, "utf-8")


@pytest.mark.parametrize(
    ("line", "code", "expected"),
    [
        ("--version", 0, version("flexride")),
        ("--help", 0, "check-agent"),
        ("solve --help", 0, "--time-limit"),
        ("solve", 2, "Missing argument"),
        ("demos flexbus", 2, "Missing option"),
        ("solve darp --seed x", 2, "Invalid value for '--seed'"),
        ("solve darp --set sed=1", 2, "seed"),
        ("solve darp cordeau.txt --solver insertion --set seed=1 --set threads=1", 0, "40"),
    ],
)
def test_the_command_line(line, code, expected):
    result = flexride_cli(*line.split())
    assert result.returncode == code, result.stderr
    assert expected in result.stdout + result.stderr


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("t.csv", as_csv(TRIPS)),
        ("t.csv", as_csv(TRIPS, ";").encode("cp1252")),
        ("t.txt", as_csv(TRIPS, "\t").encode("utf-16")),
        ("t.csv.gz", as_gzip(TRIPS)),
        ("t.parquet", as_parquet(TRIPS)),
        ("t.xlsx", as_workbook(Monday=TRIPS)),
    ],
    ids=["utf-8", "cp1252", "utf-16", "gzip", "parquet", "workbook"],
)
def test_each_format_of_table(tmp_path, name, content):
    table = saved(tmp_path, content, name)
    plan = flexride.solve("darp", table, network="links.csv", depot="Gare", solver="insertion")
    served = {stop.request for route in plan.routes for stop in route.stops if stop.request}
    assert served == {"Zoé", "Hélène", "René"}


@pytest.mark.parametrize("problem", problem_names())
def test_every_solver_passes_the_check_and_none_beats_the_milp(problem):
    settings = dict(DAYS[problem])
    table, objectives = settings.pop("requests", None), {}
    for solver in problem_named(problem).solvers.keys() - LEARNT:
        plan = flexride.solve(problem, table, solver=solver, **settings)
        figures = flexride.check(problem, table, plan, **settings)
        assert figures["objective"] == pytest.approx(plan.objective)
        objectives[solver] = plan.objective
    if "milp" in objectives:
        best = max if problem == "first-mile" else min
        assert objectives["milp"] == pytest.approx(best(objectives.values()))


@pytest.mark.parametrize(
    "name",
    [
        "flexbus",
        "flexbus-general",
        "booking",
        "booking-sb3-dqn",
        "booking-maskable-ppo",
        "dispatch",
    ],
)
def test_a_short_training_its_agent_and_its_report(tmp_path, name):
    preset, settings = baseline.RUNS[name]
    run = flexride.train(preset, out="run", **settings)
    assert events_of(run).Tags()["scalars"]
    assert math.isfinite(flexride.run(name.partition("-")[0], agent=str(run), **settings).objective)
    assert flexride_cli("report", run, "--out", "runs.html").returncode == 0
    assert "speed/" in (tmp_path / "runs.html").read_text("utf-8")


def test_workers_give_the_statistics_of_one_process():
    one, two = (
        flexride.evaluate("flexbus", ["random", "insertion"], episodes=3, gap=False, threads=count)
        for count in (1, 2)
    )
    assert untimed(one) == untimed(two)
    assert one["insertion"]["mean"]["objective"] < one["random"]["mean"]["objective"]


def test_a_plans_page_and_animation_and_a_studys_figures(tmp_path):
    flexride.solve("flexbus", solver="insertion", request_count=3).write("plan.json")
    (tmp_path / "results.json").write_bytes((SAMPLES / "results-format-1.json").read_bytes())
    for line in (
        "report plan.json --out plan.html",
        "report plan.json --out plan.gif",
        "study flexbus-noise --quick --out study",
        "report results.json --out results.pdf",
    ):
        succeed(sys.executable, "-m", "flexride", *line.split())
    assert "<title>plan.json" in (tmp_path / "plan.html").read_text("utf-8")
    assert b"/FontFile2" in (tmp_path / "results.pdf").read_bytes()
    with Image.open("plan.gif") as animation:
        assert animation.n_frames > 1
    with Image.open(next(tmp_path.glob("study/*.png"))) as figure:
        assert len(figure.getcolors(2**24)) > 2


def test_the_gnn_extra():
    settings = shifts_support.BRIEF | {"gnn": shifts_support.BRIEF["gnn"] | {"trials": 2}}
    run = flexride.train("shifts", out="run", **settings)
    for solver in LEARNT:
        plan = flexride.solve("shifts", solver=solver, model=run, **DAYS["shifts"])
        assert flexride.check("shifts", None, plan, **DAYS["shifts"])["served"] > 0


def test_the_peers_extra():
    line = "bench routing --data . --time-limit 0.2 --json"
    results = json.loads(succeed(sys.executable, "-m", "flexride", *line.split()))
    distances = {row["solver"]: row["distance"] for row in results if row["file"] == "li-lim.txt"}
    assert distances == pytest.approx(dict.fromkeys(("flexride", "pyvrp", "vroom", "ortools"), 20))
    assert "ride-gym" in flexride_cli("bench", "speed", "--quick").stdout
