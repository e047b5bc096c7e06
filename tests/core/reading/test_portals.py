"""Trips as city data portals, bike-share systems and the TLC publish them."""

import bz2
import lzma

import pytest

from flexride import InputError, inspect
from tests.core.reading.test_forms import CLEAN, EXPECTED, TABLE
from tests.exports import as_csv, as_parquet, as_zip, requests_in, saved

ZONES = "id,lat,lon\n4,41.9,-87.6\n7,41.8,-87.7\n"
# In each, one person goes from zone 4 to zone 7 at nine on 14 March 2024.
EXPORTS = {
    "city taxis": (
        "Trip ID,Taxi ID,Trip Start Timestamp,Trip End Timestamp,Trip Seconds,Trip Miles,"
        "Pickup Community Area,Dropoff Community Area,Fare,Tips,Trips Pooled,"
        "Pickup Centroid Latitude,Pickup Centroid Longitude,Pickup Centroid Location,"
        "Dropoff Centroid Latitude,Dropoff Centroid Longitude\n"
        "a,x,03/14/2024 09:00:00 AM,03/14/2024 09:15:00 AM,90,8,4,7,25,0,1,"
        "41.9,-87.6,POINT (-87.6 41.9),41.8,-87.7\n"
    ),
    "city rides": (
        "ride_id,started_on,start_location_lat,start_location_long,end_location_lat,"
        "end_location_long,driver_rating\na,2024-03-14 09:00:00 UTC,41.9,-87.6,41.8,-87.7,5\n"
    ),
    "bikes": (
        "ride_id,rideable_type,started_at,ended_at,start_station_name,start_station_id,"
        "end_station_name,end_station_id,start_lat,start_lng,end_lat,end_lng,member_casual\n"
        "a,classic,2024-03-14 09:00:00.000,2024-03-14 09:20:00.000,Mill,4,Quay,7,"
        "41.9,-87.6,41.8,-87.7,member\n"
    ),
    "older bikes": (
        "tripduration,starttime,stoptime,start station id,start station latitude,"
        "start station longitude,end station id,end station latitude,end station longitude,"
        "bikeid,birth year,gender\n"
        "95,3/14/2024 09:00:00,3/14/2024 09:01:35,4,41.9,-87.6,7,41.8,-87.7,17012,1980,2\n"
    ),
    "bikes by station": (
        "Rental Id,Duration,End Date,EndStation Id,EndStation Name,Start Date,StartStation Id\n"
        "a,60,14/03/2024 09:01,7,Quay,14/03/2024 09:00,4\n"
    ),
    "for-hire vehicles": (
        "dispatching_base_num,pickup_datetime,dropOff_datetime,PUlocationID,DOlocationID,SR_Flag\n"
        "B1,2024-03-14 09:00:00,2024-03-14 09:20:00,4.0,7.0,1\n"
    ),
    "high-volume for-hire vehicles": (
        "hvfhs_license_num,dispatching_base_num,request_datetime,pickup_datetime,PULocationID,"
        "DOLocationID,trip_miles,trip_time,tolls,tips,bcf,shared_request_flag\n"
        "HV3,B1,2024-03-14 09:00:00,2024-03-14 09:06:00,4,7,8,1200,0,2,0,N\n"
    ),
    "taxis without a party": (
        "VendorID,lpep_pickup_datetime,PULocationID,DOLocationID,passenger_count\n"
        "2,2024-03-14 09:00:00,4,7,\n"
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_a_public_export_needs_no_column_names(tmp_path, export):
    content, zones = EXPORTS[export], {"centroids": saved(tmp_path, ZONES, "zones.csv")}
    for settings in (zones, {}) if "41.9" in content else (zones,):
        [trip] = requests_in(tmp_path, content, day="2024-03-14", **settings)
        assert (trip.origin, trip.destination) == ("41.9,-87.6", "41.8,-87.7")
        assert (trip.earliest, trip.passengers) == (540, 1)
    assert inspect(tmp_path / "t.csv", **zones)["requests"] == 1


def test_a_table_without_a_header_is_told_so(tmp_path):
    zones = saved(tmp_path, ZONES.partition("\n")[2], "zones.csv")
    with pytest.raises(InputError, match=r"has no header; .* such as id,lat,lon"):
        requests_in(tmp_path, EXPORTS["bikes"], centroids=zones)


def test_a_station_is_not_the_node_of_the_same_number(tmp_path):
    saved(tmp_path, "id,lat,lon\n7,41.9,-87.6\n4,41.8,-87.7\n", "nodes.csv")
    links = saved(tmp_path, "from,to,minutes\n4,7,20\n7,4,20\n", "links.csv")
    [trip] = requests_in(tmp_path, EXPORTS["bikes"], network=links)
    assert (trip.origin, trip.destination) == ("7", "4")


def test_an_empty_party_is_one_person_and_is_counted(tmp_path, caplog):
    rows = [TABLE[0], TABLE[1], [*TABLE[2][:-1], None]]
    for content in (as_csv(rows), as_parquet(rows), as_csv(rows).rstrip() + "NA"):
        assert requests_in(tmp_path, content) == EXPECTED
    assert "passengers is empty in 1 of 2 rows" in caplog.text


ARCHIVES = {
    "zip": as_zip({"trips.csv": CLEAN}),
    "zip of a Mac": as_zip({"a/": "", "a/trips.csv": CLEAN, "__MACOSX/a/._trips.csv": b"\0\5"}),
    "zip with other files": as_zip({"README.txt": "Trips, by day\n", "t.csv": CLEAN, "z": ZONES}),
    "zip of Parquet": as_zip({"trips.parquet": as_parquet(TABLE)}),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("archive", ARCHIVES)
def test_a_table_may_be_compressed(tmp_path, archive):
    assert requests_in(tmp_path, ARCHIVES[archive]) == EXPECTED
    with pytest.raises(InputError, match="cut short"):
        requests_in(tmp_path, ARCHIVES[archive][:-30])


def test_one_of_several_zipped_tables_must_be_chosen(tmp_path):
    content = as_zip({"mon.csv": CLEAN, "tue.csv": as_csv(TABLE[:2])})
    with pytest.raises(InputError, match=r"sheet=NAME: mon\.csv, tue\.csv"):
        requests_in(tmp_path, content)
    assert requests_in(tmp_path, content, sheet="tue.csv") == EXPECTED[:1]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("note", ["a\0b", "\0" * 900])
def test_a_nul_matters_only_in_a_column_that_is_used(tmp_path, encoding, note):
    rows = [[*row, cell] for row, cell in zip(TABLE, ["note", note, note], strict=True)]
    assert requests_in(tmp_path, as_csv(rows).encode(encoding)) == EXPECTED
    with pytest.raises(InputError, match="row 2: id has a NUL"):
        requests_in(tmp_path, as_csv(rows).replace("007", "0\0").encode(encoding))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("origin,destination,minutes\n1,2,3\n", "network"),
        ("id,from_node,to_node,Travel time (s),capacity\n1,1,2,30,900\n", "network"),
        ("start,end,length_m,speed\n1,2,300,50\n", "network"),
        ("id,origin,destination,time\na,1,2,480\n", "requests"),
        ("from,to,time\n1,2,8:00\n", "requests"),
        ("from,to,Pickup time (s),pax\n1,2,30000,1\n", "requests"),
        ("stop_id,stop_lat,stop_lon,zone_id\n1,48,11,A\n", "centroids"),
    ],
)
def test_inspect_tells_links_from_trips(tmp_path, content, kind):
    assert inspect(saved(tmp_path, content))["kind"] == kind


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"origin": 1, "destination": 2, "time": 480}]', "is JSON, and not a table"),
        ('[\n {"origin": 1}\n]', "is JSON, and not a table"),
        ('{"type": "FeatureCollection", "features": []}', "is JSON, and not a table"),
        ("colour,size\nred,big\n", "is no table of trips, vehicles, links or places"),
    ],
)
def test_inspect_takes_nothing_else_for_trips(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        inspect(saved(tmp_path, content))
