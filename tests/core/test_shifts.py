"""The rules of trips and shifts, and the check of their plans, on cases worked by hand."""

import pytest

import flexride
from flexride import BrokenPlanError, InputError, Plan
from flexride.core.shifts.rules import ShiftRules
from tests.shifts_support import day_of, road

THERE_AND_BACK = ("out,ann,1,3,08:00,1", "home,ann,3,1,12:00,1")
OUT = [("pickup", "out", 480), ("dropoff", "out", 505)]
HOME = [("pickup", "home", 720), ("dropoff", "home", 745)]


def plan_of(visits, leaves=470, returns=760, unserved=(), **route):
    stops = [dict(zip(("kind", "request", "time"), visit, strict=True)) for visit in visits]
    stops = [{"kind": "depot", "time": leaves}, *stops, {"kind": "depot", "time": returns}]
    return Plan(
        problem="shifts",
        objective=len(visits) // 2,
        routes=[{"vehicle": "0", "stops": stops} | route],
        unserved=[{"request": name, "time": 0, "reason": ""} for name in unserved],
    )


def checked(folder, plan, **settings):
    settings = road(folder, *THERE_AND_BACK, **settings)
    return flexride.check("shifts", settings.pop("requests"), plan, **settings)


def test_shifts_start_on_the_hour_from_five_until_two():
    assert ShiftRules().shifts == tuple((60 * hour, 60 * hour + 480) for hour in range(5, 15))
    assert ShiftRules(closes="21:59").shifts[-1] == (780, 1260)


@pytest.mark.parametrize(("trips", "drivers"), [(1, 1), (16, 1), (17, 2), (560, 35)])
def test_there_is_a_driver_for_sixteen_trips(trips, drivers):
    assert ShiftRules().drivers_for(trips) == drivers


def test_the_asked_time_is_the_middle_of_its_window_and_a_given_window_stays(tmp_path):
    trip = day_of(road(tmp_path, *THERE_AND_BACK)).trips[0]
    assert (trip.pickup.earliest, trip.pickup.latest, trip.dropoff.latest) == (465, 495, 515)
    header = "id,rider,origin,destination,earliest,latest,passengers"
    (trip,) = day_of(road(tmp_path, "a,ann,1,3,08:00,08:05,1", header=header)).trips
    assert (trip.pickup.earliest, trip.pickup.latest, trip.dropoff.latest) == (480, 485, 505)


def test_a_trip_with_no_rider_stands_alone(tmp_path, caplog):
    rows = "a,,1,2,480,1", "b,7,1,2,480,1", "c,,1,2,480,1", "d,07,1,2,480,1", "e,7,1,2,480,1"
    assert day_of(road(tmp_path, *rows)).riders == [[0], [1, 4], [2], [3]]
    assert not caplog.text
    day_of(road(tmp_path, rows[0]))
    assert "names no riders" in caplog.text


@pytest.mark.parametrize("route", [{}, {"shift": [300, 780]}, {"shift": [420, 900]}])
def test_a_valid_plan_gets_its_figures(tmp_path, route):
    figures = checked(tmp_path, plan_of(OUT + HOME, **route))
    assert [figures[key] for key in ("served", "riders_served", "distance")] == [2, 1, 60]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (plan_of(OUT, unserved=["home"]), "rider ann is served in part, without home"),
        (plan_of(OUT + HOME, leaves=359, returns=781), "fits no shift"),
        (plan_of(OUT + HOME, shift=[480, 960]), "out beyond its shift"),
        (plan_of(OUT + HOME, shift=[450, 930]), "not one of the shifts"),
        (plan_of(OUT + HOME, shift="early"), "needs a start and an end"),
        (plan_of(OUT + HOME).model_copy(update={"objective": 3}), "objective"),
    ],
)
def test_a_broken_rule_is_named(tmp_path, plan, message):
    with pytest.raises(BrokenPlanError, match=message):
        checked(tmp_path, plan)


def test_a_plan_may_not_have_more_drivers_than_there_are(tmp_path):
    plan = plan_of(OUT + HOME)
    plan.routes[:] = plan_of(OUT).routes + plan_of(HOME, vehicle="1").routes
    assert checked(tmp_path, plan, vehicles=2)["vehicles"] == 2
    with pytest.raises(BrokenPlanError, match="vehicle"):
        checked(tmp_path, plan)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"shift_length": 1021}, "no shift of shift_length minutes fits"),
        ({"shift_step": 1}, "over 300 shifts"),
        ({"depot": ["0", "1"]}, "one depot"),
        ({"depot": "x"}, "not a node"),
        ({"depot": []}, "--depot"),
    ],
)
def test_rules_that_make_no_sense_are_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        day_of(road(tmp_path, *THERE_AND_BACK, **settings))
