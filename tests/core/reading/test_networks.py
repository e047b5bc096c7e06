"""One small road network, in each form that planners have it in."""

import json
import math

import pytest

from flexride import InputError, inspect
from flexride.core.network_files import read_network
from flexride.core.reading.options import ReadOptions
from flexride.core.reading.speeds import parse_speed
from tests.core.reading.test_places import GRAPHML
from tests.exports import as_zip, saved

# Node 2 is 2.2 km north of node 1, and 3 as far again. Each two-way road has 3 km and 3 minutes.
MINUTES = [[0, 3, 6], [3, 0, 3], [6, 3, 0]]
ROADS = [(1, 2), (2, 1), (2, 3), (3, 2)]
LATITUDES = {1: 48.0, 2: 48.02, 3: 48.04}


def roads(header, row, ends=ROADS):
    return "\n".join([header, *(row.format(*pair) for pair in ends)]) + "\n"


def nodes(header, row="{0},11.5,{1}"):
    return roads(header, row, LATITUDES.items())


def tntp(length, time, speed, header="init term capacity length free_flow_time b power speed"):
    start = f"<NUMBER OF LINKS> 4\n<END OF METADATA>\n~ {header}"
    return roads(start, f"{{0}} {{1}} 900 {length} {time} 0.15 4 {speed} ;")


def gmns(length, speed, config=None):
    header = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,allowed_uses"
    links = roads(header, f"{{0}},{{0}},{{1}},false,{length},{speed},900,auto;bike", ROADS[::2])
    return {
        "link.csv": links + f"9,1,3,false,{length},{speed},0,walk;bike\n",
        "node.csv": nodes("node_id,x_coord,y_coord,zone_id", "{0},11.5,{1},7"),
    } | ({"config.csv": f"dataset_name,long_length,speed\nvale,{config}\n"} if config else {})


OSRM = {
    "code": "Ok",
    "durations": [[60 * minutes for minutes in row] for row in MINUTES],
    **{
        end: [{"name": "", "location": [11.5, lat]} for lat in LATITUDES.values()]
        for end in ("sources", "destinations")
    },
}
XY, OSM_NODES = nodes("id,x,y"), nodes("osmid,y,x,street_count", "{0},{1},11.5,2")
TNTP_NODES = nodes("", "{0}\t11.5\t{1}\t;")

# The first file is the network.
NETWORKS = {
    "TNTP in hours": {"v_net.tntp": tntp(3, 0.05, 60), "v_node.tntp": "Node X Y ;" + TNTP_NODES},
    "TNTP in seconds": {"v_net.tntp": tntp(3000, 180, 60), "v_node.tntp": TNTP_NODES},
    "TNTP in m and s": {"v_net.tntp": tntp(3000, 180, 16.7), "v_node.tntp": "~ n x y" + TNTP_NODES},
    "TNTP in feet": {"v_net.tntp": tntp(9843, 3, 3281), "v_node.tntp": TNTP_NODES},
    "TNTP with a unit in its header": {
        "V_Net.tntp": tntp(0, 0.05, 0, "Tail Head Capacity Length Free Flow Time (h)"),
        "V_Node.tntp": nodes("node lat lon", "{0} {1} 11.5"),
    },
    "GMNS in km": gmns(3, 60, "km,kph"),
    "GMNS in metres": gmns(3000, 60, "meter,km/h"),
    "GMNS in miles": gmns(2, 40, "mile,mph"),
    "GMNS without units": gmns(3000, 60),
    "GMNS with direction flags": {
        "link.csv": "from_node_id,to_node_id,dir_flag,minutes\n1,2,0,3\n2,3,1,3\n2,3,-1,3\n",
        "node.csv": XY,
    },
    "OSMnx with times": {
        "edges.csv": roads("u,v,key,oneway,length,travel_time", "{0},{1},0,False,3000,180.0"),
        "nodes.csv": OSM_NODES,
    },
    "OSMnx with speed limits": {
        "vale_edges.csv": roads("u,v,osmid,maxspeed,length", "{0},{1},5,\"['50', '70']\",3000"),
        "vale_nodes.csv": OSM_NODES,
    },
    "two-way links": {
        "links.csv": roads("from,to,length_km,speed,Two way", "{0},{1},3,60,Y", ROADS[::2]),
        "nodes.csv": XY.replace("\n1,", "\n1.0,"),
    },
    "zipped links": {
        "links.zip": as_zip({"links.csv": roads("from,to,minutes", "{0},{1},3")}),
        "nodes.csv": XY,
    },
    "matrix in another order": {"m.csv": ",1,2,3\n3,6,3,0\n1.0,0,3,6\n2,3,0,3\n", "nodes.csv": XY},
    "half a matrix": {"m.csv": "seconds,1,2,3\n1,,180,360\n2,,,180\n3,,,\n", "nodes.csv": XY},
    "OSRM": {"table.json": json.dumps(OSRM)},
}


