"""A plan worked by hand, and each way to break it."""

import pytest

import flexride
from tests.dispatch_support import avenue

# Both are told at 08:01. x rides from 2 to 6 and y from 3 to 4, and then the vehicle moves on.
REQUESTS = "x,2,6,08:00:10,1", "y,3,4,08:00:20,3"
STOPS = [("depot", "0", 481), ("pickup", "x", 483), ("pickup", "y", 484)]
STOPS += [("dropoff", "y", 485), ("dropoff", "x", 487), ("move", "9", 490)]
WAIT = (2 + 50 / 60 + 3 + 40 / 60) / 2


def check(folder, stops=STOPS, vehicle="a", objective=WAIT, unserved=(), **settings):
    entries = [
        {"kind": kind, "time": time, "node" if kind in ("depot", "move") else "request": name}
        for kind, name, time in stops
    ]
    plan = flexride.Plan(
        problem="dispatch",
        objective=objective,
        routes=[{"vehicle": vehicle, "stops": entries}],
        unserved=[{"request": name, "time": 0} for name in unserved],
    )
    return flexride.check("dispatch", plan=plan, **avenue(folder, *REQUESTS, **settings))


def with_stop(at, *stops):
    return {"stops": [*STOPS[:at], *stops, *STOPS[at + 1 :]]}


def test_the_figures_of_a_valid_plan(tmp_path):
    figures = check(tmp_path)
    assert figures["objective"] == pytest.approx(WAIT)
    assert figures["max_wait"] == pytest.approx(3 + 40 / 60)
    assert [figures[key] for key in ("mean_ride", "distance", "rebalancing")] == [2.5, 9, 3]


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"objective": 3}, "states objective"),
        ({"vehicle": "b"}, "not in the fleet"),
        ({"fleet": ["a,0,3"]}, "over capacity"),
        ({"fleet": ["a,1,4"]}, "does not start at its depot"),
        ({"fleet": ["a,0,08:02"], "fleet_header": "id,start,earliest"}, "before its hours"),
        ({"epoch": 1}, "before it is told"),
        ({"dwell": 0.1}, "cannot reach 3"),
        (with_stop(1, ("pickup", "x", 482.9)), "cannot reach 2"),
        (with_stop(1, ("pickup", "z", 483)), "not in the input"),
        (with_stop(1), "without being on board"),
        (with_stop(1, *STOPS[1:2] * 2), "picked up twice"),
        (with_stop(4), "ends with riders"),
        (with_stop(4, ("dropoff", "x", 491.1)), r"rides 8\.1, over 8"),
        (with_stop(5, ("move", "77", 490)), "unknown node"),
        (with_stop(5, ("depot", "0", 499)), "depot stop within"),
        ({"stops": [*STOPS[:2], STOPS[4]]}, "y is missing"),
        ({"stops": [*STOPS[:2], STOPS[4]], "unserved": "y"}, "serves every request"),
    ],
)
def test_a_broken_rule_is_named(tmp_path, changes, rule):
    with pytest.raises(flexride.BrokenPlanError, match=rule):
        check(tmp_path, **changes)
