"""Coordinates, zones, trip tables, street networks, and the fleet and link tables."""

from collections import Counter

import pytest

from flexride import InputError
from flexride.core.data_settings import DataSettings
from flexride.core.fleet import read_fleet
from flexride.core.network_files import read_network
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.trips import TableRequirements
from tests.exports import as_csv, as_gzip, as_parquet, as_workbook, requests_in, saved
from tests.support import SHARED, needs_shared

BY_PLACE = "id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers\n"
# Three nodes 1.11 km apart on a meridian, and a dead end beside the first.
NODES = "id,lat,lon\nsouth,48.00,11.0\nmid,48.01,11.0\nnorth,48.02,11.0\npit,48.0,11.001\n"
LINKS = [["from", "to", "minutes"], ["south", "mid", 1.5], ["mid", "south", 1.5]]
LINKS += [["mid", "north", 2.0], ["north", "mid", 2.0], ["south", "pit", 1.0]]


@pytest.fixture
def network(tmp_path):
    saved(tmp_path, NODES, "nodes.csv")
    return saved(tmp_path, as_csv(LINKS), "links.csv")


def ends(requests):
    return [(each.origin, each.destination) for each in requests]


def test_coordinates_go_to_the_nearest_node_that_can_be_left(tmp_path, network, caplog):
    trips = BY_PLACE + "1,48.0,11.001,48.019,11.0,8:00,1\n"
    assert ends(requests_in(tmp_path, trips, network=network)) == [("south", "north")]
    assert DataSettings(network=network, depot="48.011,11").depots == ("mid",)
    assert not caplog.text


def test_a_place_far_from_the_network_gets_a_warning(tmp_path, network, caplog):
    trips = BY_PLACE + "1,48.0,11,48.01,11,8:00,1\n2,48.0,11,48.05,11,8:00,1\n"
    assert ends(requests_in(tmp_path, trips, network=network))[1] == ("south", "north")
    assert "in 1 of 2 rows, destination is over 0.5 km from the network, at most 3.3" in caplog.text
    assert caplog.text.strip().endswith("nearest node: 3")
    assert DataSettings(network=network, depot="47.9,11").depots == ("south",)
    assert "--depot 47.9,11.0 is 11.1 km from the nearest node" in caplog.text


def test_coordinates_need_a_network_that_has_some(tmp_path, network):
    (tmp_path / "nodes.csv").unlink()
    with pytest.raises(InputError, match=r"put a nodes\.csv"):
        requests_in(tmp_path, BY_PLACE + "1,48.0,11,48.01,11,8:00,1\n", network=network)


def test_addresses_beside_coordinates_are_not_taken_for_nodes(tmp_path, network):
    trips = "Pickup,Dropoff," + BY_PLACE + "1 Elm St,Clinic,1,48.0,11,48.01,11,8:00,1\n"
    assert ends(requests_in(tmp_path, trips, network=network)) == [("south", "mid")]


@pytest.mark.parametrize(
    ("lat", "lon", "settings", "sign"),
    [
        (37.8, -122.4, {}, "-122.4 is no latitude of a town"),
        (40.7, -74.0, {}, "-74 is no latitude of a town"),
        (48.0, 11.0, {"depot": "48.1,11.1"}, "km from the depot or network"),
    ],
)
def test_swapped_coordinates_are_refused_until_an_option_settles_it(
    tmp_path, lat, lon, settings, sign
):
    trips = BY_PLACE + f"1,{lon},{lat},{lon},{lat},8:00,1\n"
    with pytest.raises(InputError, match=f"look swapped.*{sign}.*--set swap_lat_lon=true"):
        requests_in(tmp_path, trips, **settings)
    assert requests_in(tmp_path, trips, swap_lat_lon=True, **settings)[0].origin == f"{lat},{lon}"


def test_a_station_in_antarctica_can_be_insisted_on(tmp_path):
    trips = BY_PLACE + "1,-69.0,39.6,-69.0,39.5,8:00,1\n"
    assert requests_in(tmp_path, trips, swap_lat_lon=False)[0].origin == "-69.0,39.6"


def test_one_swapped_row_is_a_bad_row(tmp_path):
    trips = BY_PLACE + "1,48,11,48,11,8:00,1\n2,11,48,48,11,8:00,1\n3,48,11,48,11,8:00,1\n"
    with pytest.raises(InputError, match="row 3: origin_lat and origin_lon are swapped"):
        requests_in(tmp_path, trips)


ZONED = (
    "tpep_pickup_datetime,passenger_count,PULocationID,DOLocationID\n2024-01-05 08:00:00,1,4,07\n"
)
CENTROIDS = "LocationID;Zone name;Latitude;Longitude\n4;Old town;48,001;11\n07;Park;48,018;11\n"


