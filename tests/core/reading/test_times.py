"""Clock times, dates, units, and service past midnight."""

from datetime import UTC, date, datetime, time

import pytest

from flexride import InputError
from flexride.core.data_settings import DataSettings
from flexride.core.reading.trips import TableRequirements
from tests.exports import as_csv, as_parquet, as_workbook, requests_in, saved


def table(times, header="time", save=as_csv):
    cells = [each if isinstance(each, tuple) else (each,) for each in times]
    rows = [[at, "A", "B", 1, *each] for at, each in enumerate(cells)]
    return save([["id", "origin", "destination", "passengers", *header.split(",")], *rows])


def days_in(folder, content, **settings):
    days = DataSettings.of(settings).read_days(saved(folder, content), TableRequirements())
    return {name: [each.earliest for each in day] for name, day in days.items()}


def workbook(rows):
    return as_workbook(trips=rows)


@pytest.mark.parametrize(
    ("times", "settings"),
    [
        (["7:05", "19:05"], {}),
        (["07:05:00", "19:05:00.000"], {}),
        (["7:05 AM", "7:05 PM"], {}),
        (["7:05:00\N{NARROW NO-BREAK SPACE}a.m.", "07:05pm"], {}),
        (["7h05", "19h05"], {}),
        (["425", "1145.0"], {}),
        (["7:05", "1145"], {}),
        (["2024-03-15 07:05:00", "2024-03-15T19:05:00"], {}),
        (["2024/03/15 7:05", "2024/03/15 19:05"], {}),
        (["3/15/2024 7:05 AM", "3/15/24, 7:05 PM"], {}),
        (["15/03/2024 07:05", "15/03/2024 19:05"], {}),
        (["01.02.2024 07:05", "1.2.2024 19:05"], {}),
        (["Fri, 15 Mar 2024 07:05", "March 15, 2024 7:05 PM"], {}),
        (["2024-03-15T07:05:00-04:00", "2024-03-15T19:05:00-0400"], {}),
        (["2024-03-15T11:05:00Z", "2024-03-16T04:35+05:30"], {"timezone": "America/New_York"}),
        (["1710500700", "1710543900"], {"timezone": "America/New_York"}),
        (["1710500700000", "1710543900000"], {"timezone": "America/New_York"}),
        (["0.295139", "0.795139"], {}),
        (["45366.295139", "45366.7951388889"], {}),
        (["1899-12-30 07:05:00", "12/30/1899 7:05 PM"], {}),
        (["25500", "68700"], {"time_unit": "seconds"}),
        (["0705", "1905"], {"time_unit": "hhmm"}),
        (["7.05", "19,05"], {"time_unit": "h.mm"}),
        (["70500", "190500"], {"time_unit": "hhmmss"}),
        (["7.05 am", "705PM"], {}),
        (["7.0833333", "19.0833333"], {"time_unit": "hours"}),
        (["01/02/2024 07:05", "01/02/2024 19:05"], {"date_order": "dmy"}),
    ],
    ids=str,
)
def test_five_past_seven_in_every_notation(tmp_path, times, settings):
    assert list(days_in(tmp_path, table(times), **settings).values()) == [[425, 1145]]


@pytest.mark.parametrize("save", [workbook, as_parquet])
@pytest.mark.parametrize(
    ("times", "day"),
    [
        ([time(7, 5), time(19, 5, 30)], ""),
        ([datetime(2024, 3, 1, 7, 5), datetime(2024, 3, 1, 19, 5, 30)], "2024-03-01"),
        ([425 / 1440, 1145.5 / 1440], ""),
    ],
)
def test_typed_cells(tmp_path, save, times, day):
    assert days_in(tmp_path, table(times, save=save)) == {day: [425, 1145.5]}


def test_a_header_may_name_the_unit(tmp_path):
    assert days_in(tmp_path, table([25500], "Pickup time (s)")) == {"": [425]}


