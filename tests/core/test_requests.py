import re

import pytest

from flexride import InputError
from flexride.core.reading.trips import TableRequirements
from flexride.core.requests import Request, read_requests, write_requests
from tests.support import instance_of, street

HEADER = "id,origin,destination,earliest,latest,passengers,kind\n"
CLEAN = HEADER + "007,B,C,07:05:30,07:20:00,2,reservation\nx,C,A,25:10:00,25:15:00,1,immediate\n"
EXPECTED = [Request("x", "C", "A", 1510, 1515), Request("007", "B", "C", 425.5, 440, 2, True)]


def read(tmp_path, content, **options):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_requests(tmp_path / "t.csv", **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace("07:05:30", "425,5"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n\n"),
        "Trips of Monday\n\n" + CLEAN.replace(HEADER, HEADER.upper()),
        CLEAN.replace("07:20:00", "7:20 AM").replace("reservation", "Reservation"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == EXPECTED


def test_noon_and_midnight_on_the_twelve_hour_clock(tmp_path):
    [request] = read(tmp_path, HEADER + "1,A,B,12:05 AM,12:05 PM,1,immediate\n")
    assert (request.earliest, request.latest) == (5, 725)


def test_one_time_and_coordinates(tmp_path):
    columns = "id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers\n"
    requests = read(
        tmp_path, columns + "1,35.10,-85,35.2,-85.3,8:00,1\n", needs=TableRequirements(window=10)
    )
    assert requests == [Request("1", "35.1,-85.0", "35.2,-85.3", 480, 490)]


def test_one_of_several_days_must_be_chosen(tmp_path):
    table = "id,origin,destination,time,passengers,day\n1,A,B,8:00,1,mon\n2,A,B,8:00,1,tue\n"
    assert [request.id for request in read(tmp_path, table, day="tue")] == ["2"]
    with pytest.raises(InputError, match="--day: mon, tue"):
        read(tmp_path, table)


def test_written_requests_read_back(tmp_path):
    requests = [*EXPECTED, Request('a "b", c', "1.5,2.5", "B", 0, 600.125)]
    write_requests(tmp_path / "t.csv", requests)
    assert read_requests(tmp_path / "t.csv") == requests


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,Z,C,7:00,7:10,1,immediate", "unknown node: origin Z"),
        ("2,B,island,7:00,7:10,1,immediate", "island is unreachable: no path leads from A"),
        ("2,trap,C,7:00,7:10,1,immediate", "trap is unreachable: no path leads from trap to A"),
        ("2,B,C,7:00,7:10,11,immediate", "11 passengers, and the largest vehicle has 10 seats"),
        ("2,B,C,7:10,7:00,1,immediate", "latest 07:00:00 is before earliest 07:10:00"),
        ("1,B,C,7:00,7:10,1,immediate", "duplicate id 1, already used by row 2"),
        ("2,B,C,7:00,7:10,0,immediate", "passengers 0 is below 1"),
        ("2,B,C,7:00,7:10,1.5,immediate", "passengers 1.5 is not a whole number"),
        ("2,B,C,0705,0715,1,immediate", "earliest '0705' is not a time"),
        ("2,B,C,7:61,8:10,1,immediate", "earliest '7:61' is not a time"),
        ("2,B,C,7:00,7:10,1,urgent", "kind 'urgent' is neither"),
        ("2,B,,7:00,7:10,1,immediate", "destination is empty"),
        ("2,B,C,7:00,7:10,1,immediate,9", "has 8 cells"),
        ('2,B,C,7:00,7:10,1,"immediate\n3,B,C,7:00,7:10,1,immediate', "a quote is not closed"),
    ],
)
def test_a_bad_row_is_named_with_its_file_and_cause(tmp_path, row, cause):
    settings = street(tmp_path)
    with settings["network"].open("a") as links:
        links.write("island,A,1\nA,trap,1\n")
    settings["requests"].write_text(f"{HEADER}1,B,C,7:00,7:10,1,immediate\n\n{row}\n")
    with pytest.raises(InputError, match=rf"trips\.csv, row 4: .*{re.escape(cause)}"):
        instance_of(settings)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("kind", "mode"), "row 2: column 'mode' marks reservations"),
        (
            "id,origin,destination,time,passengers,date\n1,A,B,5,1,mon\n2,A,B,5,1,tue",
            "choose one of its days with --day: mon, tue",
        ),
        (HEADER, "has no requests"),
        (HEADER + "a,1,2,5,9,1,immediate\nTotal,1,2,5,9,1,", "row 3: looks like a row of totals"),
        (CLEAN.replace("passengers", "qty"), "needs passengers; if 'qty' is that, use --columns"),
        (CLEAN.replace("kind", "origin"), "column origin appears twice"),
        (CLEAN.replace("x,", "\0,"), "row 3: id has a NUL byte"),
        ("", "is empty"),
    ],
)
def test_a_bad_table_is_explained(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)
