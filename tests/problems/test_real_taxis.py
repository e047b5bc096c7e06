"""Manhattan's taxi trips, judged by a referee from outside the project."""

import pytest

import flexride
from tests.support import SHARED, needs_shared, refereed

pytestmark = needs_shared

CITY = SHARED / "data" / "manhattan"
DATA = {"network": CITY / "links.csv", "fleet": CITY / "fleet.csv"}


def refereed_wait(agent, trips, tmp_path):
    plan = flexride.run("dispatch", trips, agent=agent, **DATA)
    assert plan.metrics["fallbacks"] == 0
    return refereed("dispatch", trips, plan, tmp_path, **DATA)["objective"]


def test_the_first_minutes_of_a_morning_pass(tmp_path):
    rows = (CITY / "taxi" / "2016-02-25.csv").read_text().splitlines()[:1500]
    (trips := tmp_path / "trips.csv").write_text("\n".join(rows))
    assert refereed_wait("rtcg-rebalance", trips, tmp_path) < 2


@pytest.mark.long
@pytest.mark.parametrize(
    ("day", "plain", "share", "paper"),
    [
        ("2016-01-09", 2.20, 1, 1.70),
        ("2015-07-06", 3.58, 0.8, 2.42),
        ("2016-02-25", 3.50, 0.8, 2.48),
    ],
)
def test_waits_of_whole_mornings(tmp_path, day, plain, share, paper):
    trips = CITY / "taxi" / f"{day}.csv"
    assert refereed_wait("insertion", trips, tmp_path) == pytest.approx(plain, rel=0.02)
    assert refereed_wait("rtcg", trips, tmp_path) <= share * plain
    assert refereed_wait("rtcg-rebalance", trips, tmp_path) < paper