def network_of(folder, files, **settings):
    paths = [saved(folder, content, name) for name, content in files.items()]
    return read_network(paths[0], ReadOptions(**settings))


@pytest.mark.parametrize("form", NETWORKS)
def test_every_form_gives_the_same_roads_in_the_same_places(tmp_path, form):
    network = network_of(tmp_path, NETWORKS[form])
    assert network.minutes(network.nodes).round(9).tolist() == MINUTES
    assert [network.degrees[node] for node in network.nodes] == [
        (lat, 11.5) for lat in LATITUDES.values()
    ]
    found = inspect(tmp_path / next(iter(NETWORKS[form])))
    assert (found["kind"], found["nodes"]) == ("network", 3)


def test_a_folder_stands_for_its_link_table(tmp_path):
    with pytest.raises(InputError, match=r"without a link\.csv"):
        read_network(tmp_path)
    links = network_of(tmp_path, NETWORKS["GMNS in km"]).links
    assert read_network(tmp_path).links == links
    assert inspect(tmp_path)["links"] == 4


@pytest.mark.parametrize(
    ("form", "said"),
    [("TNTP in hours", "its times are hours"), ("GMNS without units", "its lengths are in m;")],
)
def test_a_unit_that_was_worked_out_is_said(tmp_path, caplog, form, said):
    network_of(tmp_path, NETWORKS[form])
    assert said in caplog.text


IN_SECONDS = ",1,2,3\n1,0,{0},{0}\n2,{0},0,{0}\n3,{0},{0},0\n"


@pytest.mark.parametrize(
    ("files", "cause", "setting"),
    [
        ({"v_net.tntp": tntp(3, 0.05, 0)}, "no vehicle's speed", {"link_unit": "hours"}),
        ({"v_net.tntp": tntp(3, 180, 0)}, "no vehicle's speed", {"link_unit": "seconds"}),
        (
            {"v_net.tntp": tntp(0, 0.05, 0), "v_node.tntp": TNTP_NODES},
            "2,668.7 km/h",
            {"link_unit": "hours"},
        ),
        ({"m.csv": IN_SECONDS.format(180), "nodes.csv": XY}, "0.7 km/h", {"link_unit": "seconds"}),
        ({"link.csv": gmns(3, 60)["link.csv"]}, "length has no unit", {"length_unit": "km"}),
        (gmns(3000, 60, "km,kph"), "places suggest m", {"length_unit": "m"}),
        (gmns(3, 60, "league,kph"), "no known unit", {"length_unit": "km"}),
    ],
    ids=range(7),
)
def test_a_doubtful_unit_is_refused_until_it_is_named(tmp_path, files, cause, setting):
    with pytest.raises(InputError, match=f"{cause}.*--set {next(iter(setting))}="):
        network_of(tmp_path, files)
    assert network_of(tmp_path, files, **setting).minutes("12")[0, 1] == pytest.approx(3)


def test_a_matrix_of_many_hours_is_not_taken_for_minutes(tmp_path):
    with pytest.raises(InputError, match=r"would be 10\.0 hours.*link_unit"):
        network_of(tmp_path, {"m.csv": IN_SECONDS.format(600)})


