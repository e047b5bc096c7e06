"""Mornings of Manhattan, judged by a referee from outside the project."""

import pytest

import flexride
from tests.support import BRIEF, SHARED, needs_shared, refereed

pytestmark = needs_shared

CITY = SHARED / "data" / "manhattan"
FLEET = {"network": CITY / "links.csv", "depot": 1184, "vehicles": 8}
PLAIN_INSERTION = {"2015-07-06": 462.9, "2016-01-09": 492.6, "2016-02-25": 479.5}


def refereed_cost(plan, trips, tmp_path):
    figures = refereed("flexbus", trips, plan, tmp_path, **FLEET)
    assert figures["missed_reservations"] == 0
    return figures["objective"]


def test_one_descent_of_the_vnd_is_well_below_plain_insertion(tmp_path):
    total = 0
    for day in PLAIN_INSERTION:
        trips = CITY / "bus" / f"{day}.csv"
        total += refereed_cost(
            flexride.solve("flexbus", trips, vnd={"starts": 1}, **FLEET), trips, tmp_path
        )
    assert total < 0.92 * sum(PLAIN_INSERTION.values())


def test_the_default_solver_is_far_below_plain_insertion(tmp_path):
    total = 0
    for day in PLAIN_INSERTION:
        trips = CITY / "bus" / f"{day}.csv"
        total += refereed_cost(flexride.solve("flexbus", trips, **FLEET), trips, tmp_path)
    assert total < 0.77 * sum(PLAIN_INSERTION.values())


def test_a_morning_with_forecasts_is_driven_by_the_rules(tmp_path):
    trips, past = CITY / "bus" / "2015-10-25.csv", {"history": CITY / "bus", "reveal": "period"}
    plan = flexride.run("flexbus", trips, forecast={"model": "average"}, **past, **FLEET)
    assert any(stop.kind == "move" for route in plan.routes for stop in route.stops)
    assert refereed_cost(plan, trips, tmp_path) == pytest.approx(plan.objective)


@pytest.mark.parametrize("reveal", ["period", "submit"])
@pytest.mark.parametrize("agent", ["vnd", "vdn", "replan", "vdn-pretrained"])
def test_a_morning_is_driven_by_the_rules(tmp_path, agent, reveal):
    trips = CITY / "bus" / "2015-10-25.csv"
    plan = flexride.run("flexbus", trips, agent=agent, reveal=reveal, **BRIEF, **FLEET)
    assert refereed_cost(plan, trips, tmp_path) == pytest.approx(plan.objective)


@pytest.mark.long
@pytest.mark.parametrize("trips", sorted(CITY.glob("bus/*.csv")), ids=lambda path: path.stem)
def test_vdn_drives_every_morning(tmp_path, trips):
    plan = flexride.run("flexbus", trips, agent="vdn", **FLEET)
    assert refereed_cost(plan, trips, tmp_path) == pytest.approx(plan.objective)