def test_zones_lie_at_their_centroids(tmp_path, network):
    centroids = saved(tmp_path, CENTROIDS, "zones.csv")
    assert ends(requests_in(tmp_path, ZONED, centroids=centroids)) == [
        ("48.001,11.0", "48.018,11.0")
    ]
    on_roads = {"centroids": centroids, "network": network}
    assert ends(requests_in(tmp_path, ZONED, **on_roads)) == [("south", "north")]
    assert DataSettings(depot="07", centroids=centroids).depots == ("48.018,11.0",)
    assert DataSettings(depot=["07", "mid"], **on_roads).depots == ("north", "mid")
    with pytest.raises(InputError, match="row 2: unknown zone: destination 264 is not in"):
        requests_in(tmp_path, ZONED.replace(",07", ",264"), centroids=centroids)
    with pytest.raises(InputError, match="--centroids"):
        requests_in(tmp_path, ZONED)


def test_skipping_drops_what_a_fleet_that_serves_all_could_not(tmp_path, network, caplog):
    rows = "1,south,mid,8:00,1\n2,south,pit,8:00,1\n3,mid,north,8:00,5\n4,moon,mid,8:00,1\n"
    trips = saved(tmp_path, "id,origin,destination,time,passengers\n" + rows)
    sources = DataSettings(requests=trips, network=network, skip_bad_rows=True)
    assert [each.id for each in sources.read_requests(seats=4)] == ["1"]
    assert "skipped 3 bad rows of 4: row 3: destination pit is cut off" in caplog.text


TRIP_TABLE = """<NUMBER OF ZONES> 3
<TOTAL OD FLOW> 900.0
<END OF METADATA>

Origin 1
  1 : 500.0;  2 : 300.0;  3 : 0.0;
Origin 3
  1 : 100.0;
"""


def test_a_tntp_trip_table_gives_trips_in_proportion_to_its_flows(tmp_path):
    requests = requests_in(tmp_path, TRIP_TABLE, od_trips=4000, od_start="16:00", od_minutes=30)
    pairs = Counter(ends(requests))
    assert pairs.keys() == {("1", "2"), ("3", "1")}
    assert pairs["1", "2"] == pytest.approx(3000, abs=110)  # four standard deviations
    times = [each.earliest for each in requests]
    assert 960 <= min(times) < 961 < 989 < max(times) < 990


def test_drawn_days_repeat_and_differ(tmp_path):
    days = DataSettings(od_days=3).read_days(saved(tmp_path, TRIP_TABLE), TableRequirements())
    assert days["0"] == requests_in(tmp_path, TRIP_TABLE) != days["1"]
    assert days["0"] != requests_in(tmp_path, TRIP_TABLE, od_seed=1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TRIP_TABLE.partition("Origin 3")[0], "sum to 800.0, but its TOTAL OD FLOW is 900.0"),
        (TRIP_TABLE.replace("300.0", "many"), "row 6: flow 'many' is not a number"),
        (TRIP_TABLE.partition("Origin")[0], "is a TNTP network"),
    ],
)
def test_a_bad_trip_table_is_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        requests_in(tmp_path, content)


GRAPHML = """<?xml version='1.0' encoding='utf-8'?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d5" for="edge" attr.name="maxspeed" attr.type="string" />
  <key id="d4" for="edge" attr.name="speed_kph" attr.type="string" />
  <key id="d3" for="edge" attr.name="travel_time" attr.type="string" />
  <key id="d2" for="edge" attr.name="length" attr.type="string" />
  <key id="d1" for="node" attr.name="x" attr.type="string" />
  <key id="d0" for="node" attr.name="y" attr.type="string" />
  <graph edgedefault="directed">
    <node id="11"><data key="d0">48.0</data><data key="d1">11.0</data></node>
    <node id="12"><data key="d0">48.01</data><data key="d1">11.0</data></node>
    <node id="13"><data key="d0">48.02</data><data key="d1">11.0</data></node>
    <edge source="11" target="12" id="0"><data key="d2">9</data><data key="d3">90</data></edge>
    <edge source="11" target="12" id="1"><data key="d3">300</data></edge>
    <edge source="12" target="11" id="0"><data key="d2">1000</data><data key="d4">30</data></edge>
    <edge source="12" target="13" id="0">
      <data key="d2">1609.344</data><data key="d5">['10 mph', '30 mph']</data>
    </edge>
    <edge source="13" target="12" id="0"><data key="d2">4000</data></edge>
  </graph>
</graphml>
"""


def test_a_graphml_link_takes_its_time_or_its_length_at_the_best_known_speed(tmp_path, caplog):
    network = read_network(saved(tmp_path, GRAPHML, "town.graphml"), speed=60)
    times = {("11", "12"): 1.5, ("12", "11"): 2, ("12", "13"): 3, ("13", "12"): 4}
    assert network.links == pytest.approx(times)
    assert network.degrees["12"] == (48.01, 11.0)
    assert "1 links have no time or speed" in caplog.text


