import numpy as np
import pytest

import flexride
from flexride.core.booking.days import (
    generate_booking_day,
    read_booking_days,
    with_broad_window,
    write_booking_days,
)
from flexride.core.booking.demand import BookingDemand
from flexride.core.booking.rules import BookingRules
from tests.booking_support import FEE, avenue, booking_request


@pytest.mark.parametrize(
    ("asked", "first", "last"), [(600, 510, 660), (607, 525, 660), (40, 0, 45), (0, 0, 0)]
)
def test_windows_start_on_quarter_hours_within_the_broad_one(asked, first, last):
    windows = BookingRules().windows(with_broad_window(booking_request("1", "B", "C", asked), 180))
    assert [start for start, _ in windows] == list(range(first, last + 1, 15))


def test_busyness_counts_past_trips_by_zone_and_time():
    monday = [
        booking_request("1", "B", "C", 600),
        booking_request("2", "B", "D", 610),
        booking_request("3", "E", "C", 590),
    ]
    tuesday = [
        booking_request("1", "B", "C", 620),
        booking_request("2", "E", "D", 600),
        booking_request("3", "B", "C", 900),
    ]
    counts = BookingDemand([monday, tuesday]).busyness(monday[0], np.array([510.0, 810.0, 300.0]))
    assert counts.tolist() == [[1, 1.5, 1.5, 2.5], [0.5, 0.5, 0.5, 0.5], [0, 0, 0, 0]]


def test_the_calls_so_far_tell_a_quiet_day_from_a_busy_one():
    days = [[booking_request(str(n), "B", "C", 600) for n in range(size)] for size in (20, 200)]
    demand = BookingDemand(days)
    assert demand.expected_calls(0, 0.0) == pytest.approx(110, rel=0.02)
    assert demand.expected_calls(10, 0.5) == pytest.approx(10, rel=0.1)
    assert demand.expected_calls(100, 0.5) == pytest.approx(100, rel=0.1)
    assert demand.expected_calls(200, 1.0) == 0
    assert demand.without(days[1][::-1]).days == days[:1]


def test_days_are_written_and_read_whole(tmp_path):
    rules, rng = BookingRules(), np.random.default_rng(0)
    days = {name: generate_booking_day(rng, 9, rules, rules.roads()) for name in ("2", "10")}
    for width in (180, 120):
        days["2"][0] = with_broad_window(days["2"][0], width)
        write_booking_days(tmp_path / "days.csv", dict(reversed(days.items())), 180)
        read = read_booking_days(tmp_path / "days.csv", rules, rules.roads())
        assert list(read.items()) == list(days.items())


def test_zone_columns_take_the_place_of_the_grid(tmp_path):
    (tmp_path / "days.csv").write_text(
        "id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers,origin_zone\n"
        "1,35.001,-85,35.002,-85,9:00,1,37402\n2,35.001,-85,35.1,-85,9:00,1,\n"
    )
    one, other = read_booking_days(tmp_path / "days.csv", BookingRules(), BookingRules().roads())[
        ""
    ]
    assert one.origin_zone == "37402"
    assert one.destination_zone == other.origin_zone != other.destination_zone


def test_a_lone_trip_costs_its_route_and_the_fee(tmp_path):
    plan = flexride.solve("booking", **avenue(tmp_path, "1,B,D,10:00,1"))
    assert plan.objective == pytest.approx(10 + 5 + 20 + 5 + 30 + FEE)
    assert plan.windows == {"1": [585, 615]}


@pytest.mark.parametrize(
    ("windows", "complaint"),
    [
        (None, "needs windows"),
        ({}, "has no window"),
        ({"1": [560, 615]}, "longer than 30"),
        ({"1": [480, 510]}, "outside the one that was asked for"),
        ({"1": [630, 660]}, "pickup at .* is outside its window"),
        ({"1": [560, 588]}, "dropoff at .* is outside its window"),
        ({"1": [585, 615], "2": [585, 615]}, "not in the input"),
    ],
)
def test_the_check_holds_a_plan_to_its_promises(tmp_path, windows, complaint):
    settings = avenue(tmp_path, "1,B,D,10:00,1")
    plan = flexride.solve("booking", **settings)
    for stop, time in zip(plan.routes[0].stops, (575, 585, 610, 645), strict=True):
        stop.time = time
    assert flexride.check("booking", plan=plan, **settings)["served"] == 1
    with pytest.raises(flexride.BrokenPlanError, match=complaint):
        flexride.check("booking", plan=plan.model_copy(update={"windows": windows}), **settings)


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (["1,B,Q,10:00,1"], {}, "row 2: unknown node: destination Q"),
        (["1,B,C,10:00,1", "1,B,C,11:00,1"], {}, "row 3: duplicate id"),
        (["1,B,C,10:00,1"], {"depot": ()}, "--depot"),
        (["1,B,C,10:00,1"], {"depot": ["A", "B"]}, "one depot"),
        (["1,B,C,10:00,1"], {"day": 3}, "no day column"),
        (["1,B,C,10:00,1"], {"window": 200}, "at most broad"),
        (["1,B,C,10:00,1"], {"solver": "greddy"}, "did you mean 'greedy'"),
    ],
)
def test_bad_input_is_explained(tmp_path, rows, settings, message):
    with pytest.raises(flexride.InputError, match=message):
        flexride.solve("booking", **avenue(tmp_path, *rows, **settings))
