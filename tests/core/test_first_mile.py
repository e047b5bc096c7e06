"""The first mile's tables, generator and plan check."""

import math
from statistics import fmean

import pytest

import flexride
from flexride.core.first_mile.loading import make_instance
from flexride.core.first_mile.rules import FirstMileRules
from flexride.core.plan import Plan
from tests.first_mile_support import Line

REQUESTS = {
    "a": {"origin": 3, "max_ride": 16.5, "dropoff_latest": 500},
    "b": {"origin": 1, "promised": 491, "passengers": 2},
    "c": {"origin": 2, "time": 470, "vehicle": "car", "max_coriders": 0},
}
FLEET = {
    "own": {"kind": "private", "start": 4, "earliest": 470, "latest": 520, "capacity": 3},
    "car": {"start": 1, "earliest": 480},
}
OWN = [
    ("depot", None, 475),
    ("pickup", "a", 480),
    ("pickup", "b", 491),
    ("dropoff", "a", 497),
    ("dropoff", "b", 497),
    ("depot", None, 518),
]
CAR = [("depot", None, 480), ("dropoff", "c", 485)]
COST = 10 + 20 * 0.8 + 5 * 0.5 + 3


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path).given(REQUESTS, FLEET)


def plan_of(own=OWN, car=CAR, unserved=(), **keys):
    routes = [
        {
            "vehicle": name,
            "stops": [dict(zip(("kind", "request", "time"), s, strict=True)) for s in stops],
        }
        for name, stops in (("own", own), ("car", car))
    ]
    left = [{"request": name, "time": 0} for name in unserved]
    return Plan(
        **{"problem": "first-mile", "objective": COST, "routes": routes, "unserved": left} | keys
    )


def moved(**times):
    return [(kind, name, times.get(f"{kind}_{name}", time)) for kind, name, time in OWN]


def instance_of(line, **settings):
    return make_instance(
        FirstMileRules.of({"requests": line.requests, **line.settings, **settings}), 0
    )


def test_the_check_recomputes_a_plan_worked_by_hand(line):
    figures = line.check(plan_of())
    expected = {"objective": COST, "km": 25, "hired": 1, "broken_wishes": 1, "mean_ride": 38 / 3}
    assert {key: figures[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        (plan_of(objective=COST - 3), "states objective"),
        (plan_of([("depot", None, 469), *OWN[1:]]), "before it is ready"),
        (plan_of(OWN[1:]), "must begin with a depot"),
        (plan_of(moved(pickup_a=481)), "cannot reach request b"),
        (plan_of([("depot", None, 470), *moved(pickup_a=479)[1:]]), "outside its window"),
        (
            plan_of(
                [*moved(pickup_b=492, dropoff_a=498, dropoff_b=498)[:-1], ("depot", None, 519)]
            ),
            "when promised",
        ),
        (
            plan_of([*moved(dropoff_a=501, dropoff_b=501)[:-1], ("depot", None, 522)]),
            "station late",
        ),
        (plan_of([*OWN[:-1], ("depot", None, 521)]), "is back late"),
        (plan_of([*OWN[:-1], ("depot", None, 517)]), "cannot reach its home"),
        (plan_of(OWN[:-1]), "does not return"),
        (plan_of([*OWN[:4], OWN[-1]]), "takes b past the station"),
        (plan_of([*OWN[:3], OWN[-1]]), "never drops off"),
        (plan_of([*OWN[:2], *OWN[1:]]), "picked up twice"),
        (plan_of([OWN[0], OWN[1], OWN[3], OWN[2], OWN[4], OWN[5]]), "makes 2 trips"),
        (plan_of(car=CAR[:1], unserved=["c"]), "on board, and never arrives"),
        (plan_of(car=[CAR[0], ("dropoff", "a", 485)]), "who is not on board"),
        (plan_of([OWN[0], OWN[1], OWN[3], OWN[5]]), "b is missing from the plan"),
        (plan_of([OWN[0], OWN[1], OWN[3], OWN[5]], unserved=["b"]), "missing from broken_promises"),
        (plan_of(late_requests=["a"]), "wrongly in late_requests"),
        (plan_of(reveal="period", promises={"a": 479}), "a is missing from broken_promises"),
        (plan_of(promises=3), "promises: Input should be"),
    ],
)
def test_the_check_names_the_broken_rule(line, plan, fault):
    with pytest.raises(flexride.BrokenPlanError, match=fault):
        line.check(plan)


