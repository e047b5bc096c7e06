"""The planners that expect more calls: `replan-tuned`, `scenarios`, and tuning their prices."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import flexride
from flexride import InputError
from flexride.agents.checkpoints import read_checkpoint
from flexride.core.flexbus.state import initial_state, request_records
from flexride.core.requests import Request, write_days, write_requests
from flexride.envs.flexbus.demand import dynamic_demand
from flexride.heuristics.flexbus.anticipation.futures import descend_with_samples, sampled_calls
from flexride.heuristics.flexbus.anticipation.short_search import start_run
from flexride.heuristics.flexbus.routes import make_routes
from tests.experiments.test_resuming import assert_same, train_with_stops
from tests.support import BRIEF, days, instance_of, street, visits_of

PLANNERS = ["replan-tuned", "scenarios", "vdn-search"]
HOURS = {"reveal": "submit", "opens": 420, "closes": 600}
TRUE_PRICES = {"rejection": 1, "holding": 1, "lateness": 1, "fairness": 1, "linger": 0}


@given(days(), st.sampled_from(PLANNERS), st.sampled_from([0, 7]))
def test_every_action_is_legal_and_the_plan_keeps_the_rules(tmp_path, day, agent, linger):
    requests, settings = day
    write_requests(tmp_path / "trips.csv", requests)
    write_requests(tmp_path / "past.csv", dynamic_demand(np.random.default_rng(0), 30, 70))
    files = {"requests": tmp_path / "trips.csv", "history": tmp_path / "past.csv"}
    settings = settings | files | BRIEF | {"prices": {"linger": linger}}
    result = flexride.evaluate("flexbus", [agent], gap=False, **settings)[agent]
    assert (result["failures"], result["mean"]["illegal_actions"]) == ([], 0)


@pytest.mark.parametrize("agent", PLANNERS)
@pytest.mark.parametrize("reveal", ["period", "submit"])
def test_every_reservation_is_served_by_too_few_buses(agent, reveal):
    settings = {"demand": "dynamic", "reveal": reveal, "vehicles": 3, "search": {"iterations": 50}}
    assert flexride.run("flexbus", agent=agent, **settings).metrics["missed_reservations"] == 0


@pytest.mark.parametrize(("divert", "picked_at"), [(True, 428), (False, 444)])
def test_a_bus_is_diverted_at_the_next_stop_on_its_way(tmp_path, divert, picked_at):
    """The bus drives from A to E and passes C at 428. Coming back from E, it is there at 444."""
    requests = (
        Request("far", "A", "E", 420, 420, reserved=True),
        Request("call", "C", "D", 422, 450),
    )
    settings = street(tmp_path, *requests, **HOURS, search={"divert": divert, "iterations": 50})
    plan = flexride.run("flexbus", agent="replan-tuned", **settings)
    assert ("pickup", "call", picked_at) in visits_of(plan)["0"]
    assert ("dropoff", "far", 436) in visits_of(plan)["0"]


@pytest.mark.parametrize(("time", "factor", "served"), [(430, 1, 0), (430, 2, 1), (539, 2, 0)])
def test_a_call_is_served_at_a_loss_only_while_others_may_share_it(tmp_path, time, factor, served):
    """To D and back costs 24 × 0.6, and rejection 10. Calls end an hour before closing."""
    prices = TRUE_PRICES | {"rejection": factor, "taper": 15}
    settings = street(tmp_path, Request("1", "A", "D", time, time + 5), **HOURS, prices=prices)
    plan = flexride.run("flexbus", agent="replan-tuned", **settings)
    assert plan.metrics["served"] == served
    assert plan.objective == pytest.approx(0.8 * (14.4 if served else 10))


def test_a_bus_that_lingers_pays_for_it_once_and_takes_the_next_call(tmp_path):
    """It is at E from 436. The period's start at 450 must not make it wait anew."""
    first = Request("1", "A", "E", 420, 420, reserved=True)
    settings = HOURS | {"prices": TRUE_PRICES | {"linger": 20}}
    alone = flexride.run("flexbus", agent="replan-tuned", **street(tmp_path, first, **settings))
    assert alone.objective == pytest.approx(0.8 * (32 * 0.6 + 20 * 0.5))
    both = street(tmp_path, first, Request("2", "E", "A", 453, 454), **settings)
    assert ("pickup", "2", 453) in visits_of(flexride.run("flexbus", agent="replan-tuned", **both))[
        "0"
    ]