def test_a_stated_unit_that_the_places_contradict_gets_a_warning(tmp_path, caplog):
    network_of(tmp_path, {"links.csv": roads("from,to,minutes", "{0},{1},180"), "nodes.csv": XY})
    assert "0.7 km/h between its nodes" in caplog.text


def test_tntp_nodes_may_have_any_numbers(tmp_path):
    large = 2**60 + 1  # which a float would round
    text = f"<NUMBER OF LINKS> 2\n<END OF METADATA>\n0 {large} 9 1 2 ;\n{large} 70 9 1 3 ;\n"
    assert network_of(tmp_path, {"v_net.tntp": text}).links == {
        ("0", str(large)): 2,
        (str(large), "70"): 3,
    }


@pytest.mark.parametrize("cell", ["", "null", "NaN", "NA", "inf", "-"])
def test_a_matrix_may_have_no_route(tmp_path, caplog, cell):
    text = f",a,b,c\na,0,5,{cell}\nb,6,0,{cell}\nc,1,{cell},0\n"
    network = network_of(tmp_path, {"m.csv": text})
    assert network.minutes("abc").tolist() == [[0, 5, math.inf], [6, 0, math.inf], [1, math.inf, 0]]
    assert network.main_component == ["a", "b"]
    assert "no route, for 3 pairs of places, such as from a to c" in caplog.text


def test_a_reply_of_osrm_may_have_only_durations_with_gaps(tmp_path):
    network = network_of(tmp_path, {"t.json": '{"durations": [[0, 90], [null, 0]]}'})
    assert network.minutes("01").tolist() == [[0, 1.5], [math.inf, 0]]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"code": "NoTable", "message": "No table found"}, "OSRM's error NoTable: No table found"),
        ({"code": "Ok", "distances": [[0]]}, "annotations=duration"),
        (OSRM | {"durations": OSRM["durations"][:2]}, "must be the same places"),
        (OSRM | {"destinations": OSRM["sources"][::-1]}, "must be the same places"),
        (OSRM | {"durations": [[0], [1, 2]]}, "not as OSRM writes them"),
    ],
    ids=range(5),
)
def test_another_reply_of_osrm_is_explained(tmp_path, reply, message):
    with pytest.raises(InputError, match=message):
        network_of(tmp_path, {"t.json": json.dumps(reply)})


@pytest.mark.parametrize("points", ["0,0 1,1.5", "20,30 21,31", "500000.5,5300000 500900,5300100"])
def test_a_grid_or_a_projection_is_not_taken_for_degrees(tmp_path, points):
    table = "id,x,y\n1,{}\n2,{}\n".format(*points.split())
    network = network_of(tmp_path, {"links.csv": "from,to,minutes\n1,2,3\n", "nodes.csv": table})
    assert (len(network.positions), network.degrees) == (2, {})


@pytest.mark.parametrize(
    ("text", "kph"),
    [
        ("DE:rural", 100),
        ("FR:rural", 80),
        ("RO:urban", 50),
        ("DE:zone30", 30),
        ("DE:zone:20", 20),
        ("7,5", 7.5),
        ("30;50", 40),
        ("['30', 'DE:urban']", 40),
        ("25 mph", 40.2336),
        ("50 km/h", 50),
        *((text, None) for text in ("none", "signals", "nan", "0", "-1", "")),
    ],
)
def test_speeds_as_openstreetmap_writes_them(text, kph):
    assert parse_speed(text) == pytest.approx(kph)


def test_graphml_may_have_decimal_commas_and_implied_speeds(tmp_path):
    content = GRAPHML.replace(">30<", ">7,5<").replace("['10 mph', '30 mph']", "DE:rural")
    links = network_of(tmp_path, {"g.graphml": content.replace("1609.344", "2500,0")}).links
    assert (links["12", "11"], links["12", "13"]) == pytest.approx((8, 1.5))