@pytest.mark.parametrize(
    ("changes", "traffic", "fault"),
    [
        ({"passengers": 2}, (), "over capacity"),
        ({"booked": 476}, (), "cannot reach request a"),
        ({"cancelled": 479}, (), "though it is cancelled"),
        ({}, ["470,1.1,4,3"], "cannot reach request a"),
    ],
)
def test_the_check_holds_a_rolling_plan_to_seats_and_events(line, changes, traffic, fault):
    line.check(plan_of(reveal="period"))
    line.given(REQUESTS | {"a": REQUESTS["a"] | changes}, FLEET, traffic)
    with pytest.raises(flexride.BrokenPlanError, match=fault):
        line.check(plan_of(reveal="period"))


@pytest.mark.parametrize(
    ("party", "car", "fault"),
    [
        ({"origin": 9}, {}, "row 4: unknown node: origin 9"),
        ({"destination": 1}, {}, "several places; name the station with --depot"),
        ({"vehicle": "van"}, {}, "row 4: is on board vehicle van, which is not in the fleet"),
        ({"passengers": 5}, {}, "row 3: has 5 passengers on board, and 4 seats"),
        ({"dropoff_latest": 484}, {}, "cannot reach the station before 08:05:00"),
        ({"dropoff_latest": 60}, {}, "dropoff_latest 01:00:00 is before the pickup"),
        ({"time": 481}, {}, "give it a later earliest"),
        ({"promised": 400}, {}, "outside the pickup window"),
        ({"cancelled": 480}, {}, "cannot be cancelled"),
        ({"booked": 480, "cancelled": 470}, {}, "before it was booked"),
        ({"max_coriders": 1.5}, {}, "not a whole number"),
        ({}, {"kind": "taxi"}, "row 3: kind 'taxi' is neither public nor private"),
        ({}, {"kind": "", "start": "", "earliest": ""}, "row 3: has only an id"),
        ({}, {"end": 9}, "row 3: unknown node: end 9"),
        ({}, {"latest": 400}, "is before earliest"),
        ({}, {"latest": 485}, "be back at 0 in time"),
        ({}, {"km_cost": -1}, "below 0"),
        ({}, {"capacity": 500}, "above 100"),
    ],
)
def test_a_bad_row_is_named(line, party, car, fault):
    line.given(REQUESTS | {"c": REQUESTS["c"] | party}, FLEET | {"car": FLEET["car"] | car})
    with pytest.raises(flexride.InputError, match=fault):
        instance_of(line)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("480,2,0,2", "no link from 0 to 2"),
        ("480,0", "below"),
        ("480,2,0", "only one of from and to"),
    ],
)
def test_a_bad_row_of_traffic_is_named(line, row, fault):
    with pytest.raises(flexride.InputError, match=f"traffic.csv, row 2: .*{fault}"):
        instance_of(line.given(REQUESTS, FLEET, [row]))


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({"generate": "50_15"}, "like 50_15_15"),
        ({"generate": "0_1_1"}, "1 to 5000 requests"),
        ({"vehicles": 3}, "need a request table"),
        ({"depot": ["1", "2"]}, "one station"),
        ({"depot": "99"}, "not in the built-in Sioux Falls"),
        ({"depot": "10", "radius": 1}, "no node is within 1 minutes"),
    ],
)
def test_bad_settings_are_explained(settings, fault):
    with pytest.raises(flexride.InputError, match=fault):
        make_instance(FirstMileRules.of(settings), 0)


def test_a_link_under_other_names_does_not_slow_every_road(line):
    path = line.table("traffic", "time,factor,tail,head", ["480,2,0,1"])
    with pytest.raises(flexride.InputError, match="name a link's columns from and to"):
        instance_of(line, traffic=path)