def test_a_sample_costs_its_cheapest_insertion_from_when_it_is_made(tmp_path):
    """One bus leaves A for E at 420, and the other stands at A. Rejection costs 10 a rider."""
    booked = Request("1", "A", "E", 420, 420, reserved=True)
    instance = instance_of(street(tmp_path, booked, **HOURS, vehicles=2))
    calls = [
        Request("on the way", "B", "C", 420, 430),
        Request("made later, so the bus has waited at A", "B", "C", 422, 430),
        Request("on the way home", "E", "D", 436, 440, 3),
    ]
    run = start_run(make_routes(initial_state(instance)), seed=0)
    samples = sampled_calls(run, request_records(instance, calls), weight=1.0)
    descend_with_samples(run, samples, None, 1, -np.inf, 0.0)
    late = 0.5 * 3 * (436 + 16 - 440)
    expected = [[0, 2 * 0.5, 0], [16 * 0.6, 16 * 0.6, min(32 * 0.6 + late, 30)]]
    np.testing.assert_allclose(samples.on_accepted, expected, atol=1e-9)


def test_scenarios_takes_a_call_at_a_loss_if_past_days_had_one_to_share_it(tmp_path):
    """Rejecting saves 4.4. But every day, three riders then call to be taken home from D."""
    home = Request("2", "D", "A", 442, 443, 3)
    write_days(past := tmp_path / "past.csv", {str(day): [home] for day in range(3)})
    prices = TRUE_PRICES | {"futures": 1}
    settings = street(tmp_path, Request("1", "A", "D", 430, 431), **HOURS, prices=prices)
    settings |= {"history": past, "search": {"candidates": 200}}
    plans = [flexride.run("flexbus", agent=agent, **settings) for agent in PLANNERS[:2]]
    assert [plan.metrics["served"] for plan in plans] == [0, 1]


@pytest.mark.parametrize("agent", PLANNERS[1:])
@pytest.mark.parametrize(("reveal", "other"), [("submit", "replan-tuned"), ("start", "replan")])
def test_with_nothing_to_go_by_a_planner_says_whom_it_plays_as(
    tmp_path, caplog, agent, reveal, other
):
    write_requests(tmp_path / "day.csv", dynamic_demand(np.random.default_rng(0), 12))
    settings = BRIEF | {"requests": tmp_path / "day.csv", "reveal": reveal}
    ours, theirs = (flexride.run("flexbus", agent=each, **settings) for each in (agent, other))
    assert ours.routes == theirs.routes
    assert f"plays as {other}" in caplog.text


def test_a_forecast_is_refused():
    with pytest.raises(InputError, match="take no forecast"):
        flexride.run("flexbus", agent="scenarios", demand="dynamic", forecast={"model": "average"})


def test_tuning_raises_a_price_that_is_too_low_and_its_run_plays_with_it(tmp_path):
    settings = BRIEF | {"demand": "static", "reveal": "submit", "prices": {"rejection": 1}}
    tuning = {"rounds": 4, "days": 6, "iterations": 5}
    run = flexride.train("flexbus-prices", out=tmp_path / "run", tuning=tuning, **settings)
    comparison = json.loads((run / "metrics.json").read_text())["comparison"]
    assert comparison["tuned"]["objective"] < comparison["replan-tuned"]["objective"]
    prices = read_checkpoint(run / "checkpoint.safetensors").notes["prices"]
    assert prices["rejection"] > 1.3
    by_run = flexride.run("flexbus", agent=run, demand="dynamic", **BRIEF)
    by_hand = flexride.run(
        "flexbus", agent="replan-tuned", demand="dynamic", prices=prices, **BRIEF
    )
    assert by_run.routes == by_hand.routes


def test_tuning_resumes_exactly(tmp_path, monkeypatch):
    settings = BRIEF | {"request_count": 5}
    settings["tuning"] = {"rounds": 6, "days": 1, "iterations": 2, "scenarios": True}
    whole = flexride.train("flexbus-prices", out=tmp_path / "whole", **settings)
    assert_same(
        whole, train_with_stops(monkeypatch, "flexbus-prices", tmp_path / "parts", settings)
    )
