"""The rolling horizon of the first mile."""

from dataclasses import replace

import numpy as np
import pytest

import flexride
from flexride.core.first_mile.check import check_plan
from flexride.core.first_mile.generator import with_events
from flexride.core.first_mile.traffic import TrafficChange
from flexride.problems.first_mile.solvers import (
    SOLVERS,
    FirstMileSolverSettings,
    play_rolling_horizon,
)
from tests.first_mile_support import Line, awkward, reasons_of, stops_of


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path)


def played(instance, solver="bp", **settings):
    given = {"rolling": settings, "iterations": 200 if solver == "alns" else None}
    plan = play_rolling_horizon(instance, FirstMileSolverSettings.of(given), solver)
    check_plan(instance, plan)
    return plan


def test_a_car_is_hired_once_and_serves_again_from_the_station(line):
    requests = {"a": {"origin": 2}, "b": {"origin": 1, "time": 560}}
    plan = line.given(requests, {"own": {"kind": "private", "start": 2, "latest": 700}}).run()
    assert [kind for kind, *_ in stops_of(plan)["own"]] == [
        "depot",
        *["pickup", "dropoff"] * 2,
        "depot",
    ]
    assert plan.objective == pytest.approx(10 + 20 * 0.8)


def test_a_car_goes_home_in_time_though_more_requests_will_come(line):
    requests = {"a": {"origin": 2}, "b": {"origin": 1, "time": 560}}
    plan = line.given(requests, {"own": {"kind": "private", "start": 2, "latest": 530}}).run()
    assert (stops_of(plan)["own"][-1], list(reasons_of(plan))) == (("depot", "2", 530), ["b"])


def test_a_new_request_joins_a_trip_under_way_and_nobody_leaves_for_it_before_it_is_booked(line):
    requests = {"a": {"origin": 4}, "b": {"origin": 2, "time": 470, "booked": 475}}
    plan = line.given(requests, {"car": {}}).run()
    assert stops_of(plan)["car"][1:3] == [("pickup", "a", 480), ("pickup", "b", 491)]


def test_a_cancellation_spares_the_drive_unless_it_has_begun(line):
    early = line.given({"a": {"origin": 2, "cancelled": 469}}, {"car": {}}).run()
    assert (early.routes, reasons_of(early), early.broken_promises) == ([], {"a": "cancelled"}, [])
    late = line.given({"a": {"origin": 2, "cancelled": 475}}, {"car": {}}).run()
    assert (stops_of(late)["car"], late.objective) == ([("depot", "0", 470), ("move", "2", 480)], 5)
    aboard = line.given({"a": {"origin": 2, "cancelled": 485}}, {"car": {}}).run()
    assert not aboard.unserved


def test_a_new_car_takes_over_a_promise_at_the_promised_time(line):
    fleet = {"car": {"earliest": 475}, "new": {"start": 3, "booked": 470}}
    plan = line.given({"a": {"origin": 3}}, fleet).run()
    assert plan.promises == {"a": 490}
    assert stops_of(plan) == {
        "new": [("depot", "3", 490), ("pickup", "a", 490), ("dropoff", "a", 506)]
    }


def test_in_a_jam_a_promise_is_kept_even_at_the_price_of_a_hire(line):
    fleet = {"car": {}, "own": {"kind": "private", "start": 3, "cost": 50}}
    plan = line.given({"a": {"origin": 2}}, fleet, ["465,3,0,1"]).run()
    assert (stops_of(plan)["own"][1], plan.broken_promises) == (("pickup", "a", 480), [])


def test_a_promise_that_cannot_be_kept_is_served_late_and_reported(line):
    plan = line.given({"a": {"origin": 2}}, {"car": {}}, ["465,3,0,1"]).run()
    assert (stops_of(plan)["car"][1], plan.promises) == (("pickup", "a", 485), {"a": 480})
    assert plan.broken_promises == ["a"]


def test_a_jam_that_makes_riders_and_cars_late_is_reported_and_costs_no_more(line):
    fleet = {"own": {"kind": "private", "start": 2, "latest": 505}}
    plan = line.given({"a": {"origin": 2, "dropoff_latest": 495}}, fleet, ["480.5,2"]).run()
    assert stops_of(plan)["own"][2:] == [("dropoff", "a", 501), ("depot", "2", 522)]
    assert (plan.late_requests, plan.late_vehicles) == (["a"], ["own"])
    assert plan.objective == pytest.approx(10 + 10 * 0.8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_on_calm_roads_every_solver_keeps_every_promise_that_it_makes(solver):
    for seed in range(0, 8, 2):
        instance = with_events(awkward(seed, 7), seed)
        parties = tuple(replace(party, promised=None) for party in instance.parties)
        calm = replace(instance, parties=parties, traffic=instance.traffic.changed([]))
        plan = played(calm, solver, interval=5, horizon=10)
        assert plan.promises
        assert plan.metrics["broken_promises"] == plan.metrics["late"] == 0


@pytest.mark.parametrize("seed", range(30))
def test_any_mix_of_events_gives_a_valid_plan(seed):
    rng, instance = np.random.default_rng(seed), with_events(awkward(seed, 12, cars=5), seed)
    parties = [
        replace(party, cancelled=party.earliest + rng.uniform(-8, 8))
        if party.vehicle is None and rng.random() < 0.3
        else party
        for party in instance.parties
    ]
    changes = [TrafficChange(rng.uniform(470, 530), rng.uniform(0.5, 2.5)) for _ in range(4)]
    upset = replace(instance, parties=tuple(parties), traffic=instance.traffic.changed(changes))
    assert played(upset, interval=rng.choice([1, 7]), horizon=rng.choice([0, 30])).metrics["served"]


def test_what_is_driven_before_a_booking_does_not_depend_on_it():
    instance = with_events(awkward(0, 12, cars=6), 0)
    last = replace(instance.parties[0], id="last", earliest=505, latest=520, due=560, booked=497)
    more = replace(instance, parties=(*instance.parties, replace(last, promised=None)))
    before, after = (
        {
            (name, *stop)
            for name, stops in stops_of(played(each)).items()
            for stop in stops
            if stop[2] < 497
        }
        for each in (instance, more)
    )
    assert before == after != set()


def test_the_built_in_day_has_every_kind_of_event():
    plan = flexride.run("first-mile", generate="30_10_10")
    assert flexride.check("first-mile", None, plan, generate="30_10_10") == plan.metrics
    assert "cancelled" in reasons_of(plan).values()
    assert plan.plannings > 5
    assert plan.broken_promises
