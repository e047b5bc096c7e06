"""A request table means the same however it was saved."""

import csv
import gzip
import io
import re
from datetime import timedelta

import pytest
import xlsxwriter

from flexride import InputError
from flexride.core.requests import Request
from tests.exports import as_csv, as_gzip, as_parquet, as_workbook, requests_in

HEADER = [
    "id",
    "origin_lat",
    "origin_lon",
    "destination_lat",
    "destination_lon",
    "time",
    "passengers",
]
ROWS = [
    ["007", 35.02582319133544, -85.25, 35.125, -85.5, "07:05:30", 2],
    ["José", 35.125, -85.5, 35.0, -85.0, "25:10:00", 1],
]
TABLE = [HEADER, *ROWS]
CLEAN = as_csv(TABLE)
EXPECTED = [
    Request("007", "35.02582319133544,-85.25", "35.125,-85.5", 425.5, 440.5, 2),
    Request("José", "35.125,-85.5", "35.0,-85.0", 1510, 1525),
]
TITLES = [["Trips of Monday"], ["Date", "Time", "By"], ["today", "8:00", "Dispatch"], []]
TYPED = [
    [*ROWS[0][:5], timedelta(minutes=425.5), 2.0],
    [*ROWS[1][:5], timedelta(minutes=1510), 1.0],
]


def headed(names):
    return as_csv([names.split(","), *ROWS])


