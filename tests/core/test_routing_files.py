"""Benchmark files, request tables and fleet tables for the routing engine."""

import math

import pytest

from flexride import InputError
from flexride.core.routing.benchmark_files import read_benchmark
from flexride.core.routing.instance import RoutingVehicle, ServiceTask, Trip
from flexride.problems.routing.config import RoutingConfig
from flexride.problems.routing.spec import DarpProblem
from tests.routing_support import CORDEAU, LI_LIM, SARTORI

HEADER = "id,origin,destination,time,passengers"


def read(tmp_path, text):
    (tmp_path / "case.txt").write_text(text)
    return read_benchmark(tmp_path / "case.txt")


def table(tmp_path, trips, fleet=None, **settings):
    (tmp_path / "trips.csv").write_text(trips)
    if fleet:
        (settings.setdefault("fleet", tmp_path / "fleet.csv")).write_text(fleet)
    return DarpProblem().load(RoutingConfig.of({"requests": tmp_path / "trips.csv", **settings}))


def test_a_cordeau_file_closes_with_its_second_depot_row(tmp_path):
    instance = read(tmp_path, CORDEAU)
    assert instance.trips[1] == Trip(
        "2", ServiceTask(2, 0, 1440, 3), ServiceTask(4, 60, 75, 3), 2, 30
    )
    assert instance.vehicles[0] == RoutingVehicle("0", 0, 5, 3, 0, 400, 200)
    assert instance.travel[0, 1] == 5


def test_a_cordeau_file_may_count_nodes_and_have_one_depot_row(tmp_path):
    instance = read(tmp_path, CORDEAU.replace("2 2 200", "2 4 200").rpartition("5 0 0")[0])
    assert instance.trips == read(tmp_path, CORDEAU).trips
    assert instance.vehicles[0] == RoutingVehicle("0", 0, 0, 3, 0, 480, 200)


@pytest.mark.parametrize(("text", "back"), [(LI_LIM, 5), (SARTORI, 7)])
def test_pdptw_files_name_each_request_by_its_pickup(tmp_path, text, back):
    instance = read(tmp_path, text)
    assert instance.trips == (Trip("2", ServiceTask(2, 0, 50, 2), ServiceTask(1, 20, 90, 1), 10),)
    assert (instance.problem, instance.fewest_vehicles) == ("pdptw", True)
    assert (instance.travel[0, 1], instance.travel[1, 0]) == (5, back)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (CORDEAU, "2 2 200 3 30", "2 2 200 3", "line 1: has 4 values, and needs 5"),
        (CORDEAU, "2 2 200", "0 2 200", "line 1: vehicles 0 is below 1"),
        (CORDEAU, "1 3 4", "1 x 4", "line 3: x 'x' is not a number"),
        (CORDEAU, "1 3 4", "1 nan 4", "line 3: x 'nan' is not a number"),
        (CORDEAU, "3 9 12", "7 9 12", "line 5: expected node 3"),
        (CORDEAU, "60 75", "75 60", "line 6: latest 60 is before earliest 75"),
        (CORDEAU, "-2 60", "-1 60", "line 6: must unload the 2"),
        (CORDEAU, "5 0 0 0 0 0 400\n", "", "line 6: the file ends at node 4"),
        (LI_LIM, "90 1 2 0", "90 1 9 0", "line 3: its pickup 9 is past the last node"),
        (LI_LIM, "50 2 0 1", "50 2 0 2", "line 3: its pickup 2 does not name it"),
        (LI_LIM, "50 2 0 1", "50 2 0", "line 4: has 8 values"),
        (SARTORI, "SIZE: 3", "SIZE: 4", "line 8: follows 3 nodes"),
        (SARTORI, "CAPACITY: 20\n", "", "line 3: no line above gives the CAPACITY"),
        (SARTORI, "7 0 5", "7 0", "line 10: has 2 travel times"),
        (SARTORI, "7 0 5", "7 0 -5", "line 10: has a travel time that is not between"),
        (SARTORI, "10 5 0\nEOF\n", "", "line 10: ends 2 rows of EDGES"),
    ],
    ids=lambda value: value[:20],
)
def test_a_malformed_benchmark_gets_its_line(tmp_path, text, old, new, message):
    with pytest.raises(InputError, match=f"case.txt, {message}"):
        read(tmp_path, text.replace(old, new))


def test_columns_override_the_rules_for_their_row(tmp_path):
    columns = f"{HEADER},dwell,max_ride,penalty,dropoff_earliest,dropoff_latest"
    instance = table(tmp_path, f"{columns}\na,3,12,8:00,2\nb,3,12,8:00,1,1,9,70,8:05,8:30\n")
    start, end = instance.places.index("3"), instance.places.index("12")
    assert instance.trips == (
        Trip(
            "a", ServiceTask(start, 480, 495, 5), ServiceTask(end, 0, math.inf, 5), 2, 1.5 * 4 + 20
        ),
        Trip("b", ServiceTask(start, 480, 495, 1), ServiceTask(end, 485, 510, 1), 1, 9, 70),
    )


def test_a_fleet_table_takes_what_it_leaves_empty_from_the_settings(tmp_path):
    fleet = (
        "id,start,end,capacity,earliest,latest,max_duration,cost\nvan,4,5,3,7:00,9:00,90,0\nbus\n"
    )
    instance = table(tmp_path, f"{HEADER}\na,3,12,8:00,2\n", fleet, depot=10, closes="20:00")
    four, five, ten = map(instance.places.index, ("4", "5", "10"))
    assert instance.vehicles == (
        RoutingVehicle("bus", ten, ten, 9, 0, 1200, 600, 80),
        RoutingVehicle("van", four, five, 3, 420, 540, 90, 0),
    )


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ("id,start\na,1\na,2\n", "row 3: duplicate id a"),
        ("id,start\na,99\n", "row 2: 99 is not a node"),
        ("id,capacity\na,0\n", "row 2: capacity 0 is below 1"),
        ("id,earliest,latest\na,9:00,8:00\n", "row 2: hours end at 08:00:00"),
        ("id,start,end,max_duration\na,1,20,5\n", "row 2: cannot get from its start"),
        ("id,start\n", "has no vehicles"),
        ("id,capacity\na,4\nTotal,4\n", "row 3: looks like a row of totals"),
        ("id;max_duration;cost\na;480,5;1.200\n", "row 2: cost 1.200 is ambiguous"),
    ],
)
def test_a_bad_fleet_row_is_named(tmp_path, fleet, message):
    with pytest.raises(InputError, match=f"fleet.csv.*{message}"):
        table(tmp_path, f"{HEADER}\na,3,12,8:00,2\n", fleet)


def test_the_chattanooga_export_is_recognised_and_a_wheelchair_takes_three_seats(tmp_path):
    header = "bookingid,Sch Time in HH:MM:SS,ldate,Pickup LAT,Pickup LON,Dropoff LAT,Dropoff LON"
    rows = ['7,6:20:30,2,35.1,-85,35.2,-85,"AM1,WH1"', "8,7:00:00,3,35.1,-85,35.2,-85,AM2"]
    text = "\n".join([f"{header},Passenger Types", *rows])
    (trip,) = table(tmp_path, text, day=2, depot="35,-85").trips
    assert (trip.id, trip.seats, trip.pickup.earliest) == ("7", 4, 380.5)