def test_changes_of_traffic_add_up_and_can_be_undone(line):
    rows = ["500,1,1,0", "8:00,3,1,0", "490,2"]
    traffic = instance_of(line.given(REQUESTS, FLEET, rows)).traffic
    assert [traffic.minutes("2", "0", time) for time in (479, 480, 490, 500)] == [10, 20, 40, 20]
    assert traffic.minutes("0", "2", 485) == 10
    assert traffic.soonest("2", "0", 495) == 520


def test_trips_that_end_elsewhere_are_refused_or_counted(line, caplog):
    line.given(
        {
            "a": {"origin": 3},
            "b": {"origin": 3, "destination": 1},
            "c": {"origin": 3, "destination": 2},
        },
        FLEET,
    )
    with pytest.raises(flexride.InputError, match=r"row 3: ends at 1, .* station_radius_km=KM"):
        instance_of(line, depot=0)
    assert [party.id for party in instance_of(line, depot=0, nearby=5).parties] == ["a", "b"]
    assert "2 of 3 trips" in caplog.text


def test_a_plain_table_needs_no_fleet_and_a_misspelt_column_is_pointed_out(tmp_path, caplog):
    header = (
        "id,origin_lat,origin_lon,destination_lat,destination_lon,time,passengers,dropof_latest"
    )
    path = Line(tmp_path).table(
        "plain", header, [f"{n},35.0{n},-85,35,-85,8:00,1,9:00" for n in (1, 2)]
    )
    instance = make_instance(FirstMileRules(requests=path), 0)
    assert (instance.station, len(instance.cars), instance.parties[0].latest) == (
        "35.0,-85.0",
        2,
        495,
    )
    assert "not used: dropof_latest" in caplog.text


@pytest.mark.parametrize("place", [{}, {"depot": "10", "radius": 12}, {"depot": "60,179.99"}])
def test_the_generator_follows_the_paper_on_any_network(place):
    instance = make_instance(rules := FirstMileRules.of({"generate": "1000_15_15", **place}), 0)
    waiting = [party for party in instance.parties if party.vehicle is None]
    directs = [instance.traffic.minutes(party.origin, instance.station) for party in waiting]
    detours = [party.max_ride - direct for party, direct in zip(waiting, directs, strict=True)]
    assert (len(waiting), sum(car.private for car in instance.cars)) == (1000, 15)
    assert max(directs) == pytest.approx(rules.radius, abs=1)
    assert (min(detours), max(detours)) == pytest.approx((5, 20), abs=0.2)
    assert fmean(party.passengers for party in waiting) == pytest.approx(1.25, abs=0.05)
    assert {party.max_coriders for party in waiting} == {2, 3, 4}
    assert all(480 <= party.earliest <= 540 < party.due + 60 < math.inf for party in waiting)
    states = {(car.private, car.hire, bool(instance.aboard[car.id])) for car in instance.cars}
    assert states == {
        (False, 0, False),
        (False, 0, True),
        (True, 0, False),
        (True, 0, True),
        (True, 10, False),
    }


def test_the_seed_sets_the_requests_whatever_the_fleet():
    mixed, public, other = (
        make_instance(FirstMileRules(generate=size), seed).parties[:9]
        for size, seed in (("9_5_4", 1), ("9_9_0", 1), ("9_5_4", 2))
    )
    assert mixed == public != other


def test_real_trips_lend_the_generator_their_places_times_and_parties(line):
    line.given(
        {str(n): {"origin": n, "time": 470 + n, "passengers": 3} for n in range(1, 6)}, FLEET
    )
    parties = instance_of(line, fleet=None, generate="3_2_0").parties
    assert len(parties) == 3
    assert all((p.origin, p.earliest, p.passengers) == (p.id, 470 + int(p.id), 3) for p in parties)
    assert all(party.max_ride < math.inf for party in parties)
    with pytest.raises(flexride.InputError, match="has only 5 trips"):
        instance_of(line, fleet=None, generate="6_2_0")