FORMS = {
    "tabs": as_csv(TABLE, "\t"),
    "bars": as_csv(TABLE, "|"),
    "gzip": as_gzip(TABLE),
    "gzip of UTF-16 with tabs": gzip.compress(as_csv(TABLE, "\t").encode("utf-16")),
    "workbook": as_workbook(trips=TABLE),
    "workbook with durations": as_workbook(trips=[HEADER, *TYPED]),
    "workbook with titles": as_workbook(trips=[[], *TITLES, *([None, *row] for row in TABLE)]),
    "workbook with other sheets": as_workbook(notes=TITLES, empty=[], trips=TABLE),
    "workbook of text": as_workbook(trips=[list(map(str, row)) for row in TABLE]),
    "Parquet": as_parquet(TABLE),
    "Parquet with durations": as_parquet([HEADER, *TYPED]),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-16, big-endian": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decimal commas": as_csv(TABLE, ";").replace(".", ","),
    "decimal commas with tabs": as_csv(TABLE, "\t").replace(".", ","),
    "decimal commas in quotes": as_csv([[str(c).replace(".", ",") for c in r] for r in TABLE]),
    "a line that names the separator": "sep=;\n" + as_csv(TABLE, ";"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 1).removesuffix("\n"),
    "titles": as_csv(TITLES + TABLE),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,,,,\n"),
    "empty columns": CLEAN.replace("\n", ",,,\n"),
    "empty columns below the header only": as_csv([HEADER, *([*row, "", ""] for row in ROWS)]),
    "an index column": as_csv([["", *HEADER], *([at, *row] for at, row in enumerate(ROWS))]),
    "all in quotes": as_csv(TABLE, quoting=csv.QUOTE_ALL),
    "spaces before quotes": as_csv(TABLE, quoting=csv.QUOTE_ALL).replace(",", ", "),
    "notes of two lines": as_csv([[*HEADER, "note"], *([*row, 'ring\n"twice"'] for row in ROWS)]),
    "an id kept from the spreadsheet": CLEAN.replace("007", '="007"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "unsorted rows": as_csv([HEADER, *reversed(ROWS)]),
    "columns in another order": as_csv([row[::-1] for row in TABLE]),
    "header in capitals": headed(",".join(HEADER).upper()),
    "header in words": headed(
        " ID ,Origin Lat,Origin-Lon,DestinationLat,Destination  Lon,Time,Pax"
    ),
    "synonyms": headed("Trip #,Pickup Latitude,pickup_lng,DO_LAT,Drop-off Long,Pickup Time,Riders"),
    "more synonyms": headed(
        "booking_id,lat_from,lon_from,to_lat,to_lon,Requested time (h:m),Seats"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    assert requests_in(tmp_path, FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    ("name", "code_page"),
    [
        ("Müller-Straße à côté", "cp1252"),
        ("Улица Ленина, остановка возле большого магазина", "cp1251"),
        ("東京駅の八重洲口にあるバス停留所", "cp932"),
    ],
)
def test_a_legacy_code_page_is_told_and_named(tmp_path, caplog, name, code_page):
    content = as_csv([HEADER, [name, *ROWS[0][1:]]]).encode(code_page)
    assert requests_in(tmp_path, content)[0].id == name
    assert f"was read as {code_page}" in caplog.text


def test_a_code_page_can_be_named(tmp_path, caplog):
    content = CLEAN.replace("José", "Dvořák").encode("cp1250")
    assert requests_in(tmp_path, content, encoding="cp1250")[1].id == "Dvořák"
    assert not caplog.text
    with pytest.raises(InputError, match="row 3: is not utf-8 text"):
        requests_in(tmp_path, content, encoding="utf-8")


GERMAN = headed("Nr.,Breite A,Länge A,Breite B,Länge B,Abfahrt,Personen")
NAMED = dict(zip(HEADER, GERMAN.partition("\n")[0].split(","), strict=True))


@pytest.mark.parametrize(
    "columns",
    [
        NAMED,
        [f"{ours}={theirs.upper()}" for ours, theirs in NAMED.items()],
        ",".join(f"{ours}={theirs}" for ours, theirs in NAMED.items()),
        [f"{theirs}={ours}" for ours, theirs in NAMED.items()],
    ],
)
def test_columns_maps_the_rest(tmp_path, columns):
    assert requests_in(tmp_path, "Fahrten\n" + GERMAN, columns=columns) == EXPECTED


TWO_TIMES = as_csv([[*HEADER[:5], "Pickup time", "pax", "Requested time"], [*ROWS[0], "7:00"]])
TWO_SHEETS = as_workbook(monday=TABLE, tuesday=TABLE[:2])


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (GERMAN, {}, 'among its columns Nr., Breite A, .* --columns "origin_lat=NAME"'),
        (CLEAN, {"columns": "kind=Sort"}, "has no column 'Sort' for kind"),
        (CLEAN, {"columns": "orign=From"}, "unknown column 'orign'; did you mean 'origin'"),
        (CLEAN, {"columns": "origin"}, "has no ="),
        (TWO_TIMES, {}, "both 'Pickup time' and 'Requested time' could be time; .* --columns"),
        (TWO_SHEETS, {}, "--set sheet=NAME: monday, tuesday"),
        (TWO_SHEETS, {"sheet": "friday"}, "has no sheet 'friday'"),
        (CLEAN, {"encoding": "klingon"}, "code page such as"),
        (as_gzip(TABLE)[:-12], {}, "cut short"),
        (as_workbook(trips=TABLE)[:-200], {}, "cut short"),
        (as_parquet(TABLE)[:-20], {}, "cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "is not text"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_cannot_be_settled_is_explained(tmp_path, content, settings, message):
    with pytest.raises(InputError, match=message):
        requests_in(tmp_path, content, **settings)


def test_the_options_that_messages_name_settle_them(tmp_path):
    assert requests_in(tmp_path, TWO_TIMES, columns="time=Requested time")[0].earliest == 420
    assert requests_in(tmp_path, TWO_SHEETS, sheet="tuesday") == EXPECTED[:1]


def test_a_mark_that_may_group_thousands_is_not_guessed(tmp_path):
    table = as_csv([[*HEADER, "penalty"], [*ROWS[0], "X"]], ";").replace(".", ",")
    table = table.replace("X", "1.500")
    with pytest.raises(InputError, match=r"row 2: penalty 1\.500 is ambiguous.*decimal=comma"):
        requests_in(tmp_path, table, ["penalty"])
    [request] = requests_in(tmp_path, table, ["penalty"], decimal="comma")
    assert request.row.amount("penalty") == 1500


@pytest.mark.parametrize("cell", ["1,250.5", "1.250,5", "1\N{NO-BREAK SPACE}250,5", "1'250.5"])
def test_grouped_digits_that_are_plain(tmp_path, cell):
    [request] = requests_in(tmp_path, as_csv([[*HEADER, "penalty"], [*ROWS[0], cell]]), ["penalty"])
    assert request.row.amount("penalty") == 1250.5


def test_an_error_in_a_workbook_is_pointed_out(tmp_path, caplog):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEADER, "penalty"])
        sheet.write_row(1, 0, ROWS[0])
        sheet.write_formula(1, len(HEADER), "=1/0", None, "#DIV/0!")
    assert requests_in(tmp_path, content.getvalue(), ["penalty"]) == EXPECTED[:1]
    assert "count as empty, and it has 1" in caplog.text


def test_without_ids_or_passengers_trips_are_numbered_single_riders(tmp_path, caplog):
    requests = requests_in(tmp_path, as_csv([row[1:6] for row in TABLE]))
    assert [(each.id, each.passengers) for each in requests] == [("1", 1), ("2", 1)]
    assert "numbered from 1" in caplog.text
    assert "each trip takes one seat" in caplog.text


@pytest.mark.parametrize(("cell", "reserved"), [("Reservation", True), ("wheelchair", False)])
def test_a_type_column_is_the_kind_only_if_it_says_so(tmp_path, cell, reserved):
    [request] = requests_in(tmp_path, as_csv([[*HEADER, "Type"], [*ROWS[0], cell]]))
    assert request.reserved == reserved


BAD = [
    ["a", *ROWS[0][1:5], "soon", 1],
    ["b", 0, 0, *ROWS[0][3:]],
    ["c", 0, 0, *ROWS[0][3:]],
    ROWS[0],
    ["d", *ROWS[0][1:6], 0],
    ["Total"],
]
TOLD = (
    r"row 4: time 'soon' is not a time.*; row 5: origin_lat and origin_lon are 0, 0: no place "
    r"\(likewise row 6\); row 7: duplicate id 007, already used by row 2; row 8: passengers 0 is "
    r"below 1; row 9: time is empty"
)


@pytest.mark.parametrize("save", [as_csv, lambda rows: as_workbook(trips=rows)])
def test_bad_rows_stop_the_reading_or_are_counted_and_listed(tmp_path, caplog, save):
    with pytest.raises(InputError, match=rf"{TOLD}\. Correct the 6 bad rows, or use --skip-bad"):
        requests_in(tmp_path, save(TABLE + BAD))
    assert requests_in(tmp_path, save(TABLE + BAD), skip_bad_rows=True) == EXPECTED
    assert re.search(f"skipped 6 bad rows of 8: {TOLD}", caplog.text)


def test_rows_keep_their_line_numbers_below_a_cell_of_two_lines(tmp_path):
    rows = [[*HEADER, "note"], [*ROWS[0], "ring\ntwice"], [], BAD[0]]
    with pytest.raises(InputError, match="row 5: time 'soon'"):
        requests_in(tmp_path, as_csv(rows))


def test_a_bad_row_of_another_day_does_not_stop_this_one(tmp_path):
    table = as_csv([[*HEADER, "day"], [*ROWS[0], "mon"], [*BAD[0], "tue"]])
    assert requests_in(tmp_path, table, day="mon") == EXPECTED[:1]


def test_the_order_of_rows_can_be_kept(tmp_path):
    assert requests_in(tmp_path, FORMS["unsorted rows"], sort_rows=False) == EXPECTED[::-1]
