"""Scenes, and the reports that are made from them. A browser opens the pages in `integration`."""

import csv
import errno
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import flexride
from flexride.core.network import Network
from flexride.core.requests import Request
from flexride.core.scene import Scene, SceneRequest
from flexride.problems.registry import problem_named
from flexride.reports.animation import track_of
from flexride.reports.base_map import BaseMap
from flexride.reports.day_loading import load_day
from flexride.reports.manifests import as_text
from flexride.reports.runs_page import over_seeds
from tests.report_support import HOSTILE, data_of, morning, write_run, write_sweep
from tests.routing_support import CORDEAU, LI_LIM, SARTORI
from tests.support import SAMPLES, street

SAMPLE = SAMPLES / "scene-plan-format-1.json"
FAR = flexride.Plan(
    problem="darp", objective=0, routes=[], unserved=[{"request": 1, "time": 1e308}]
)
FEEDER = {name: SAMPLES / "first-mile" / f"{name}.csv" for name in ("requests", "fleet")}


def page_of(folder, *sources, **settings):
    return data_of(flexride.report(*sources, out=folder / "report.html", **settings))


def manifest_of(folder, plan, **settings):
    with flexride.report(plan, out=folder / "out.csv", **settings).open(
        encoding="utf-8-sig"
    ) as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return [row[name] for row in rows]


def features_of(folder, plan, **settings):
    text = flexride.report(plan, out=folder / "out.geojson", **settings).read_text()
    return json.loads(text)["features"]


def benchmark(folder, problem, text):
    (folder / "day.txt").write_text(text)
    return flexride.solve(problem, folder / "day.txt", solver="insertion")


@pytest.mark.parametrize(
    ("command", "problem", "method", "settings"),
    [
        ("solve", "flexbus", "insertion", {"request_count": 6}),
        ("run", "flexbus", "urgent", {"request_count": 6}),
        ("solve", "darp", "insertion", {"requests": SAMPLES / "trips.csv"}),
        ("solve", "booking", "insertion", {"request_count": 4}),
        ("run", "booking", "cheapest", {"request_count": 4, "iterations": 1}),
        ("solve", "dispatch", "insertion", {"request_count": 4, "vehicles": 2}),
        ("run", "dispatch", "insertion", {"request_count": 4, "vehicles": 2}),
        ("solve", "shifts", "anneal", {"request_count": 4, "iterations": 5}),
        ("solve", "first-mile", "alns", FEEDER | {"iterations": 5}),
        ("run", "first-mile", "alns", {"generate": "4_2_1", "iterations": 5}),
    ],
)
def test_a_plan_alone_shows_all_that_its_input_would(tmp_path, command, problem, method, settings):
    settings = settings | {"seed": 3}
    how = {"solver" if command == "solve" else "agent": method}
    plan = getattr(flexride, command)(problem, **how, **settings)
    bare = flexride.Plan(**plan.model_dump(exclude={"scene"}))
    alone = page_of(tmp_path, plan)
    checked = page_of(tmp_path, bare, **settings)
    assert "not verified them" in alone.pop("provenance")
    assert "recomputed from the input" in checked.pop("provenance")
    assert alone == checked
    assert alone["notes"] == []
    assert len(alone["points"]) == len(alone["places"])
    assert len(Scene.model_validate(plan.scene).rides()) >= plan.metrics["requests"]
    for name, window in getattr(plan, "windows", {}).items():
        assert Scene.model_validate(plan.scene).rides()[name][4:6] == pytest.approx(window)
    if problem == "dispatch":
        assert alone["waits"]["figures"]["mean"] == pytest.approx(plan.objective, abs=2e-3)


