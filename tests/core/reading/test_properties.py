"""Seeded properties of the readers, and a short fuzz run. `EXAMPLES` gives them more cases."""

import gzip
import re
from contextlib import suppress
from datetime import timedelta

from hypothesis import assume, given
from hypothesis import strategies as st

from flexride import InputError, inspect
from flexride.core.network_files import read_network
from flexride.core.reading.schemas import SCHEMAS
from flexride.core.requests import Request
from flexride.core.tables import parse_clock
from tests.core.reading.test_forms import FORMS
from tests.core.reading.test_networks import NETWORKS
from tests.core.reading.test_places import FLEET, GRAPHML, LINKS, TRIP_TABLE
from tests.core.reading.test_portals import EXPORTS
from tests.exports import as_csv, as_parquet, as_workbook, requests_in, saved
from tests.routing_support import CORDEAU, LI_LIM
from tests.support import SAMPLES

HEADER = ["id", "origin_lat", "origin_lon", "destination_lat", "destination_lon", "time", "pax"]

names = st.text("0179aéЖ東 ,;|'\"-.", min_size=1, max_size=6).filter(lambda t: t == t.strip())
lat, lon = st.floats(35, 35.5), st.floats(-85.5, -85)
trips = st.lists(
    st.tuples(names, lat, lon, lat, lon, st.integers(5 * 3600, 22 * 3600), st.integers(1, 9)),
    min_size=1,
    max_size=8,
    unique_by=lambda trip: trip[0],
)
NOTATIONS = [
    lambda s: f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}",
    lambda s: f"{(s // 3600 - 1) % 12 + 1}:{s // 60 % 60:02}:{s % 60:02} {'AP'[s >= 43200]}M",
    lambda s: f"25/12/2024 {s // 3600}:{s // 60 % 60:02}:{s % 60:02}",
    lambda s: f"{s / 86400:.8f}",
]


@st.composite
def saving(draw, rows):
    """The bytes of these rows in some format."""
    if (kind := draw(st.sampled_from(["text"] * 4 + ["workbook", "Parquet"]))) == "Parquet":
        return as_parquet(rows)
    titles = draw(st.sampled_from([[], [["Export"], []], [["By", "Office 4"]]]))
    if kind == "workbook":
        return as_workbook(table=titles + rows)
    delimiter = draw(st.sampled_from(",;\t|"))
    if delimiter == ";" and draw(st.booleans()):
        rows = [[str(c).replace(".", ",") if type(c) is float else c for c in row] for row in rows]
    padding, blank = [""] * draw(st.integers(0, 2)), draw(st.sampled_from([[], [[]]]))
    rows = [each for row in rows for each in ([*row, *padding], *blank)]
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = as_csv(titles + rows, delimiter, lineterminator=end, quoting=draw(st.integers(0, 1)))
    content = text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    return gzip.compress(content) if draw(st.booleans()) else content


def rounded(trip):
    """A workbook keeps 16 digits."""
    return [round(cell, 12) if type(cell) is float else cell for cell in trip]


@given(trips, st.data())
def test_trips_survive_any_way_of_saving_and_any_order(tmp_path, trips, data):
    trips, written = list(map(rounded, trips)), data.draw(st.sampled_from(NOTATIONS))
    rows = [[*trip[:5], written(trip[5]), trip[6]] for trip in data.draw(st.permutations(trips))]
    expected = []
    for name, a, b, c, d, second, size in sorted(trips, key=lambda t: (len(t[0].encode()), t[0])):
        time = parse_clock(str(timedelta(seconds=second)))
        expected.append(Request(name, f"{a},{b}", f"{c},{d}", time, time + 15, size))
    assert requests_in(tmp_path, data.draw(saving([HEADER, *rows]))) == expected


