"""Fitting a scenario to recorded days, and the days that a scenario file gives."""

import json
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import flexride
from flexride import InputError
from flexride.envs.flexbus import FlexBusEnv
from flexride.envs.flexbus.generator import FlexBusDaySource
from flexride.envs.flexbus.scenario_demand import scenario_file
from flexride.envs.flexbus.settings import FlexBusEnvSettings
from tests.support import SAMPLES

FROZEN = SAMPLES / "scenario-format-1.json"
HEADER = "day,id,origin,destination,earliest,latest,passengers,kind"


def table(folder, days, **settings):
    """`days` hold trips as (origin, destination, minute, passengers, kind), with windows of 10."""
    rows = [
        f'{day},trip-{day}-{at},"{origin}","{destination}",{minute},{minute + 10},{party},{kind}'
        for day, trips in enumerate(days)
        for at, (origin, destination, minute, party, kind) in enumerate(trips)
    ]
    (path := folder / "days.csv").write_text("\n".join([HEADER, *rows]))
    return {"requests": path, "time_unit": "minutes", **settings}


def on_a_street(folder, days, block=4):
    """The days on a two-way street A-B-C-D-E with `block` minutes a block, and a depot at A."""
    links = [f"{a},{b},{block}\n{b},{a},{block}" for a, b in pairwise("ABCDE")]
    (folder / "links.csv").write_text("\n".join(["from,to,minutes", *links]))
    return table(folder, days, network=folder / "links.csv", depot="A")


def fitted(folder, **settings):
    flexride.fit(out=folder / "scenario.json", **settings)
    return folder / "scenario.json"


def drawn_days(scenario, count=100, **settings):
    source = FlexBusDaySource(FlexBusEnvSettings.for_env({"scenario": scenario, **settings}))
    rng = np.random.default_rng(0)
    return [source.draw(rng) for _ in range(count)]


def trips_of(days):
    return [request for day in days for request in day.requests]


def share(trips, holds):
    return sum(map(holds, trips)) / len(trips)


def commute():
    """Thirty singles book B to E from 07:00, and ten pairs call for D to C from 08:00."""
    early = [("B", "E", 420 + at / 2, 1, "reservation") for at in range(30)]
    return early + [("D", "C", 480 + at, 2, "immediate") for at in range(10)]