def test_a_plan_with_a_scene_of_format_1_opens_whole(tmp_path):
    plan = flexride.read_plan(SAMPLE)
    plan.write(tmp_path / "plan.json")
    assert (tmp_path / "plan.json").read_text() == SAMPLE.read_text()
    scene = Scene.model_validate(plan.scene)
    assert scene.rides()["d"] == SceneRequest("d", "10", "16", 3, 445, 450)
    assert scene.network().links["1", "2"] == 6
    pickups = [row for row in manifest_of(tmp_path, SAMPLE) if row["kind"] == "pickup"]
    assert {row["request"]: row["boarding"] for row in pickups} == dict(
        zip("acde", "2131", strict=True)
    )


def test_a_scene_bears_no_trace_of_the_file_or_of_the_order_of_its_rows(tmp_path):
    header, *rows = (SAMPLES / "trips.csv").read_text().splitlines()
    (tmp_path / "other.csv").write_text("\n".join([header, "", *reversed(rows)]))
    plan, darp = flexride.read_plan(SAMPLE), problem_named("darp")
    config = darp.configure({"requests": tmp_path / "other.csv"})
    assert darp.scene(config, darp.load(config), plan).attached_to(plan).scene == plan.scene


@pytest.mark.parametrize("scene", ["sunny", {"format": 2}, {"places": {"id": []}}])
def test_a_scene_that_cannot_be_read_misleads_neither_the_check_nor_the_report(tmp_path, scene):
    plan = flexride.read_plan(SAMPLE)
    plan.scene = plan.scene | scene if isinstance(scene, dict) else scene
    assert flexride.check("darp", SAMPLES / "trips.csv", plan) == pytest.approx(plan.metrics)
    assert "scene that cannot be read" in page_of(tmp_path, plan)["notes"][0]


def test_a_manifest_has_each_stop_in_driving_order(tmp_path):
    plan, settings = morning(tmp_path)
    assert flexride.report(plan, out=tmp_path / "out.csv", **settings).read_bytes().decode() == (
        "\ufeffvehicle,stop,time,kind,request,boarding,alighting,load,capacity,"
        "earliest,latest,leave_by,place,lat,lon\r\n"
        "van,1,08:00:00,depot,,,,0,10,,,08:00:00,A,50.0,8.0\r\n"
        "van,2,08:04:00,pickup,a,2,,2,10,08:01:00,08:10:00,08:06:00,B,50.0,8.01\r\n"
        "van,3,08:10:00,pickup,b,1,,3,10,08:05:00,08:09:00,08:10:00,C,50.01,8.02\r\n"
        "van,4,08:14:00,dropoff,a,,2,1,10,,,08:14:00,D,50.0,8.03\r\n"
        "van,5,08:18:00,dropoff,b,,1,0,10,,,08:18:00,E,50.0,8.04\r\n"
        "van,6,08:34:00,depot,,,,0,10,,,,A,50.0,8.0\r\n"
    )


@pytest.mark.parametrize(
    "name",
    [
        "007",
        "1E5",
        "=1+1",
        "-3",
        "+3",
        "@x",
        "12345678901234567",
        " =1",
        "'x",
        "1/2",
        "MAR1",
        "true",
    ],
)
def test_an_id_that_a_spreadsheet_would_change_is_marked_as_text(tmp_path, name):
    plan, _ = morning(tmp_path, first=name)
    plan.routes[0].vehicle = plan.routes[0].stops[1].node = name
    row = manifest_of(tmp_path, plan)[1]
    assert row["vehicle"] == row["request"] == row["place"] == f"'{name}"


def test_names_stay_as_they_are_unless_a_formula_could_be_split_off():
    names = ["Zoë 李", 'Main St, "north"', "r12", "E5", "0", "1184"]
    assert list(map(as_text, names)) == names
    assert as_text("a;=1+1\n@x") == "a;'=1+1\n'@x"


def test_riders_who_are_on_board_from_the_start_count_in_the_load(tmp_path):
    rows = manifest_of(tmp_path, SAMPLES / "first-mile" / "plan-format-1.json", **FEEDER)
    loads = [row["load"] for row in rows if row["vehicle"] == "van"]
    assert (loads[0], loads[-1]) == ("1", "0")


