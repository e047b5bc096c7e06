"""The check of dial-a-ride plans, on one that was worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from flexride import BrokenPlanError, Plan
from flexride.core.routing.check import check_plan
from flexride.core.routing.instance import RoutingInstance, RoutingVehicle, ServiceTask, Trip

# Three places on a line, 10 minutes apart.
TRIPS = (
    Trip("a", ServiceTask(1, 20, 30, 2), ServiceTask(2, 0, 60, 1), seats=2, max_ride=15),
    Trip("b", ServiceTask(1, 0, 99), ServiceTask(2)),
    Trip("c", ServiceTask(1), ServiceTask(2), penalty=7),
)
VAN = RoutingVehicle("van", 0, 0, capacity=3, earliest=5, latest=90, max_duration=60, cost=100)
TRAVEL = 10.0 * abs(np.arange(3)[:, None] - np.arange(3))
INSTANCE = RoutingInstance("darp", ("0", "1", "2"), TRAVEL, TRIPS, (VAN,))
STOPS = "depot::10 pickup:a:20 pickup:b:22 dropoff:a:32 dropoff:b:33 depot::53"


def plan(stops=STOPS, unserved="c", vehicle="van", objective=147):
    words = [word.split(":") for word in stops.split()]
    stops = [{"kind": kind, "request": name or None, "time": time} for kind, name, time in words]
    return Plan(
        problem="darp",
        objective=objective,
        routes=[{"vehicle": vehicle, "stops": stops}],
        unserved=[{"request": name, "time": 0} for name in unserved],
    )


def test_figures():
    assert check_plan(INSTANCE, plan()) == {
        "objective": 147,
        "vehicles": 1,
        "distance": 40,
        "duration": 43,
        "mean_ride": 10.5,
        "requests": 3,
        "served": 2,
        "missed": 0,
    }
    assert check_plan(replace(INSTANCE, minimise="duration"), plan(objective=150))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("depot::10", "depot::4", "leaves before its hours"),
        ("depot::10", "depot::11", "cannot reach 1 by 20"),
        ("depot::10", "", "does not start at its depot"),
        ("depot::53", "depot::91", "returns after its hours"),
        ("depot::53", "depot::71", "is out for 61"),
        ("depot::53", "", "does not end at its depot"),
        ("a:20", "a:19", "outside its window"),
        ("b:22", "b:21", "cannot reach 1 by 21"),
        ("a:32 dropoff:b:33", "a:38 dropoff:b:39", "rides 16"),
        ("dropoff:b:33", "", "ends with riders on board"),
        ("pickup:b:22", "", "dropped off without being on board"),
        ("pickup:b:22", "pickup:b:22 pickup:c:22", "request c puts vehicle van over capacity"),
        ("pickup:b:22", "pickup:a:22", "picked up twice"),
        ("pickup:b:22", "pickup:z:22", "not in the input"),
    ],
)
def test_each_broken_rule_is_named(old, new, message):
    with pytest.raises(BrokenPlanError, match=message):
        check_plan(INSTANCE, plan(STOPS.replace(old, new)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unserved": ""}, "request c is missing"),
        ({"unserved": "bc"}, "both served and unserved"),
        ({"vehicle": "bus"}, "not in the fleet"),
        ({"objective": 140}, "comes to 147"),
    ],
)
def test_the_accounts_must_add_up(change, message):
    with pytest.raises(BrokenPlanError, match=message):
        check_plan(INSTANCE, plan(**change))


def test_a_benchmark_counts_vehicles_whatever_their_names():
    instance, two = replace(INSTANCE, numbered_fleet=True), plan(vehicle="bus")
    assert check_plan(instance, two)["vehicles"] == 1
    two.routes += plan().routes
    with pytest.raises(BrokenPlanError, match="2 vehicles are used, of 1"):
        check_plan(instance, two)