@given(trips, st.data())
def test_every_row_is_read_or_listed(tmp_path, trips, data):
    rows = [[*trip[:5], NOTATIONS[0](trip[5]), trip[6]] for trip in trips]
    spoilt = data.draw(st.sets(st.sampled_from(range(len(rows)))))
    for at in spoilt:
        junk = data.draw(st.sampled_from(["", "n/a", "#REF!", "nan", "inf", "-400", "1e400"]))
        rows[at][data.draw(st.integers(1, 5 if junk in ("", "nan") else 6))] = (
            junk  # A party may be empty.
        )
    found = inspect(saved(tmp_path, as_csv([HEADER, *rows])))
    listed = [row for fault in found["bad_rows"] for row in fault["rows"]]
    assert sorted(listed) == sorted(at + 2 for at in spoilt)
    assert found["requests"] == len(rows) - len(spoilt)


@given(
    st.dictionaries(st.tuples(names, names), st.floats(0, 99), min_size=1, max_size=8), st.data()
)
def test_links_survive_any_way_of_saving(tmp_path, links, data):
    assume(not any(re.search(r"\.0+$", node) for ends in links for node in ends))  # 1.0 is 1.
    links = {ends: round(minutes, 2) for ends, minutes in links.items()}
    rows = [["from", "to", "minutes"], *([*ends, minutes] for ends, minutes in links.items())]
    assert read_network(saved(tmp_path, data.draw(saving(rows)))).links == links


FILES = [*FORMS.values(), as_csv(FLEET), as_csv(LINKS), GRAPHML, TRIP_TABLE, ",a,b\na,0,1\nb,1,0\n"]
FILES += [*EXPORTS.values(), CORDEAU, LI_LIM, (SAMPLES / "plan-format-1.json").read_text()]


def damaged(content, data):
    content = content if isinstance(content, bytes) else content.encode()
    start = data.draw(st.integers(0, len(content)))
    end = data.draw(st.sampled_from([start, start + 1, start + 9, len(content)]))
    patch = data.draw(st.binary(max_size=3) | st.text('",;\n:/-.09e', max_size=3).map(str.encode))
    return content[:start] + patch + content[end:]


@given(st.sampled_from(range(len(FILES))), st.data())
def test_a_damaged_file_is_read_or_explained(tmp_path, number, data):
    with suppress(InputError):
        assert inspect(saved(tmp_path, damaged(FILES[number], data)))["kind"]


@given(st.sampled_from(sorted(NETWORKS)), st.data())
def test_a_damaged_network_is_read_or_explained(tmp_path, name, data):
    (folder := tmp_path / name).mkdir(exist_ok=True)
    hit = data.draw(st.sampled_from(sorted(files := NETWORKS[name])))
    paths = [
        saved(folder, damaged(content, data) if file == hit else content, file)
        for file, content in files.items()
    ]
    with suppress(InputError):
        network = read_network(paths[0])
        assert (network.minutes(network.nodes) >= 0).all()


ODD_CELLS = [
    *("", "0", "1", "2", "1.0", "-1", "7.05", "705", "1645", "35.1", "6900", "1e99", "9" * 30),
    *("nan", "inf", "a", "A", "\0", "٣", "false", "reservation", "DE:rural", "35,-85", "7 pm"),
    *("8:00", "999:59", "1710500700", "2024-03-10 01:59", "2024-11-03T01:30-05:00", "0001-01-01"),
    *("9999-12-31 23:59Z", "2024-03-10", "0.29513"),
]
ODD_SETTINGS = [
    *({}, {"skip_bad_rows": True}, {"timezone": "America/New_York"}, {"ignore_case": True}),
    *({"time_unit": unit} for unit in ("hhmm", "h.mm", "seconds", "days")),
    {"link_unit": "hours", "length_unit": "mi"},
]


@given(st.sampled_from(SCHEMAS), st.sampled_from(ODD_SETTINGS), st.data())
def test_a_table_of_odd_cells_is_read_or_explained(tmp_path, schema, settings, data):
    needed = [column for need in schema.needs for column in data.draw(st.sampled_from(need))]
    header = sorted({*needed, *data.draw(st.sets(st.sampled_from([*schema.columns]), max_size=4))})
    row = st.tuples(*[st.sampled_from(ODD_CELLS)] * len(header))
    path = saved(tmp_path, as_csv([header, *data.draw(st.lists(row, max_size=3))]))
    with suppress(InputError):
        assert inspect(path, **settings)["kind"]
