"""One place, rider or day is not made two by its spelling, and two are not made one."""

import pytest

from flexride import InputError
from flexride.core.data_settings import DataSettings
from tests.core.reading.test_networks import network_of
from tests.exports import as_zip, requests_in, saved

TRIPS = "id,origin,destination,time,passengers\n"


def ring(usual, odd):
    """The short way from west to east passes one node, whose spelling changes half way."""
    rows = f"west,{usual},2\n{odd},east,2\neast,{usual},2\n{usual},west,2\nwest,east,9\n"
    return {"links.csv": "from,to,minutes\n" + rows}


@pytest.mark.parametrize(
    ("usual", "odd"),
    [("north", "NORTH"), ("1", "1.0"), ("Café", "Cafe\u0301"), ("Old Mill", "Old\xa0Mill")],
)
def test_two_spellings_of_a_node_are_one_node(tmp_path, caplog, usual, odd):
    network = network_of(tmp_path, ring(usual, odd))
    assert set(network.nodes) == {"west", "east", usual}
    assert network.minutes(["west", "east"])[0, 1] == 4
    assert f"{usual!r} and {odd!r}" in caplog.text


@pytest.mark.parametrize(("usual", "odd"), [("7", "007"), ("1.1", "1.10"), ("Cafe", "Café")])
def test_ids_that_may_well_differ_stay_apart(tmp_path, usual, odd):
    assert len(network_of(tmp_path, ring(usual, odd)).nodes) == 4


def test_nodes_that_differ_in_case_stay_apart_if_each_has_its_own_roads(tmp_path, caplog):
    files = {"links.csv": "from,to,minutes\na,b,1\nb,a,1\nA,b,5\nb,A,5\n"}
    assert network_of(tmp_path, files, ignore_case=False).nodes == ("A", "a", "b")
    assert not caplog.text
    assert network_of(tmp_path, files).nodes == ("A", "a", "b")
    assert "--set ignore_case=true" in caplog.text
    assert len(network_of(tmp_path, files, ignore_case=True).nodes) == 2
    with pytest.raises(InputError, match="unknown node: origin B"):
        requests_in(
            tmp_path, TRIPS + "1,B,a,8:00,1\n", network=tmp_path / "links.csv", ignore_case=False
        )


def test_trips_and_depots_find_a_node_by_another_spelling(tmp_path, caplog):
    links = saved(tmp_path, "from,to,minutes\n007,Café,1\nCafé,007,1\n", "links.csv")
    [trip] = requests_in(tmp_path, TRIPS + "1,7.0,CAFE\u0301,8:00,1\n", network=links)
    assert (trip.origin, trip.destination) == ("007", "Café")
    assert "'7.0' as '007'" in caplog.text
    assert DataSettings(network=links, depot="café").depots == ("Café",)


def test_a_day_and_a_rider_are_not_split_by_their_spelling(tmp_path):
    rows = "1,A,B,8:00,1,mon,12\n2,B,A,9:00,1,Mon,12.0\n3,A,B,9:00,1,mon,13\n"
    trips = requests_in(tmp_path, TRIPS.replace("\n", ",day,rider\n") + rows, ["rider"], day="mon")
    assert [each.row.cells["rider"] for each in trips] == ["12", "12", "13"]


STOPS = """stop_id,stop_name,stop_lat,stop_lon,zone_id,location_type
1,Mill,48.0,11.0,2,0
2,Quay,48.5,11.0,1,0
3,Stairs,,,,3
"""


@pytest.mark.parametrize(
    "content",
    [STOPS, as_zip({"agency.txt": "agency_id,agency_name\n1,A\n", "stops.txt": STOPS})],
    ids=["text", "feed"],
)
def test_gtfs_stops_are_known_by_their_own_ids_and_not_their_fare_zones(tmp_path, content):
    stops = saved(tmp_path, content, "stops.txt")
    [trip] = requests_in(tmp_path, TRIPS + "a,1,2,8:00,1\n", centroids=stops)
    assert (trip.origin, trip.destination) == ("48.0,11.0", "48.5,11.0")
