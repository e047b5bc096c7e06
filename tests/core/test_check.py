import json

import pytest

from flexride import BrokenPlanError, InputError, Plan, read_plan
from flexride.core.flexbus.check import check_plan
from flexride.core.requests import Request
from tests.support import instance_of, street

REQUESTS = (
    Request("early", "B", "D", 420, 422, 2),
    Request("booked", "C", "D", 431, 440, 1, reserved=True),
    Request("refused", "E", "A", 425, 426, 3),
)


def worked_plan():
    """24 minutes driven (14.4), 3 held (1.5), 2 × 2 late (2), 3 rejected (30); waits 4 and 0."""
    stops = [
        {"kind": "depot", "time": 420},
        {"kind": "pickup", "request": "early", "time": 424},
        {"kind": "pickup", "request": "booked", "time": 431},
        {"kind": "dropoff", "request": "early", "time": 435},
        {"kind": "dropoff", "request": "booked", "time": 435},
        {"kind": "depot", "time": 447},
    ]
    return {
        "format": 1,
        "problem": "flexbus",
        "objective": 0.8 * 47.9 + 4 * 2,
        "routes": [{"vehicle": "0", "stops": stops}],
        "unserved": [{"request": "refused", "time": 425}],
    }


def checked(tmp_path, plan, **settings):
    return check_plan(instance_of(street(tmp_path, *REQUESTS, **settings)), Plan(**plan))


def test_figures_of_a_plan_worked_by_hand(tmp_path):
    figures = checked(tmp_path, worked_plan())
    expected = {"cost": 47.9, "eauc": 47.9 / 3, "wafi": 2, "alat": 4 / 3, "rr": 200 / 3, "km": 12}
    assert {key: figures[key] for key in expected} == pytest.approx(expected)


def test_a_rejection_at_the_next_period_counts_as_waiting_and_as_lateness(tmp_path):
    plan = worked_plan() | {"objective": 0.8 * 47.9 + 4 * 10.5}  # waits 4 and 25
    plan["unserved"][0]["time"] = 450
    assert checked(tmp_path, plan)["alat"] == pytest.approx((2 * 2 + 3 * 24) / 3)


def test_wafi_weights_periods_by_their_passengers(tmp_path):
    requests = [Request("a", "B", "C", 420, 450), Request("b", "B", "C", 430, 450, 2)]
    instance = instance_of(street(tmp_path, *requests, Request("c", "B", "C", 460, 470, 7)))
    times = {"a": 450, "b": 450, "c": 480}  # waits 30 and 20, then one alone
    unserved = [{"request": name, "time": time} for name, time in times.items()]
    plan = Plan(problem="flexbus", objective=0.8 * 100 + 4 * 5, routes=[], unserved=unserved)
    figures = check_plan(instance, plan)
    assert (figures["wafi"], figures["eauc"], figures["rr"]) == (5 * 3 / 10, None, 0)


def stops(plan):
    return plan["routes"][0]["stops"]


def second_bus(plan):
    trip = [("depot", 420), ("move", 424), ("depot", 428)]
    route = [{"kind": kind, "time": time, "node": "AB"[kind == "move"]} for kind, time in trip]
    plan["routes"].append({"vehicle": "1", "stops": route})


@pytest.mark.parametrize(
    ("spoil", "rule"),
    [
        (lambda p: stops(p)[0].update(time=419), "leaves before service opens"),
        (lambda p: stops(p)[-1].update(time=511), "returns after service closes"),
        (lambda p: stops(p)[1].update(time=423), "cannot reach B"),
        (lambda p: stops(p)[2].update(time=430), "picked up too early"),
        (lambda p: stops(p)[4].update(time=442), "rides 11 minutes, over 10"),
        (lambda p: stops(p)[1].update(request="ghost"), "ghost is not in the input"),
        (lambda p: stops(p)[1].update(node="C"), "its pickup is at B"),
        (lambda p: stops(p)[-1].update(node="B"), "B is not a depot"),
        (lambda p: stops(p).insert(2, stops(p)[1]), "picked up twice"),
        (lambda p: stops(p).pop(0), "does not start at a depot"),
        (lambda p: stops(p).pop(), "does not end at a depot"),
        (lambda p: stops(p).pop(1), "without being on board"),
        (lambda p: stops(p).pop(3), "riders on board at a depot"),
        (lambda p: p["routes"].append(p["routes"][0]), "has 2 routes"),
        (second_bus, "2 buses leave depot A, which has 1"),
        (lambda p: p["unserved"].clear(), "refused is missing"),
        (lambda p: p["unserved"].append(p["unserved"][0]), "unserved twice"),
        (lambda p: p["unserved"][0].update(request="early"), "both served and unserved"),
        (lambda p: p["unserved"][0].update(time=429), "not when it was revealed"),
        (lambda p: p.update(reveal="period"), "before it is known"),
        (lambda p: p.update(objective=46), "states objective 46"),
        (lambda p: p.update(problem="booking"), "is for booking"),
    ],
)
def test_each_rule_is_enforced(tmp_path, spoil, rule):
    plan = worked_plan()
    spoil(plan)
    with pytest.raises(BrokenPlanError, match=rule):
        checked(tmp_path, plan)


def test_seats_are_counted(tmp_path):
    party = Request("booked", "C", "D", 431, 440, 2, reserved=True)
    instance = instance_of(street(tmp_path, REQUESTS[0], party, REQUESTS[2], capacity=3))
    with pytest.raises(BrokenPlanError, match="over capacity"):
        check_plan(instance, Plan(**worked_plan()))


def test_keys_of_other_tools_survive(tmp_path):
    Plan(**worked_plan(), windows={"early": [1, 2]}).write(tmp_path / "plan.json")
    read_plan(tmp_path / "plan.json").write(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["windows"] == {"early": [1, 2]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{\n  oops", "row 2: not JSON"),
        ("[]", "no JSON object"),
        (json.dumps(worked_plan() | {"format": 2}), "has format 2"),
        (json.dumps(worked_plan()).replace("424", "NaN"), r"routes\.0\.stops\.1\.time"),
        (json.dumps(worked_plan()).replace('"request": "early", ', ""), "needs a request"),
    ],
)
def test_a_bad_plan_file_is_explained(tmp_path, text, cause):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_plan(tmp_path / "plan.json")
