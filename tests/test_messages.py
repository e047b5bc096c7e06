"""Commands say how they read their input and what they leave out, in text that is safe to print."""

import pytest

import flexride
from tests.exports import as_csv, saved
from tests.test_exports import FLEET, SOLVING, TRIPS, clean_files, for_problem

ESCAPE = "\x1b]0;title\x07\x1b[2J\x9b\u202e"
WITH_FLEET = ("darp", "dispatch", "first-mile")


def with_column(path, header, cell):
    first, *rows = path.read_text().splitlines()
    path.write_text("\n".join([f"{first},{header}", *(f"{row},{cell}" for row in rows)]))


def solve(problem, files):
    return flexride.solve(problem, **for_problem(problem, files), **SOLVING[problem])


def test_solve_says_how_it_read_each_file(call, tmp_path):
    rows = [("id", "origin", "destination", "Pickup Time", "passengers", "day", "Colour")]
    rows += [(1, "B", "D", 424, 1, "mon", "red"), (2, "B", "Z", 430, 1, "mon", "red")]
    saved(tmp_path, as_csv([*rows, (3, "B", "D", 424, 1, "tue", "red")]))
    line = "solve darp t.csv --network street.csv --depot A --day mon --solver insertion"
    code, out, err = call(f"{line} --skip-bad-rows")
    network, trips = (each for each in err.splitlines() if each.startswith("read "))
    assert (code, "read " in out) == (0, False)
    assert network.startswith("read street.csv: ")
    assert network.endswith(" rows as links; times in minutes")
    assert trips == (
        "read t.csv: 1 of 3 rows as requests; left out 1 bad and 1 of other days; "
        "times in minutes since midnight; Pickup Time as time; ignored Colour"
    )


RULES = {
    "dropoff_latest": ("23:00", {"darp", "first-mile"}),
    "Max ride time": (300, {"darp", "first-mile"}),
    "penalty": (500, {"darp"}),
    "Client ID": (7, {"shifts"}),
    "Appt Time": ("9:00", set()),
    "Status": ("Cancelled", set()),
    "WC": ("Y", set()),
}


@pytest.mark.parametrize("problem", SOLVING)
def test_a_rule_of_a_trip_is_applied_or_named(tmp_path, caplog, problem):
    files = clean_files(tmp_path)
    for header, (cell, _) in RULES.items():
        with_column(files["requests"], header, cell)
    solve(problem, files)
    unapplied = [header for header, (_, obeyed_by) in RULES.items() if problem not in obeyed_by]
    assert [header for header in RULES if header in caplog.text] == unapplied


@pytest.mark.parametrize("problem", WITH_FLEET)
def test_a_rule_of_a_vehicle_or_a_road_is_applied_or_named(tmp_path, caplog, problem):
    files = clean_files(tmp_path)
    with_column(files["fleet"], "Break Start,cost", "12:00,5")
    with_column(files["network"], "closed", "yes")
    solve(problem, files)
    assert "Break Start" in caplog.text
    assert ("cost" in caplog.text) == (problem == "dispatch")
    assert "not applied: closed" in caplog.text


def test_columns_that_state_no_rule_get_no_warning(tmp_path, caplog):
    files = clean_files(tmp_path)
    with_column(files["requests"], "Notes,Fare,wheelchair,Appointment,penalty", "ring,2.5,N,,9")
    solve("flexbus", files | {"columns": "penalty="})
    assert not caplog.text


def test_dispatch_says_that_it_keeps_no_windows_or_reservations(call):
    err = call("solve dispatch trips.csv --network street.csv --vehicles 2 --solver insertion")[2]
    assert "not applied: latest, kind" in err


def test_dates_under_an_unknown_name_are_pointed_out(tmp_path, caplog):
    rows = "1,A,B,8:00,1,2024-03-14\n2,A,B,8:00,1,2024-03-15\n"
    flexride.inspect(saved(tmp_path, "id,origin,destination,time,pax,Run Date\n" + rows))
    assert "taken as one day; if 'Run Date' names their days, use --columns \"day=" in caplog.text


@pytest.mark.parametrize("end", ["", "A"])
@pytest.mark.parametrize("problem", WITH_FLEET)
def test_a_vehicle_on_a_dead_end_is_named_and_the_rest_drive(tmp_path, caplog, problem, end):
    files = clean_files(tmp_path)
    with files["network"].open("a") as links:
        links.write("A,pit,1\n")
    saved(tmp_path, as_csv([("id", "start", "capacity"), ("0", "pit", 4), *FLEET]), "fleet.csv")
    if end and problem != "dispatch":
        with_column(files["fleet"], "end", end)
    plan = solve(problem, files)
    assert plan.metrics["served"] == len(TRIPS)
    assert "vehicle 0 cannot" in caplog.text
    assert flexride.check(problem, plan=plan, **for_problem(problem, files))["served"] == len(TRIPS)


@pytest.mark.parametrize("problem", SOLVING)
def test_every_problem_plans_on_a_matrix_with_gaps(tmp_path, problem):
    rows = [
        ["", *"ABCDE"],
        *([tail, *(3 * (tail != head) for head in "ABCD"), ""] for tail in "ABCD"),
    ]
    matrix = saved(tmp_path, as_csv([*rows, ["E", "", "", "", "", 0]]), "matrix.csv")
    assert solve(problem, clean_files(tmp_path) | {"network": matrix}).metrics["served"] >= 3


def test_no_command_prints_the_escapes_in_a_file(call, tmp_path):
    header = ("id", "origin", "destination", "time", "passengers", f"status{ESCAPE}")
    rows = [
        header,
        (f"a{ESCAPE}", "B", "D", "8:00", 1, "x"),
        (f"b{ESCAPE}", "B", "D", "8:00", 99, "x"),
    ]
    saved(tmp_path, as_csv(rows))
    saved(tmp_path, as_csv([header, (1, f"B{ESCAPE}", "D", "8:00", 1, "x")]), "bad.csv")
    saved(tmp_path, as_csv(rows).replace("a\x1b", "c\x1b"), "other.csv")
    data = "--network street.csv --depot A"
    results = [
        call("inspect t.csv"),
        call(f"solve darp t.csv {data} --solver insertion --out p.json"),
        call(f"solve darp bad.csv {data}"),
        call(f"check darp other.csv p.json {data}"),
        call(f"report p.json --requests bad.csv {data}"),
    ]
    assert [code for code, *_ in results] == [0, 0, 2, 1, 2]
    for _, *streams in results:
        printed = "".join(streams)
        assert r"\x1b]0;title\x07" in printed
        assert not set(printed) & set("\x1b\x07\x9b\u202e")
    assert flexride.read_plan("p.json").unserved[0].request == f"b{ESCAPE}"


@pytest.mark.parametrize("line", ["solve flexbus --fleet f.csv", "inspect trips.csv --set fleet=f"])
def test_a_hint_does_not_suggest_an_unrelated_setting(call, line):
    code, _, err = call(line)
    assert (code, "unknown setting 'fleet'" in err, "did you mean" in err) == (2, True, False)
