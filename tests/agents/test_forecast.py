from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import flexride
from flexride.agents.forecast.accuracy import forecast_errors, one_step_forecasts, with_noise
from flexride.agents.forecast.average import HistoricalAverage
from flexride.agents.forecast.forecaster import Forecaster, TableForecast
from flexride.agents.forecast.lstm import LstmForecaster
from flexride.agents.forecast.settings import ForecastSettings
from flexride.agents.forecast.zones import choose_centres, trips_between
from flexride.core.network import Network
from flexride.core.requests import Request, write_requests
from flexride.core.sioux_falls import sioux_falls
from flexride.core.town_generator import TOWN_DEPOT, generate_town_trips
from flexride.problems.flexbus.agents import make_planner
from flexride.problems.flexbus.config import FlexBusConfig
from flexride.problems.flexbus.forecasts import past_days
from tests.support import BRIEF, days, env_of, play_agent, street, visits_of

EXPECTED = Request("expected", "D", "B", 440, 441, 4)
BOOKED = Request("booked", "C", "A", 436, 436, 5, reserved=True)


def driven(tmp_path, actual, *, correction=True, **changes):
    write_requests(tmp_path / "forecast.csv", [EXPECTED])
    forecast = {"table": tmp_path / "forecast.csv", "trust": 1, "correction": correction}
    day = street(tmp_path, *actual, reveal="submit", opens=420, closes=540) | changes
    return flexride.run("flexbus", agent="insertion", forecast=forecast, **day)


def pickups(plan):
    return {
        name: at
        for stops in visits_of(plan).values()
        for kind, name, at in stops
        if kind == "pickup"
    }


def test_a_bus_is_there_when_a_forecast_request_comes(tmp_path):
    plan = driven(tmp_path, [replace(EXPECTED, id="call")], correction=False)
    assert [stop.kind for stop in plan.routes[0].stops[:3]] == ["depot", "move", "pickup"]
    assert pickups(plan) == {"call": 440}


def test_a_bus_goes_home_when_it_never_comes(tmp_path):
    plan = driven(tmp_path, [Request("other", "A", "A", 500, 505)])
    assert [(stop.kind, stop.time) for stop in plan.routes[0].stops[:3]] == [
        ("depot", 428),
        ("move", 440),
        ("depot", 452),
    ]


@pytest.mark.parametrize(
    ("change", "picked_at"),
    [
        ({"passengers": 6}, 440),
        ({"earliest": 436, "latest": 445}, 440),
        ({"origin": "E", "latest": 450}, 444),
    ],
    ids=["party", "time", "stop"],
)
def test_the_plan_is_corrected_for_another(tmp_path, change, picked_at):
    assert pickups(driven(tmp_path, [replace(EXPECTED, id="call", **change)])) == {
        "call": picked_at
    }


def test_a_party_that_no_longer_fits_goes_to_another_bus_or_waits_for_the_next_period(tmp_path):
    actual = [BOOKED, replace(EXPECTED, id="call", passengers=9)]
    corrected, left = (
        pickups(driven(tmp_path, actual, correction=on, vehicles=2, reject_cost=30))
        for on in (True, False)
    )
    assert corrected == {"booked": 436, "call": 452}
    assert left["call"] > 452


@settings(max_examples=60)
@given(
    days(), days(), st.sampled_from(["insertion", "vnd", "replan"]), st.booleans(), st.booleans()
)
def test_no_forecast_however_wrong_leads_to_an_illegal_move(
    tmp_path, day, other, name, joint, correction
):
    config = FlexBusConfig(forecast={"joint": joint, "correction": correction, "trust": 1}, **BRIEF)
    agent = make_planner(name, config, TableForecast([*other[0], *day[0][::2]]))
    reveal = day[1]["reveal"].replace("start", "submit")
    assert play_agent(env_of(tmp_path, day, slots="all", reveal=reveal), agent).illegal_actions == 0


def test_the_lstm_learns_what_the_morning_foretells_and_the_average_cannot():
    """On a busy day, four go from zone 0 to zone 1 in every interval; on a quiet one, nobody."""
    history = np.zeros((20, 6, 3, 3))
    history[::2, :, 0, 1] = 4
    lstm = LstmForecaster(history, ForecastSettings(epochs=60), 0, torch.device("cpu"))
    for day in history[:2]:
        assert one_step_forecasts(lstm, day)[1:].round().tolist() == day[1:].tolist()
        assert one_step_forecasts(HistoricalAverage(history), day)[:, 0, 1].tolist() == [2] * 6
    assert lstm.predict(history[0, :2], 9)[:, 0, 1].round().tolist() == [4] * 4