def test_the_page_has_the_waits_the_unserved_and_recomputed_figures(tmp_path):
    plan, settings = morning(tmp_path)
    data = page_of(tmp_path, plan, **settings)
    assert data["notes"] == []
    waits, figures = data["waits"], dict(data["indicators"])
    assert waits["figures"] == {"mean": 4, "median": 4, "95%": pytest.approx(4.9), "longest": 5}
    assert (np.flatnonzero(waits["counts"]) * waits["width"]).tolist() == pytest.approx([3, 5])
    assert (figures["km driven"], figures["cost"], figures["served"]) == pytest.approx(
        (16, 50.7, 2)
    )
    (entry,) = data["unserved"]
    assert (entry["request"], entry["reason"], data["places"][entry["place"]]) == (
        "c",
        "rejected",
        "E",
    )


def test_a_plan_without_a_scene_says_what_it_lacks(tmp_path):
    plan, _ = morning(tmp_path)
    data, rows = page_of(tmp_path, plan), manifest_of(tmp_path, plan)
    assert (data["points"], data["waits"], data["rides"]["figures"]["mean"]) == ([], None, 9)
    assert "give --requests" in data["notes"][0]
    assert column(rows, "load") == ["0", "1", "2", "1", "0", "0"]
    assert {*column(rows, "leave_by"), *column(rows, "earliest")} == {""}


@pytest.mark.parametrize("path", sorted(SAMPLES.rglob("*plan*.json")), ids=lambda path: path.stem)
def test_every_stored_plan_has_a_page(tmp_path, path):
    plan, data = flexride.read_plan(path), page_of(tmp_path, path)
    assert [len(each["stops"]) for each in data["vehicles"]] == [len(r.stops) for r in plan.routes]
    assert bool(data["waits"]) == (plan.problem == "booking" or hasattr(plan, "scene"))


def test_a_plan_that_breaks_a_rule_is_shown_with_the_rule(tmp_path):
    plan, settings = morning(tmp_path)
    (note,) = page_of(tmp_path, plan, **settings, capacity=3, ride_factor=1)["notes"]
    assert note == "The plan breaks a rule: request a rides 10 minutes, over 8."


def test_ids_cannot_end_the_element_that_holds_them(tmp_path):
    plan, settings = morning(tmp_path, *HOSTILE[:3])
    plan.write(path := tmp_path / "<b>.json")
    assert page_of(tmp_path, path, **settings)["vehicles"][0]["stops"][1][1] == HOSTILE[0]
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert text.count("</script>") == 2
    assert not any(markup in text for markup in ("<b>", "<img", "<!--", "://"))


def test_geojson_follows_the_roads_with_longitude_first(tmp_path):
    plan, settings = morning(tmp_path)
    route, *stops, unserved = features_of(tmp_path, plan, **settings)
    out = [[8, 50], [8.01, 50], [8.02, 50.01], [8.03, 50], [8.04, 50]]
    assert route["geometry"] == {"type": "LineString", "coordinates": out + out[-2::-1]}
    assert [stop["properties"]["load"] for stop in stops] == [0, 2, 3, 1, 0, 0]
    assert (unserved["geometry"]["coordinates"], unserved["properties"]["reason"]) == (
        out[4],
        "rejected",
    )


def test_a_way_leads_through_no_zone():
    links = [("A", "Z", 1), ("Z", "C", 1), ("A", "B", 5), ("B", "C", 5)]
    base_map = BaseMap.of(
        Network.from_links(links, zones="Z", positions=dict.fromkeys("ABCZ", (0, 0)))
    )
    ways = base_map.ways([("A", "C"), ("A", "Z"), ("Z", "C"), ("C", "A")])
    assert ways == {("A", "C"): ["B", "C"], ("A", "Z"): ["Z"], ("Z", "C"): ["C"]}


