import math

import numpy as np
import pytest

from flexride import InputError
from flexride.core.network import Network
from flexride.core.network_files import read_network
from flexride.core.sioux_falls import sioux_falls
from tests.support import SHARED, needs_shared

TNTP = """<NUMBER OF NODES> 4
<FIRST THRU NODE> 2
<NUMBER OF LINKS> 4
<END OF METADATA>

~ init_node term_node capacity length free_flow_time ;
  2 1 900 1 1.0 ;
  1 3 900 1 1.5 ;
  2 4 900 1 5.0 ;
  4 3 900 1 5.0 ;
"""


def read(tmp_path, text, name="network.csv"):
    (tmp_path / name).write_text(text)
    return read_network(tmp_path / name)


def test_links_are_one_way_and_the_quickest_of_parallel_ones_counts(tmp_path):
    network = read(tmp_path, "from,to,seconds\na,b,120\na,b,60\nb,c,0\na,c,600\n")
    inf = math.inf
    assert network.minutes("abc").tolist() == [[0, 1, 1], [inf, 0, 0], [inf, inf, 0]]


def test_a_path_may_start_or_end_at_a_tntp_zone_but_not_pass_through(tmp_path):
    travel = read(tmp_path, TNTP, "town_net.tntp").minutes(["1", "2", "3"])
    assert (travel[1, 0], travel[0, 2], travel[1, 2], travel[0, 0]) == (1, 1.5, 10, 0)


def test_a_matrix_is_taken_as_it_is(tmp_path):
    network = read(tmp_path, "from/to,x,y,z\nx,0,1,9\ny,2,0,1\nz,3,4,0\n")
    assert network.minutes("zx").tolist() == [[0, 3], [9, 0]]


def test_a_degree_of_latitude_is_111_km():
    network = Network.from_coordinates(["35.0,-85.0", "36.0,-85.0"], detour=1.3, speed=40)
    assert network.minutes(network.nodes)[0, 1] == pytest.approx(111.195 * 1.3 / 40 * 60, rel=1e-5)


def test_positions_come_from_the_node_table_beside_the_links(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,x,y\na,0,1\nb,2,3\n")
    assert read(tmp_path, "from,to,minutes\na,b,1\n").positions == {"a": (0, 1), "b": (2, 3)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,minutes\na,b,1\nb,a,-1\n", "row 3: minutes -1 is below 0"),
        ("from,to,minutes\na,b,soon\n", "row 2: minutes 'soon' is not a number"),
        ("from,to,time\na,b,1\n", "column time has no unit; name it with --set link_unit="),
        ("from,to,km\na,b,1\nb,a,1\n", "needs from, to, seconds or from, to, minutes"),
        ("from,to,minutes\n", "has no links"),
        (",x,y\nx,0,1\nz,1,0\n", "row 3: expected node y"),
        (",x,y\nx,0,1\ny,1\n", "row 3: column 3 is empty"),
        (",x,y,z\nx,0,1,1\ny,1,0,1\n", "3 nodes in its header but 2 rows"),
        (TNTP.replace("  4 3 900 1 5.0 ;\n", ""), "has 3 links, but its NUMBER OF LINKS is 4"),
        (TNTP.replace("1.5", "x"), "row 8: free_flow_time 'x' is not a number"),
        ("", "is empty"),
        ("here,there,time\na,b,1\n", "is neither a link table"),
    ],
)
def test_a_bad_network_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"network\.csv.*{message}"):
        read(tmp_path, text)


@needs_shared
def test_the_built_in_network_is_the_published_one():
    published, nodes = read_network(SHARED / "data/tntp/SiouxFalls_net.tntp"), sioux_falls().nodes
    assert np.array_equal(published.minutes(nodes), sioux_falls().minutes(nodes))
    assert len(published.positions) == 24


def test_an_unrelated_node_table_is_passed_over_with_a_warning(tmp_path, caplog):
    (tmp_path / "nodes.csv").write_text("name,easting,northing\na,0,1\n")
    assert read(tmp_path, "from,to,minutes\na,b,1\n").positions == {}
    assert "nodes.csv" in caplog.text
