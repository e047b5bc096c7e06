"""An agency's files work with every problem and command, and stored files are guarded."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import save_file

import flexride
from flexride.agents.run_folder import RunFolder
from flexride.experiments.training import start_run
from flexride.problems.presets import load_config
from flexride.problems.runs import open_run
from tests.core.reading.test_places import GRAPHML, TRIP_TABLE
from tests.exports import as_csv, as_gzip, as_parquet, as_workbook, saved
from tests.support import SAMPLES

STOPS = {name: (48 + at / 100, 11.0) for at, name in enumerate("ABCD")}
LINKS = [(a, b, 3) for pair in ("AB", "BC", "CD") for a, b in (pair, pair[::-1])]
TRIPS = [("01", "B", "8:00", 1), ("02", "D", "8:00", 2), ("03", "C", "8:00", 1)]
TRIPS += [("04", "D", "8:20", 1)]
FLEET = [("1", "B", 4), ("2", "B", 4)]
SOLVING = {
    "flexbus": {"solver": "insertion", "vehicles": 2},
    "booking": {"solver": "insertion"},
    "dispatch": {"solver": "insertion"},
    "shifts": {"iterations": 50},
    "first-mile": {"solver": "milp"},
    "darp": {"solver": "insertion"},
}


def clean_files(folder):
    trips = [(name, stop, "A", time, size) for name, stop, time, size in TRIPS]
    tables = {
        "requests": [("id", "origin", "destination", "time", "passengers"), *trips],
        "network": [("from", "to", "minutes"), *LINKS],
        "fleet": [("id", "start", "capacity"), *FLEET],
    }
    return {key: saved(folder, as_csv(rows), f"{key}.csv") for key, rows in tables.items()}


def exported_files(folder):
    """The same service by zones, in other formats, names, units and orders, with a bad row."""
    header = ("Fahrt", "Pickup zone", "Dropoff zone", "Pickup Time", "Pax")
    trips = [(name, f"z{stop}", "zA", f"{time} AM", size) for name, stop, time, size in TRIPS]
    rows = [("Monday",), (), header, *reversed(trips), ("05", "zX", "zA", "9:00 AM", 1)]
    links = [("Source", "Target", "Time (s)"), *((a, b, 60 * m) for a, b, m in reversed(LINKS))]
    fleet = [("Bus", "Garage", "Seats"), *((name, f"z{at}", n) for name, at, n in reversed(FLEET))]
    zones = [("zone", "lat", "lon"), *((f"z{name}", *at) for name, at in STOPS.items())]
    saved(folder, as_csv(zones).replace("\nz", "\n"), "nodes.csv")
    return {
        "requests": saved(folder, as_workbook(Monday=rows), "trips.xlsx"),
        "network": saved(folder, as_parquet(links), "links.parquet"),
        "fleet": saved(folder, as_csv(fleet, ";").encode("utf-16"), "buses.txt"),
        "centroids": saved(folder, as_gzip(zones), "zones.csv.gz"),
        "columns": {"id": "Fahrt"},
        "skip_bad_rows": True,
        "depot": "zA",
    }


def for_problem(problem, files):
    has_fleet = problem in ("dispatch", "first-mile", "darp")
    return {"depot": "A"} | {
        key: value for key, value in files.items() if has_fleet or key != "fleet"
    }


@pytest.mark.parametrize("problem", SOLVING)
def test_an_export_gives_the_plan_of_a_clean_file(tmp_path, problem, caplog):
    exported = for_problem(problem, exported_files(tmp_path))
    clean = for_problem(problem, clean_files(tmp_path))
    plans = [flexride.solve(problem, **files, **SOLVING[problem]) for files in (clean, exported)]
    assert plans[0] == plans[1]
    assert plans[0].scene == plans[1].scene
    assert plans[1].metrics["requests"] == 4 >= plans[1].metrics["served"] > 0
    assert "skipped 1 bad row of 5: row 8: unknown zone" in caplog.text


def test_a_run_keeps_its_own_copies_of_an_export(tmp_path):
    files = exported_files(tmp_path)
    config = load_config("dispatch", files)
    start_run(config, RunFolder(tmp_path / "run"))
    run = open_run(tmp_path / "run")
    run.require_made_with(config)
    with pytest.raises(flexride.InputError, match="made with another snap_km"):
        run.require_made_with(load_config("dispatch", files | {"snap_km": 2}))
    expected = flexride.solve("dispatch", solver="insertion", **files)
    for name in ("requests", "fleet", "centroids"):
        files[name].unlink()
    kept = open_run(tmp_path / "run").config.model_dump(exclude={"problem"})
    assert flexride.solve("dispatch", solver="insertion", **kept).routes == expected.routes


def test_a_run_reads_its_copies_in_the_order_that_its_checkpoints_know(tmp_path):
    run = RunFolder(shutil.copytree(SAMPLES / "run-format-1", tmp_path / "run"))
    header, *rows = run.requests.read_text().splitlines()
    run.requests.write_text("\n".join([header, *reversed(rows)]))
    assert [each.id for each in open_run(run.path).config.read_requests()] == [
        r.split(",")[0] for r in rows[::-1]
    ]


def test_a_folder_of_days_may_have_any_format(tmp_path):
    files, header = clean_files(tmp_path), ("id", "origin", "destination", "time", "passengers")
    (days := tmp_path / "days").mkdir()
    saved(days, as_gzip([header, (1, "A", "B", 480, 1)]), "mon.csv.gz")
    saved(days, as_parquet([header, (2, "A", "C", 480, 1)]), "tue.parquet")
    saved(days, b"lock", "~$wed.xlsx")
    plan = flexride.solve("dispatch", solver="insertion", **files | {"requests": days}, day="tue")
    assert [stop.request for route in plan.routes for stop in route.stops if stop.request] == [
        "2"
    ] * 2


def test_a_trip_table_is_planned_on_sioux_falls_and_coordinates_on_a_street_graph(call, tmp_path):
    saved(tmp_path, TRIP_TABLE, "town_trips.tntp")
    code, out, _ = call(
        "solve darp town_trips.tntp --set od_trips=7 --solver insertion --out p.json"
    )
    assert (code, flexride.read_plan("p.json").metrics["served"]) == (0, 7)
    saved(tmp_path, GRAPHML, "town.graphml")
    saved(tmp_path, "id\tlat1\tlon1\tdo_lat\tdo_lon\ttime\tpax\n7\t48\t11\t48.02\t11\t480\t1\n")
    data = "t.csv --network town.graphml --depot 48,11 --columns origin_lat=lat1,origin_lon=lon1"
    assert call(f"solve darp {data} --solver insertion --out p.json")[0] == 0
    code, out, _ = call(f"check darp {data} p.json --json")
    assert json.loads(out)["distance"] == pytest.approx(1.5 + 3 + 6 + 2)


def test_bad_rows_stop_a_command_unless_they_are_skipped(call, tmp_path, caplog):
    with (tmp_path / "trips.csv").open("a") as trips:
        trips.write("3,B,Z,7:00,7:10,1,immediate\n4,B,C,7:00,7:10,11,immediate\n")
    line = "solve flexbus trips.csv --network street.csv --depot A --solver insertion"
    code, _, err = call(line)
    assert (code, err.count("\n")) == (2, 1)
    assert all(part in err for part in ("row 4: unknown node", "row 5: request 4", "--skip-bad"))
    assert call(f"{line} --skip-bad-rows")[0] == 0
    assert caplog.text.count("skipped 2 bad rows of 4") == 1


def test_inspect_says_what_was_understood(call, tmp_path):
    exported_files(tmp_path)
    line = "inspect trips.xlsx --centroids zones.csv.gz --columns id=Fahrt"
    found = json.loads(call(f"{line} --json")[1])
    assert (found["kind"], found["sheet"], found["header_row"]) == ("requests", "Monday", 3)
    assert (found["requests"], found["passengers"], found["places"]) == (4, 5, 4)
    assert found["times"] == ["08:00:00", "08:20:00"]
    assert [fault["rows"] for fault in found["bad_rows"]] == [[8]]
    assert "time = Pickup Time" in call(line)[1]


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("links.parquet", {"kind": "network", "links": 6, "median_link_minutes": 3}),
        ("buses.txt", {"kind": "fleet", "encoding": "utf-16", "separator": ";", "rows": 2}),
        ("zones.csv.gz", {"kind": "centroids", "places": 4}),
        ("town.graphml", {"kind": "network", "format": "GraphML", "nodes_in_degrees": 3}),
        ("matrix.csv", {"kind": "network", "nodes": 2}),
        (SAMPLES / "first-mile/traffic.csv", {"kind": "traffic", "rows": 3}),
        (SAMPLES / "first-mile/fleet.csv", {"kind": "fleet", "rows": 4}),
        (SAMPLES / "darp-plan-format-1.json", {"kind": "plan", "problem": "darp"}),
    ],
    ids=lambda value: Path(value).name if not isinstance(value, dict) else "",
)
def test_inspect_tells_each_kind_of_file(tmp_path, name, facts):
    exported_files(tmp_path)
    saved(tmp_path, GRAPHML, "town.graphml")
    saved(tmp_path, ",a,b\na,0,1\nb,1,0\n", "matrix.csv")
    found = flexride.inspect(tmp_path / name)
    assert {key: found[key] for key in facts} == facts


SETTINGS = """requests = "données/trips.csv"
depot = "35.05,-85.27"
opens = "7:05"
[vdn]
batch_size = 8
"""


@pytest.mark.parametrize(
    "content",
    [
        SETTINGS.encode("utf-8-sig"),
        SETTINGS.encode("utf-16"),
        SETTINGS.encode("cp1252"),
        SETTINGS.replace("\n", "\r").replace("= ", "=\N{NO-BREAK SPACE}", 1),
        SETTINGS.replace("batch_size", "Batch-Size").replace("vdn", "VDN").replace("dep", "Dep"),
        SETTINGS.replace('"7:05"', "07:05:00").replace("= 8", '= "8"'),
        SETTINGS.replace('"35.05,-85.27"', "[35.05, -85.27]"),
        SETTINGS.replace('"données/trips.csv"', r"'données\trips.csv'"),
    ],
    ids=range(8),
)
def test_a_settings_file_reads_the_same_however_it_was_saved(tmp_path, content):
    config = load_config(saved(tmp_path, content, "s.toml"), {})
    assert (config.requests, config.depot) == (tmp_path / "données/trips.csv", ("35.05,-85.27",))
    assert (config.opens, config.vdn.batch_size) == (425, 8)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("km_cost = 1,5", "decimal point"),
        ("opens = 7:05", "put a time in quotes"),
        ("depot = 35.05,-85.27", "put a place in quotes"),
        (r'requests = "C:\data\x.csv"', "single quotes"),
        (r'requests = "data\trips.csv"', "single quotes"),
        ("requests = “trips.csv”", "straight quotes"),
        ("requests = trips.csv", "put text in quotes"),
        ("skip_bad_rows = True", "true or false"),
        ("vehicles: 3", "key = value"),
        ("seed = 2", "a second time"),
        ("Seed = 2", "seed is given twice"),
    ],
)
def test_a_slip_in_a_settings_file_is_explained(tmp_path, line, hint):
    with pytest.raises(flexride.InputError, match=rf"s\.toml: .*{hint}"):
        load_config(saved(tmp_path, f"seed = 1\n{line}\n", "s.toml"), {})


RUNS = {
    "run": "run flexbus --agent run --vehicles 2",
    "general-run": "run flexbus --agent run",
    "booking-run": "run booking --agent run",
    "dispatch-run": "run dispatch --agent run",
    "shifts-run": "solve shifts --solver cg-rf --model run",
}


@pytest.mark.parametrize("kind", RUNS)
def test_a_truncated_or_foreign_checkpoint_is_explained(call, tmp_path, kind):
    run = shutil.copytree(SAMPLES / f"{kind}-format-1", tmp_path / "run")
    (run / "metrics.json").unlink(missing_ok=True)
    path = run / "checkpoint.safetensors"
    save_file({"weight": np.zeros(2)}, tmp_path / "strange")
    contents = {
        path.read_bytes()[:-40]: "cut short",
        b"\x80\x02}q\x00.": "not a readable checkpoint",
    }
    contents[(tmp_path / "strange").read_bytes()] = "flexride did not write it"
    for other in RUNS.keys() - {kind}:
        contents[(SAMPLES / f"{other}-format-1" / path.name).read_bytes()] = "another kind of run"
    for content, message in contents.items():
        path.write_bytes(content)
        for line in (RUNS[kind], "train --resume run"):
            code, _, err = call(line)
            assert (code, message in err) == (2, True), err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((SAMPLES / "plan-format-1.json").read_bytes()[:-60], "cut short"),
        ('{"type": "FeatureCollection", "features": []}', "not a plan"),
        ("[" * 100_000, "nested too deeply"),
        (as_parquet([["a"], [1]]), "is not text"),
    ],
    ids=range(4),
)
def test_a_truncated_or_foreign_plan_is_explained(tmp_path, content, message):
    with pytest.raises(flexride.InputError, match=message):
        flexride.read_plan(saved(tmp_path, content, "plan.json"))