def test_places_without_coordinates_are_laid_out_by_their_travel_times(tmp_path):
    settings = street(tmp_path, Request("a", "B", "D", 481, 490))
    del settings["reveal"]
    data = page_of(tmp_path, plan := flexride.solve("darp", solver="insertion", **settings))
    points = np.array(data["points"])
    assert data["places"] == list("ABCDE")
    assert np.hypot(*(points - points[0]).T) == pytest.approx(np.arange(5) * 25_000, abs=10)
    assert "lays them out" in data["notes"][0]
    with pytest.raises(flexride.InputError, match="GeoJSON needs latitude and longitude"):
        features_of(tmp_path, plan)


def test_benchmarks_keep_their_own_places_and_time(tmp_path):
    plan = benchmark(tmp_path, "pdptw", LI_LIM)
    rows = manifest_of(tmp_path, plan)
    assert (column(rows, "earliest")[2], column(rows, "latest")[1:3]) == ("20.0", ["50.0", "90.0"])
    assert page_of(tmp_path, plan)["points"] == [[0, 100_000], [37_500, 50_000], [75_000, 0]]
    route = features_of(tmp_path, benchmark(tmp_path, "pdptw", SARTORI))[0]
    assert route["geometry"]["coordinates"] == [[2.1, 41.1], [2.1, 41.3], [2.1, 41.2], [2.1, 41.1]]


def test_a_trip_that_is_timed_by_its_dropoff_has_no_wait(tmp_path):
    data = page_of(tmp_path, benchmark(tmp_path, "darp", CORDEAU))
    assert (sum(data["waits"]["counts"]), data["untimed"]) == (1, 1)


def test_a_vehicle_holds_and_then_drives_along_the_roads(tmp_path):
    plan, settings = morning(tmp_path)
    day = load_day(plan, "plan", settings)
    times, x, *_ = track_of(day, day.journeys[0]).T
    a, b, c, _, e = (day.base_map.points[node][0] for node in "ABCDE")
    expected = {482: (a + b) / 2, 485: b, 488: (b + c) / 2, 498: e, 506: c}
    assert np.interp(list(expected), times, x) == pytest.approx(list(expected.values()))


def test_a_gif_shows_the_bus_going_east(tmp_path):
    plan, settings = morning(tmp_path)
    del plan.routes[0].stops[-1]
    with Image.open(flexride.report(plan, out=tmp_path / "out.gif", **settings)) as gif:
        assert gif.n_frames == 37  # one for each half of 18 minutes, and the first
        middles = []
        for frame in (10, 20, 30):
            gif.seek(frame)
            red, _, blue = np.asarray(gif.convert("RGB"))[60:500].T
            middles.append(np.nonzero((red < 60) & (blue > 200))[0].mean() / gif.width)
    assert middles == pytest.approx([0.28, 0.5, 0.77], abs=0.02)


def test_seeds_of_the_same_settings_share_a_curve_and_a_row(tmp_path):
    sweep = write_sweep(tmp_path / "sweep")
    (problem,) = page_of(tmp_path, sweep, sweep / "a" / "seed-1")
    states = {g["name"]: column(g["runs"], "finished") for g in problem["groups"]}
    assert states == {"vdn.hidden=8": [True, True], "vdn.hidden=16": [False]}
    small = [[0, -85, -90, -80, 2], [10, -65, -70, -60, 2], [20, -35, -40, -30, 2]]
    assert problem["charts"] == [
        {"tag": "return/greedy", "lines": [small, [[0, -60, -60, -60, 1]]], "baselines": [{}, {}]}
    ]
    assert {row["agent"]: row["cells"] for row in problem["comparison"]["rows"]} == {
        "insertion": ["50.0", "5.00"],
        "vdn": ["35.0 ± 5.0", "2.00"],
    }


def test_a_killed_run_shows_what_it_kept(tmp_path):
    returns = [(1, 1), (2, 9), (3, 9), (2, None), (2, 2), (4, float("nan")), (5, 5)]
    (events,) = (write_run(tmp_path / "run", 0, returns) / "tensorboard").iterdir()
    events.write_bytes(events.read_bytes()[:-3])
    (problem,) = page_of(tmp_path, tmp_path / "run")
    assert [row[:2] for row in problem["charts"][0]["lines"][0]] == [[1, 1], [2, 2]]
    assert problem["comparison"] is None