def test_an_undirected_or_projected_graph(tmp_path):
    content = GRAPHML.replace('"directed"', '"undirected"').replace(">48.", ">5320000.")
    network = read_network(saved(tmp_path, content, "town.graphml"))
    assert network.links["12", "11"] == 1.5
    assert (network.degrees, network.positions["11"]) == ({}, (11, 5320000))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRAPHML[:-200], "cut short"),
        (GRAPHML.replace(">90<", ">soon<"), "edge from 11 to 12: travel_time 'soon' is not"),
        (GRAPHML.replace('<data key="d2">4000</data>', ""), "neither travel_time"),
    ],
    ids=["cut", "word", "bare"],
)
def test_a_bad_graph_is_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_network(saved(tmp_path, content, "town.graphml"))


IN_SECONDS = [[tail, head, 60 * minutes] for tail, head, minutes in LINKS[1:]]


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (as_workbook(roads=LINKS), {}),
        (as_parquet(LINKS), {}),
        (as_gzip(LINKS), {}),
        (("Roads\r\n" + as_csv(LINKS, ";").replace(".", ",")).encode("utf-16"), {}),
        (as_csv([["Source", "Target", "Travel time (s)"], *reversed(IN_SECONDS)]), {}),
        (as_csv([["u", "v", "travel_time"], *IN_SECONDS]), {"link_unit": "seconds"}),
        (
            as_csv([["von", "nach", "dauer"], *LINKS[1:]]),
            {"columns": "from=von,to=nach,minutes=dauer"},
        ),
        (as_csv([*LINKS, ["a", "b", -1]]), {"skip_bad_rows": True}),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_a_link_table_reads_the_same_however_it_was_saved(tmp_path, content, settings):
    network = read_network(saved(tmp_path, content), ReadOptions(**settings))
    assert network.links == {(tail, head): minutes for tail, head, minutes in LINKS[1:]}


def test_a_matrix_in_a_workbook_whose_nodes_are_named_like_columns(tmp_path):
    rows = [[None, "A", "B", "time"], ["A", 0, 1, 2], ["B", 3, 0, 4], ["time", 5, 6, 0]]
    network = read_network(saved(tmp_path, as_workbook(times=rows)))
    assert network.minutes(["B", "A"]).tolist() == [[0, 3], [1, 0]]


FLEET = [
    ["Vehicle No", "Start Lat", "Start Lon", "Seats", "Shift start", "Shift end", "Cost"],
    ["02", 48.02, 11.0, 9, "10:00 PM", "6:00 AM", 40.5],
    ["01", 48.0, 11.0, 4, None, None, None],
]


@pytest.mark.parametrize(
    "content",
    [
        as_csv(FLEET),
        as_csv(FLEET, ";").replace(".", ",").encode("utf-16"),
        as_gzip(FLEET),
        as_parquet(FLEET),
        as_workbook(roads=LINKS, vehicles=FLEET),
    ],
    ids=["csv", "semicolons", "gzip", "parquet", "workbook"],
)
def test_a_fleet_table_reads_the_same_however_it_was_saved(tmp_path, network, content):
    sources = DataSettings(network=network)
    fleet = read_fleet(saved(tmp_path, content), sources.reading, sources.area(), coordinates=False)
    assert [(v.id, v.start, v.capacity, v.earliest, v.latest, v.cost) for v in fleet] == [
        ("01", "south", 4, None, None, None),
        ("02", "north", 9, 1320, 1800, 40.5),
    ]


def test_a_note_below_a_fleet_is_pointed_out(tmp_path, caplog):
    path, sources = saved(tmp_path, "id,capacity\nvan,4\nPrinted on Monday\n"), DataSettings()
    read_fleet(path, sources.reading, sources.area(), coordinates=False)
    assert "if it is a note, remove it: 3" in caplog.text


@needs_shared
def test_the_raw_taxi_export(caplog):
    path = SHARED / "data/tlc/yellow_tripdata_2015-01.csv"
    rows = [line.split(",") for line in path.read_text().splitlines()[1:]]
    good = [row for row in rows if all(float(row[at]) for at in (3, 5, 6, 9, 10))]
    with pytest.raises(InputError, match=f"Correct the {len(rows) - len(good)} bad rows"):
        DataSettings().read_days(path, TableRequirements())
    days = DataSettings(skip_bad_rows=True).read_days(path, TableRequirements())
    assert {day: len(trips) for day, trips in days.items()} == Counter(r[1][:10] for r in good)
    first = days["2015-01-15"][0]
    assert (first.origin, first.earliest) == ("40.7501106262207,-73.993896484375", 1145.65)
