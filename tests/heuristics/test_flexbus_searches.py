"""The annealer, the MILP, the GA and the VNS."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings

import flexride
from flexride.core.flexbus.state import initial_state
from flexride.core.requests import Request
from flexride.heuristics.flexbus.annealing.search import FlexBusAnnealSettings, simulated_annealing
from flexride.heuristics.flexbus.exact.solvers import optimise_times, solve_exactly
from flexride.heuristics.flexbus.genetic import partially_mapped_crossover
from flexride.heuristics.flexbus.multistart import rank
from flexride.heuristics.flexbus.routes import make_routes, objective
from flexride.heuristics.search.budget import Budget
from tests.heuristics.test_flexbus import orders_of, routes_for
from tests.support import BRIEF, days, env_of, instance_of, street, visits_of

HOLDING = ["anneal", "milp", "ga", "vns"]


@pytest.mark.parametrize("solver", HOLDING)
def test_a_bus_leaves_late_rather_than_hold_on_the_way(tmp_path, solver):
    requests = Request("1", "B", "C", 424, 440, reserved=True), Request("2", "C", "A", 436, 436, 3)
    plan = flexride.solve("flexbus", solver=solver, **street(tmp_path, *requests), **BRIEF)
    assert visits_of(plan)["0"][0] == ("pickup", "1", 432)
    assert plan.objective == pytest.approx(0.8 * 4 * 2.4)


@pytest.mark.parametrize("solver", ["anneal", "milp"])
def test_a_pickup_is_put_off_to_even_out_the_waits(tmp_path, solver):
    """Nobody can be at C before 428, so the rider at the depot is left to wait as long."""
    requests = Request("far", "C", "A", 420, 435, 3), Request("near", "A", "B", 420, 435, 3)
    plan = flexride.solve(
        "flexbus", solver=solver, **street(tmp_path, *requests, vehicles=2, km_cost=0.1)
    )
    assert (plan.metrics["served"], plan.metrics["unfairness"]) == (2, pytest.approx(0))


def test_without_holding_every_pickup_is_as_early_as_it_can_be(tmp_path):
    requests = Request("1", "B", "C", 424, 440, reserved=True), Request("2", "C", "A", 436, 436, 3)
    plan = flexride.solve("flexbus", anneal={"holding": False}, **street(tmp_path, *requests))
    assert plan.objective == pytest.approx(0.8 * (4 * 2.4 + 8 * 0.5))


def every_plan(count, buses):
    for owners in itertools.product(range(buses + 1), repeat=count):
        shares = [[n for n in range(count) if owners[n] == bus] for bus in range(buses)]
        yield from itertools.product(*({*itertools.permutations(share * 2)} for share in shares))


@settings(max_examples=25)
@given(days(most=3))
def test_no_order_of_visits_beats_the_milp_and_the_annealer_equals_it(tmp_path, day):
    buses = min(day[1]["vehicles"], 2)
    situation = initial_state(env_of(tmp_path, day, reveal="start", vehicles=buses).instance)
    optimum, enumerated = solve_exactly(make_routes(situation), Budget()), (math.inf, math.inf)
    for orders in every_plan(len(situation.requests), buses):
        routes = routes_for(situation, *orders)
        if orders_of(routes) == list(map(list, orders)):
            enumerated = min(enumerated, rank(routes))
    missed, value = rank(optimum.routes)
    assert optimum.proven
    assert (missed, value - 1e-6) <= enumerated
    assert rank(
        simulated_annealing(make_routes(situation), FlexBusAnnealSettings(), 0, Budget())
    ) == pytest.approx((missed, value))


@pytest.mark.parametrize(
    ("count", "seed"),
    [(5, 0), (5, 1), *(pytest.param(8, seed, marks=pytest.mark.long) for seed in range(10))],
)
def test_the_default_solver_reaches_the_proven_optimum(count, seed, caplog):
    day = {"request_count": count, "vehicles": 2, "depot": 10, "seed": seed}
    best = flexride.solve("flexbus", solver="milp", **day)
    assert not caplog.records
    assert flexride.solve("flexbus", **day).objective == pytest.approx(best.objective)


def test_the_milp_says_when_it_has_no_proof_and_refuses_a_large_day(caplog):
    flexride.solve("flexbus", solver="milp", request_count=8, depot=10, time_limit=0.05)
    assert "not proven" in caplog.text
    with pytest.raises(flexride.InputError, match="too large for milp"):
        flexride.solve("flexbus", solver="milp", request_count=40)


def test_retiming_keeps_the_orders_and_lowers_the_objective():
    situation = initial_state(instance_of({"demand": "dynamic", "reveal": "start"}))
    routes = simulated_annealing(
        make_routes(situation), FlexBusAnnealSettings(iterations=500, holding=False), 0, Budget()
    )
    better = optimise_times(routes, Budget())
    assert orders_of(better) == orders_of(routes)
    assert objective(better) < objective(routes)


def test_every_search_improves_on_one_descent_and_the_annealer_most():
    effort = {"ga": {"generations": 20}, "vns": {"iterations": 60}, "vnd": {"starts": 1}}
    found = {
        solver: flexride.solve("flexbus", solver=solver, **effort).objective
        for solver in ("anneal", "ga", "vns", "vnd")
    }
    assert (min(found, key=found.get), max(found, key=found.get)) == ("anneal", "vnd")


@pytest.mark.parametrize("solver", ["anneal", "ga", "vns"])
def test_a_search_keeps_its_time_limit_and_repeats_with_its_seed(solver, ticking):
    one, two = (flexride.solve("flexbus", solver=solver, threads=2, **BRIEF) for _ in range(2))
    assert visits_of(one) == visits_of(two)
    ticking.step, started = 0.001, ticking.time
    flexride.solve("flexbus", solver=solver, time_limit=0.3)
    assert 0.25 <= ticking.time - started < 0.5


def test_settings_for_the_vnd_alone_still_choose_the_vnd():
    chosen, named = (flexride.solve("flexbus", solver=s, vnd={"starts": 1}) for s in (None, "vnd"))
    assert chosen == named


def test_pmx_keeps_one_parents_stretch_and_maps_the_others_clashes():
    one, other = (
        np.array([9, 8, 4, 5, 6, 7, 1, 3, 2, 10]),
        np.array([8, 7, 1, 2, 3, 10, 9, 5, 4, 6]),
    )
    assert partially_mapped_crossover(one, other, 3, 6).tolist() == [8, 10, 1, 5, 6, 7, 9, 2, 4, 3]


def test_a_large_day_is_served_however_short_the_time():
    day = {"demand": "dynamic", "request_count": 1500, "vehicles": 150}
    assert flexride.solve("flexbus", time_limit=0.01, **day).metrics["rr"] > 90


def test_a_rider_is_picked_up_late_to_share_a_ride_within_the_limit(tmp_path):
    """Boarding on time would mean 24 minutes for a ride that may last 20."""
    requests = (
        Request("1", "A", "C", 420, 421, reserved=True),
        Request("2", "B", "C", 440, 441, reserved=True),
    )
    plan = flexride.solve("flexbus", **street(tmp_path, *requests, km_cost=3))
    assert [stop[:2] for stop in visits_of(plan)["0"][:2]] == [("pickup", "1"), ("pickup", "2")]
    assert plan.objective == pytest.approx(0.8 * (16 * 1.5 + 3 * 0.5 + 12 * 0.5))