def test_utc_stands_with_a_warning_until_a_zone_is_named(tmp_path, caplog):
    content = table([datetime(2024, 7, 1, 2, 0, tzinfo=UTC)], save=as_parquet)
    assert days_in(tmp_path, content) == {"2024-07-01": [120]}
    assert "--set timezone=" in caplog.text
    assert days_in(tmp_path, content, timezone="America/Chicago") == {"2024-06-30": [21 * 60]}


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024 07:05", "02/02/2024 08:00"], "row 2: the date 01/02/2024 .* date_order=dmy"),
        (["25500", "68700"], "row 2: time 25500 has no unit.* time_unit=seconds"),
        (["0705", "0905"], "row 2: time '0705' is not a time.* time_unit=hhmm"),
        (["705", "930", "1645"], "row 2: time 705 .* without its colon.* time_unit=hhmm"),
        ([f"{hour}15" for hour in range(4, 14)], "without its colon"),
        (["7:05", "930", "12:45"], "row 3: time 930 .* without its colon"),
        (["7.05", "9.3", "12.45"], r"row 2: time 7.05 .* time_unit=h\.mm"),
        (["0.30", "9.30", "14.45"], r"time_unit=h\.mm"),
        (["7,5", "16,75"], r"hours \(7.5 is 7:30\)"),
        (["240", "3300", "6900"], "row 3: time 3300 .* over a day after.* time_unit=seconds"),
        (["10", "1790"], "over a day after the first"),
        (["7280", "7995"], "after noon of the next day.* time_unit=seconds"),
        (["1710500700"], "looks like Unix time.* timezone="),
        (["2024-03-15T07:05Z", "2024-03-15T07:05+01:00"], "several offsets.* timezone="),
        (["2024-03-15 07:05", "2024-02-30 07:05"], "row 3: time '2024-02-30 07:05' is not a time"),
        (["2024-03-15 07:05:00", "08:00:00"], "row 3: time has no date"),
        (["7:05", "13:05 PM", "2024-03-15", "-5"], r"row 3: .* \(likewise rows 4-5\)"),
    ],
    ids=str,
)
def test_an_ambiguous_time_names_its_cause_and_option(tmp_path, times, message):
    with pytest.raises(InputError, match=message):
        days_in(tmp_path, table(times))


def test_one_date_that_is_plain_settles_the_others(tmp_path):
    content = table(["01/02/2024 07:05", "01/13/2024 08:00"])
    assert days_in(tmp_path, content) == {"2024-01-02": [425], "2024-01-13": [480]}


@pytest.mark.parametrize(
    "times",
    [
        ["6:00", "23:50", "25:10"],
        ["6:00", "23:50", "1:10"],
        ["6:00 AM", "11:50 PM", "1:10 AM"],
        ["2024-03-15 06:00", "2024-03-15 23:50", "2024-03-16 01:10"],
        ["0.25", "0.993056", "1.048611"],
    ],
    ids=str,
)
def test_a_service_day_passes_midnight(tmp_path, times):
    assert list(days_in(tmp_path, table(times)).values()) == [[360, 1430, 1510]]


def test_a_last_trip_that_is_dated_after_midnight_belongs_to_the_day_before(tmp_path, caplog):
    content = table(["2024-03-15 13:00", "2024-03-16 01:10"])
    assert days_in(tmp_path, content) == {"2024-03-15": [780, 1510]}
    assert "--set day_start=" in caplog.text
    assert days_in(tmp_path, content, day_start="0:00") == {"2024-03-15": [780], "2024-03-16": [70]}


def test_service_round_the_clock_keeps_its_days_unless_told(tmp_path):
    content = table([f"{hour}:30" for hour in range(0, 24, 2)])
    assert days_in(tmp_path, content)[""][:3] == [30, 150, 270]
    assert days_in(tmp_path, content, day_start="4:00")[""][:3] == [1470, 1590, 270]


def test_an_early_trip_is_not_moved_if_service_pauses_at_night(tmp_path):
    assert days_in(tmp_path, table(["3:30", "9:00", "22:00"])) == {"": [210, 540, 1320]}


@pytest.mark.parametrize(
    "window", [("23:55", "00:10"), ("2024-03-15 23:55", "2024-03-16 00:10"), ("23:55", "24:10")]
)
def test_a_window_passes_midnight(tmp_path, window):
    [request] = requests_in(tmp_path, table([window], "earliest,latest"))
    assert (request.earliest, request.latest) == (1435, 1450)


def test_other_times_count_from_the_same_midnight(tmp_path):
    row = "2024-03-15", "2024-03-16 00:20", "0:50", "2024-03-14 09:00"
    columns = ["dropoff_latest", "booked"]
    [request] = requests_in(tmp_path, table([row], "date,time,dropoff_latest,booked"), columns)
    assert (request.earliest, *map(request.row.minutes, columns)) == (1460, 1490, 0)


@pytest.mark.parametrize("day", ["2024-03-15", "3/15/2024", "15 Mar 2024"])
@pytest.mark.parametrize(
    ("dates", "save"),
    [
        (["3/16/2024", "3/15/2024"], as_csv),
        ([45367, 45366], as_csv),
        ([date(2024, 3, 16), date(2024, 3, 15)], workbook),
    ],
)
def test_a_day_is_chosen_by_its_date_however_either_is_written(tmp_path, dates, save, day):
    content = table([(each, "8:00") for each in dates], "Service Date,time", save)
    assert [each.id for each in requests_in(tmp_path, content, day=day)] == ["1"]
    assert list(days_in(tmp_path, content)) == ["2024-03-15", "2024-03-16"]