def test_a_scenario_has_the_demand_of_its_training_days(tmp_path):
    unseen = [("E", "B", 425, 3, "immediate")] * 90
    path = fitted(tmp_path, **on_a_street(tmp_path, [commute()] * 32 + [unseen] * 8))
    trips = trips_of(days := drawn_days(path))
    assert {len(day.requests) for day in days} == {40}
    assert {(day.opens, day.closes, day.depots) for day in days} == {(420, 570, ("A",))}
    assert (days[0].minutes("B", "E"), days[0].minutes("D", "A")) == (12, 12)
    kinds = Counter((r.origin, r.destination, r.earliest // 15 * 15, r.reserved) for r in trips)
    assert kinds.keys() == {("B", "E", 420, True), ("D", "C", 480, False)}
    assert kinds["B", "E", 420, True] / len(trips) == pytest.approx(0.75, abs=0.02)
    assert share(trips, lambda trip: trip.passengers == 2) == pytest.approx(0.25, abs=0.02)
    assert {round(trip.latest - trip.earliest, 6) for trip in trips} == {10}


def test_the_size_of_a_day_varies_as_it_did(tmp_path):
    days = [commute(), commute()[:20]] * 4
    path = fitted(tmp_path, **on_a_street(tmp_path, days), train_days=8)
    sizes = [len(day.requests) for day in drawn_days(path, 1000)]
    assert (np.mean(sizes), np.std(sizes)) == pytest.approx((30, 10), abs=1.5)
    assert {len(day.requests) for day in drawn_days(path, 5, request_count=7)} == {7}
    path = fitted(tmp_path, **on_a_street(tmp_path, days), sample=12)
    assert {len(day.requests) for day in drawn_days(path, 5)} == {12}


@pytest.mark.parametrize("block", [4, 4.01, 4.005, 3.995])
def test_short_and_long_trips_keep_their_shares(tmp_path, block):
    """All four stops are as busy, so only the lengths of the trips tell the pairs apart."""
    pairs = ["BC", "CB", "DE", "ED"] * 9 + ["BD", "DB", "CE", "EC"]
    day = [(*pair, 420 + at, 1, "immediate") for at, pair in enumerate(pairs)]
    trips = trips_of(drawn_days(fitted(tmp_path, **on_a_street(tmp_path, [day] * 5, block))))
    blocks = Counter(abs(ord(trip.origin) - ord(trip.destination)) for trip in trips)
    assert blocks[1] / len(trips) == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("block", [4.005, 3.995])
def test_a_shuttle_between_two_stops_is_fitted_whatever_its_seconds_round_to(tmp_path, block):
    day = [("B", "D", 420 + at, 1, "immediate") for at in range(20)]
    days = drawn_days(fitted(tmp_path, **on_a_street(tmp_path, [day], block)), 3)
    assert {(trip.origin, trip.destination) for trip in trips_of(days)} == {("B", "D")}


def test_a_rare_place_is_no_stop(tmp_path):
    day = [*commute()[:30], ("C", "D", 437.25, 1, "immediate")]
    text = fitted(tmp_path, **on_a_street(tmp_path, [day] * 5)).read_text()
    assert sorted(json.loads(text)["stops"]) == ["A", "B", "E"]
    assert "trip-" not in text
    assert "437" not in text


def test_coordinates_are_gathered_at_stops_that_do_not_say_where_they_are(tmp_path):
    rng = np.random.default_rng(0)

    def near(latitude):
        return f"{latitude + rng.normal(0, 0.001):.5f},{11.5 + rng.normal(0, 0.001):.5f}"

    days = [[(near(48.1), near(48.2), 420 + at, 1, "immediate") for at in range(20)] for _ in "123"]
    settings = table(tmp_path, days, depot="48.15,11.5", road_speed=30, detour=1, train_days=3)
    path = fitted(tmp_path, **settings, stops=3, credit="Thanks to the town.")
    content = json.loads(path.read_text())
    assert (content["stops"], content["coordinates"]) == (["1", "2", "3"], {})
    assert content["source"] == "Fitted to 60 trips of 3 of 3 days. Thanks to the town."
    [day] = drawn_days(path, 1)
    # A tenth of a degree is 11.12 km.
    [ride] = {day.minutes(trip.origin, trip.destination) for trip in day.requests}
    assert ride == pytest.approx(22.24, abs=0.2)


def test_the_command_writes_the_same_file_each_time_and_its_plans_check(call, tmp_path):
    on_a_street(tmp_path, [commute()] * 5)
    fit = "fit days.csv --network links.csv --depot A --set time_unit=minutes --out"
    said = "one.json: 5 stops, 40.0 requests a day. Fitted to 120 trips of 3 of 5 days.\n"
    assert call(fit, "one.json") == (0, said, "")
    call(fit, "credited.json", "--credit", "© Zoë".encode().decode("ascii", "surrogateescape"))
    assert "days. © Zoë" in (tmp_path / "credited.json").read_text("utf-8")
    call(fit, "two.json")
    assert (tmp_path / "one.json").read_bytes() == (tmp_path / "two.json").read_bytes()
    assert call("run flexbus --scenario one.json --agent insertion --seed 3 --out p.json")[0] == 0
    plan = flexride.read_plan("p.json")
    assert flexride.check("flexbus", None, plan, scenario="one.json", seed=3) == plan.metrics


@pytest.mark.parametrize(
    ("day", "settings", "message"),
    [
        (commute()[:9], {}, "too few trips or places for a scenario"),
        ([("B", "B", 420, 1, "immediate")] * 40, {}, "too few trips or places for a scenario"),
        (commute(), {"stops": 2}, "stops must be between 3 and 1000"),
        (commute(), {"out": "days.csv"}, "days.csv is an input"),
        (commute(), {"scenario": "manhattan"}, "but not from both"),
    ],
)
def test_a_table_that_cannot_be_fitted_is_refused(tmp_path, monkeypatch, day, settings, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        flexride.fit(**on_a_street(tmp_path, [day]) | {"out": "out.json"} | settings)
    assert not (tmp_path / "out.json").exists()


def changed(**changes):
    return json.dumps(json.loads(FROZEN.read_text()) | changes)


def with_band(**changes):
    return changed(bands=[json.loads(FROZEN.read_text())["bands"][0] | changes])


BAD_FILES = {
    "has format 2, and this flexride reads format 1": lambda: changed(format=2, more=1),
    "has no format number": lambda: "{}",
    "not JSON: it is cut short": lambda: FROZEN.read_text()[:200],
    "not a scenario": lambda: (SAMPLES / "plan-format-1.json").read_text(),
    "seconds must be 5 by 5": lambda: changed(seconds=[[0]]),
    "depots must be among the stops": lambda: changed(depots=["Z"]),
    "coordinates must be those of stops": lambda: changed(coordinates={"Z": [48, 11]}),
    "opens must be before closes": lambda: changed(closes=400),
    "window_quantiles must ascend": lambda: changed(window_quantiles=[10, 5]),
    "bands.0.rates.0: Input should be greater": lambda: with_band(rates=[-1]),
    "rates must add up to more than 0": lambda: with_band(rates=[0]),
    "need a weight for each stop": lambda: with_band(origins=[1]),
    "band 0 allows no trip": lambda: with_band(origins=[0] * 5),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_scenario_file_is_refused(tmp_path, message):
    (path := tmp_path / "bad.json").write_text(BAD_FILES[message]())
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        FlexBusEnv(scenario=path)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"closes": "08:00"}, "has requests from 07:00:00 to 08:15:00"),
        ({"capacity": 1}, "has parties of 2"),
        ({"depot": "Z"}, "depot Z is not a node"),
        ({"sample": 5}, "sample needs a request table"),
        ({"scenario": "manhatan"}, "manhatan: .* the shipped one is called manhattan"),
    ],
)
def test_settings_that_do_not_suit_a_scenario_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        FlexBusEnv(**{"scenario": FROZEN} | settings)


def test_the_shipped_scenario_credits_its_sources_and_can_be_played():
    credit = json.loads(scenario_file("manhattan").read_text("utf-8"))["source"]
    assert "Taxi and Limousine Commission" in credit
    assert "OpenStreetMap contributors" in credit
    plan = flexride.run("flexbus", agent="insertion", scenario="manhattan", vehicles=8)
    assert (plan.metrics["requests"], plan.routes[0].stops[0].node) == (90, "1184")