def test_the_errors_count_requests_that_were_forecast_or_came():
    errors = forecast_errors(np.array([2.1, 0.9, 0.2, 0.0]), np.array([2.0, 0, 3, 0]))
    assert errors == pytest.approx(
        {"mse": 10 / 3, "mae": 4 / 3, "fpr": 200 / 3, "cell_mse": 8.66 / 4}
    )


def test_noise_has_the_spread_of_equation_57_and_spares_reservations():
    rng, forecast = np.random.default_rng(0), [replace(EXPECTED, passengers=50)] * 4000
    parties = [request.passengers for request in with_noise(forecast, 0.2, 1000, rng)]
    assert (np.mean(parties), np.std(parties)) == pytest.approx((50, 10), rel=0.03)
    noisy = with_noise([BOOKED, *forecast[:100]], 5, 60, rng)
    assert noisy[0] == BOOKED
    assert 40 < len(noisy) < 80
    assert max(request.passengers for request in noisy) == 60


def test_stops_are_grouped_around_their_middles():
    places = {"a": 0, "b": 1, "c": 2, "x": 20, "y": 21, "z": 22}
    network = Network.from_links((p, q, abs(places[p] - places[q])) for p in places for q in places)
    requests = [Request(p, p, q, 420, 430) for p, q in zip("abc", "xyz", strict=True)]
    assert sorted(choose_centres(network.minutes, requests, 2)) == ["b", "y"]
    assert choose_centres(network.minutes, requests, 6) == tuple(places)


def test_fractions_of_requests_add_up_to_the_expected_demand():
    history = [
        [Request(str(n), "3", "10", 425, 430, 2) for n in range(count)] for count in (10, 15)
    ]
    forecaster = Forecaster(sioux_falls().minutes, history, ForecastSettings(model="average"))
    nothing = trips_between(sioux_falls().minutes, forecaster.centres, history[0][:1])
    drawn = [forecaster.expect(nothing, 420, 450, seed) for seed in range(200)]
    assert {len(each) for each in drawn} == {12, 13}
    assert np.mean([len(each) for each in drawn]) == pytest.approx(12.5, abs=0.1)
    assert {(r.origin, r.destination, r.passengers, r.earliest // 15) for r in drawn[0]} == {
        ("3", "10", 2, 28)
    }
    assert forecaster.expect(nothing, 450, 480, 0) == []


@pytest.fixture
def week(tmp_path):
    """Seven days with coordinates, of which the sixth is to be played."""
    for day in range(7):
        trips = generate_town_trips(np.random.default_rng(day), 40, 15)
        write_requests(
            tmp_path / f"{day}.csv",
            [replace(t, earliest=t.earliest / 8 + 400, latest=t.latest / 8 + 410) for t in trips],
        )
    return {
        "requests": tmp_path / "5.csv",
        "history": tmp_path,
        "depot": TOWN_DEPOT,
        "reject_cost": 40,
    }


@pytest.mark.parametrize("model", ["average", "lstm"])
def test_only_earlier_days_are_learnt_from_and_the_plan_passes_the_check(week, model):
    assert len(past_days(FlexBusConfig(**week))) == 5
    forecast = {"model": model, "epochs": 20}
    plan = flexride.run("flexbus", agent="insertion", reveal="period", forecast=forecast, **week)
    assert any(stop.kind == "move" for route in plan.routes for stop in route.stops)
    assert flexride.check("flexbus", plan=plan, **week)["objective"] == pytest.approx(
        plan.objective
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"history": None}, "too little history for a forecast: lstm needs 5 past days"),
        ({"requests": "3.csv"}, "too little history .* and has 3 and 120"),
        ({"reveal": "start"}, "nothing to forecast"),
        ({"history": "nowhere.csv"}, "cannot be read"),
    ],
)
def test_a_forecast_that_cannot_be_made_says_why(week, tmp_path, monkeypatch, changes, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(flexride.InputError, match=message):
        flexride.run("flexbus", forecast={"model": "lstm"}, **week | changes)