def test_days_whose_dates_are_ambiguous_keep_their_names(tmp_path, caplog):
    content = table([("02/01/2024", "8:00"), ("01/02/2024", "9:00")], "day,time")
    assert list(days_in(tmp_path, content)) == ["02/01/2024", "01/02/2024"]
    assert "date_order=dmy" in caplog.text
    assert days_in(tmp_path, content, date_order="mdy") == {
        "2024-01-02": [540],
        "2024-02-01": [480],
    }


@pytest.mark.parametrize(
    ("minutes", "unit"),
    [([705, 930, 1245], "hhmm"), ([7, 9, 17], "hours"), ([65, 600, 1290], "seconds")],
)
def test_minutes_that_may_be_something_else_get_a_warning(tmp_path, caplog, minutes, unit):
    assert days_in(tmp_path, table(minutes)) == {"": minutes}
    assert f"use --set time_unit={unit}" in caplog.text


@pytest.mark.parametrize(
    "minutes",
    [
        [0, 2.5, 11.25, 19],
        [5, 10, 15],
        [420, 540, 600],
        [375, 1430, 1585],
        [1405, 1450],
        list(range(500, 560, 3)),
        [*range(420, 450, 2), *range(1020, 1050, 2)],
    ],
    ids=str,
)
def test_minutes_that_fit_a_day_stay_minutes(tmp_path, minutes):
    assert days_in(tmp_path, table(minutes)) == {"": minutes}


def test_a_named_unit_is_not_doubted(tmp_path):
    assert days_in(tmp_path, table([240, 6900]), time_unit="minutes") == {"": [240, 6900]}
    assert days_in(tmp_path, table([240, 6900]), time_unit="seconds") == {"": [4, 115]}
    assert days_in(tmp_path, table([7.3, 9]), time_unit="h.mm") == {"": [450, 540]}


def test_a_window_counts_as_evidence_of_its_unit(tmp_path):
    assert requests_in(tmp_path, table([(1345, 1375)], "earliest,latest"))[0].latest == 1375
    with pytest.raises(InputError, match="time_unit=hhmm"):
        requests_in(tmp_path, table([(1345, 1530)], "earliest,latest"))


def test_a_duration_has_the_unit_of_its_header(tmp_path, caplog):
    [request] = requests_in(tmp_path, table([("8:00", 90)], "time,Dwell time (s)"), ["dwell"])
    assert request.row.amount("dwell") == 1.5
    requests_in(tmp_path, table([(60, 90)], "time,dwell"), ["dwell"], time_unit="seconds")
    assert "dwell is read as minutes" in caplog.text


NEW_YORK = {"timezone": "America/New_York"}


@pytest.mark.parametrize(
    ("times", "minutes"),
    [
        (["2024-03-10 01:50", "2024-03-10 03:10"], [110, 130]),
        (["2024-03-10T01:50-05:00", "2024-03-10T03:10-04:00"], [110, 130]),
        (["1710053400", "1710054600"], [110, 130]),
        (["2024-11-03T01:50-04:00", "2024-11-03T01:10-05:00"], [110, 130]),
        (["2024-11-03T05:50Z", "2024-11-03T06:10Z"], [110, 130]),
        # Most trips keep their clock times, unless the first would then come before midnight.
        (["2024-03-10 01:00", "2024-03-10 08:00", "2024-03-10 09:00"], [120, 480, 540]),
        (["2024-11-03 00:30", "2024-11-03 08:00", "2024-11-03 09:00"], [30, 540, 600]),
    ],
    ids=str,
)
def test_minutes_elapse_evenly_while_the_clocks_change(tmp_path, caplog, times, minutes):
    assert list(days_in(tmp_path, table(times), **NEW_YORK).values()) == [minutes]
    assert "the clocks change" in caplog.text


@pytest.mark.parametrize(
    ("cells", "header", "settings"),
    [
        (("2024-03-10T01:55-05:00", "2024-03-10T03:05-04:00"), "earliest,latest", {}),
        (("2024-03-10", "1:55", "3:05"), "date,earliest,latest", NEW_YORK),
    ],
)
def test_a_window_across_the_change_keeps_its_length(tmp_path, cells, header, settings):
    [request] = requests_in(tmp_path, table([cells], header), **settings)
    assert (request.earliest, request.latest) == (115, 125)


def test_days_on_either_side_of_the_change_keep_their_clock_times(tmp_path, caplog):
    content = table(["2024-03-09 08:00", "2024-03-10 08:00"])
    for settings in ({}, NEW_YORK):
        assert list(days_in(tmp_path, content, **settings).values()) == [[480], [480]]
    assert not caplog.text


def test_a_night_of_changing_clocks_without_a_zone_gets_a_warning(tmp_path, caplog):
    days_in(tmp_path, table(["2024-03-31 01:50", "2024-03-31 03:10"]))
    assert "daylight saving in some countries" in caplog.text