def test_a_long_curve_is_thinned_by_means():
    zigzag = np.column_stack([np.arange(2000), np.arange(2000) % 2])
    assert [row[1] for row in over_seeds([zigzag])] == [0.5] * 200


def test_stored_runs_of_every_problem_share_a_page(tmp_path):
    problems = {each["name"]: each for each in page_of(tmp_path, SAMPLES)}
    assert problems.keys() == {"flexbus", "booking", "dispatch", "shifts"}
    assert column(problems["shifts"]["comparison"]["rows"], "agent") == ["nearest", "forest", "gnn"]


@pytest.mark.parametrize(
    ("sources", "out", "settings", "message"),
    [
        (["plan.json"], "out.pdf", {}, "the suffix chooses the report"),
        ([], "out.html", {}, "takes a plan"),
        (["nothing.json"], "out.html", {}, "no such plan"),
        (["cut.json"], "out.html", {}, "not JSON"),
        (["trips.csv"], "out.html", {}, "not JSON"),
        (["run/run.json"], "out.html", {}, "not a plan"),
        (["trips.csv", "plan.json"], "out.html", {}, "a table goes after --requests"),
        (["run/tensorboard"], "out.html", {}, "not a run folder"),
        (["run"], "out.gif", {}, "name a plan"),
        (["run"], "out.html", {"day": "1"}, "leave out day"),
        (["run"], "out.html", {}, "has no comparison"),
        ([FAR], "out.csv", {}, "no time of a day"),
        (["plan.json"], "out.gif", {}, "nothing says where its stops lie"),
        (["plan.json"], "out.html", {"vehicles": 2}, "has no request a"),
        ([SAMPLE], "out.html", {"vehicels": 2}, "did you mean 'vehicles'"),
        ([SAMPLE], "out.html", {"network": "street.csv"}, "has no node 1"),
        (["plan.html"], "plan.html", {}, "is an input"),
        (["plan.json"], "run/../trips.csv", {"requests": "trips.csv"}, "is an input"),
        (["plan.json"], "trips.csv", {"requests": "."}, "is an input"),
        (["plan.json"], "nodes.csv", {"network": "street.csv"}, "is an input"),
    ],
)
def test_bad_input_gets_one_error_and_changes_no_file(
    tmp_path, monkeypatch, sources, out, settings, message
):
    monkeypatch.chdir(tmp_path)
    morning(tmp_path)[0].write("plan.json")
    shutil.copy("plan.json", "plan.html")
    (tmp_path / "cut.json").write_bytes(SAMPLE.read_bytes()[:-200])
    (write_run(tmp_path / "run", 0, []) / "metrics.json").write_text(
        '{"format": 1, "comparison": 3}'
    )
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    with pytest.raises(flexride.InputError, match=message):
        flexride.report(*sources, out=out, **settings)
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


def test_a_full_disk_leaves_the_previous_report_whole(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (out := tmp_path / "report.html").write_text("yesterday")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(flexride.InputError, match="No space left"):
        flexride.report(SAMPLE, out=out)
    assert (list(tmp_path.iterdir()), out.read_text()) == ([out], "yesterday")


def test_the_command_takes_the_options_of_check_and_loads_no_torch(tmp_path):
    code = "import sys, atexit; atexit.register(lambda: print('torch' in sys.modules))\n"
    code += "from flexride.cli import main; main()"
    words = ["report", SAMPLES / "darp-plan-format-1.json", "--requests", SAMPLES / "trips.csv"]
    words += ["--vehicles", "2", "--set", "capacity=7"]
    result = subprocess.run(
        [sys.executable, "-c", code, *words],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert (result.stdout, result.stderr) == ("report.html\nFalse\n", "")
    assert data_of(tmp_path / "report.html")["vehicles"][0]["capacity"] == 7
