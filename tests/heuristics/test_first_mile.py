"""The first mile's schedule, labeling and four solvers, each against another method."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linprog

import flexride
from flexride.core.first_mile.check import check_plan
from flexride.core.first_mile.loading import make_instance
from flexride.core.first_mile.rules import FirstMileRules
from flexride.heuristics.colgen.master import pad_rows
from flexride.heuristics.first_mile import pricing
from flexride.heuristics.first_mile.completion_bound import possible_arcs
from flexride.heuristics.first_mile.cuts import cut_masks, cuts_of_columns, violated_cuts
from flexride.heuristics.first_mile.labeling import FirstMilePricingTask
from flexride.heuristics.first_mile.labels import EXACT, FIRST_HEURISTIC, SECOND_HEURISTIC
from flexride.heuristics.first_mile.model import CarTrip, FirstMileDuals, make_static_problem
from flexride.heuristics.first_mile.schedule import schedule
from flexride.heuristics.first_mile.settings import AlnsSettings, FirstMileCgSettings
from flexride.heuristics.first_mile.solvers import FirstMileSolver
from flexride.heuristics.search.budget import Budget
from flexride.problems.first_mile.solvers import SOLVERS, FirstMileSolverSettings
from tests.first_mile_support import Line, awkward, every_trip, reasons_of, stops_of

PATIENCE = 900  # seconds; the arc model needs minutes for some instances of ten requests


def solved(instance, solver, seconds=PATIENCE, **settings):
    result = SOLVERS[solver](
        instance, FirstMileSolverSettings.of(settings), Budget(seconds=seconds)
    )
    plan = result.annotated_plan()
    assert result.bound == plan.metrics.get("bound")
    check_plan(instance, plan)
    return plan


def drawn(size, seed):
    return make_instance(FirstMileRules(generate=size), seed)


def by_linear_program(planning, trip, instance, gains):
    """The least of this sum over the pickup times and the arrival, or None if there are none."""
    parties, car = [planning.parties[n] for n in trip.order], planning.cars[trip.kind][0]
    minutes, size = instance.traffic.minutes, len(parties) + 1
    bounds = [
        (p.earliest, min(p.latest, 1e6)) if p.promised is None else (p.promised, p.promised)
        for p in parties
    ]
    back = car.return_deadline - 1 - minutes("0", car.home) if car.home else 1e6
    bounds.append((0, min(back, *(p.due for p in parties + instance.aboard[car.id]))))
    places = [car.start, *(party.origin for party in parties), "0"]
    waits = [car.ready, *(party.dwell for party in parties)]
    gaps = [wait + minutes(*leg) for wait, leg in zip(waits, pairwise(places), strict=True)]
    result = linprog(gains, np.eye(size, k=-1) - np.eye(size), -np.array(gaps), bounds=bounds)
    return result.fun if result.success else None


@pytest.mark.parametrize("seed", range(6))
def test_the_schedule_has_the_soonest_arrival_and_every_shortest_ride_of_a_linear_program(seed):
    instance, rng, feasible = awkward(seed, 8, seats=8), np.random.default_rng(seed), 0
    planning = make_static_problem(instance)
    for _ in range(60):
        order = tuple(rng.permutation(8)[: rng.integers(1, 4)].tolist())
        trip = CarTrip(int(rng.integers(len(planning.cars))), order)
        (cost, times), units = schedule(planning.model, trip), np.eye(len(order) + 1)
        arrival = by_linear_program(planning, trip, instance, units[-1])
        assert math.isinf(cost) == (arrival is None)
        if arrival is not None:
            feasible += 1
            rides = [by_linear_program(planning, trip, instance, units[-1] - u) for u in units[:-1]]
            assert [*(times[-1] - np.array(times[:-1])), times[-1]] == pytest.approx(
                [*rides, arrival]
            )
    assert 5 < feasible < 60


def priced(model, prices, rule, reuse=False):
    task = FirstMilePricingTask(rule, model.longest, -1e-6, reuse, np.zeros(1, bool))
    wanted = np.ones(len(model.kinds), bool)
    return pricing.FirstMilePricer(model, 1, 1).price(prices, task, wanted, Budget())


def random_prices(model, seed):
    """With cuts, and with some arcs forbidden."""
    rng, arcs = np.random.default_rng(seed), possible_arcs(model)
    cuts = [tuple(rng.choice(len(arcs), 3, replace=False).tolist()) for _ in range(6)]
    duals = rng.uniform(0, 7, len(model.requests)), rng.uniform(-3, 0, len(model.kinds))
    allowed, cut_penalties = rng.random(arcs.shape) < 0.9, rng.uniform(0, 2, len(cuts))

    def reduced_cost(kind, order, cost):
        tails = [len(model.requests) + kind, *order]
        if not allowed[tails, [*order, len(model.requests)]].all():
            return math.inf
        paid = sum(
            toll
            for cut, toll in zip(cuts, cut_penalties, strict=True)
            if len({*cut} & {*tails}) > 1
        )
        return cost + paid - duals[0][list(order)].sum() - duals[1][kind]

    return FirstMileDuals(
        *duals, arcs & allowed, cut_masks(model, cuts), cut_penalties
    ), reduced_cost


def test_exact_labeling_agrees_with_enumeration_and_the_heuristic_rules_only_miss():
    misses, negative = {FIRST_HEURISTIC: 0, SECOND_HEURISTIC: 0}, 0
    for seed in range(10):
        model = make_static_problem(awkward(seed, 7, cars=9, seats=5)).model
        trips = [list(every_trip(model, kind)) for kind in range(len(model.kinds))]
        for draw in range(8):
            prices, reduced_cost = random_prices(model, [seed, draw])
            least = [
                min([0, *(reduced_cost(kind, *trip) for trip in own)])
                for kind, own in enumerate(trips)
            ]
            negative += np.count_nonzero(least)
            offers = priced(model, prices, EXACT)
            assert offers.lower_bounds == pytest.approx(least, abs=1e-5)
            for cost, kind, order in zip(*offers.found(), strict=True):
                assert least[kind] - 1e-6 < reduced_cost(kind, order[order >= 0], cost) < 0
            for rule in misses:
                excess = priced(model, prices, rule).lower_bounds - least
                assert excess.min() > -1e-5
                misses[rule] += (excess > 1e-5).sum()
    assert negative > 200
    assert misses[FIRST_HEURISTIC] > misses[SECOND_HEURISTIC]


def test_reuse_offers_a_car_the_trips_of_another_in_place_of_labeling():
    model = make_static_problem(awkward(0, 7, cars=9)).model
    prices, reduced_cost = random_prices(model, 0)
    offers = priced(model, prices, EXACT, reuse=True)
    found = [
        (kind, tuple(order[order >= 0]), c) for c, kind, order in zip(*offers.found(), strict=True)
    ]
    labeled = {order for kind, order, _ in found if offers.lower_bounds[kind] > -math.inf}
    reused = [trip for trip in found if offers.lower_bounds[trip[0]] == -math.inf]
    assert reused
    assert all(trip[1] in labeled and reduced_cost(*trip) < 0 for trip in reused)


def test_three_half_pairs_violate_one_cut_which_counts_trips_with_two_of_its_requests():
    model = make_static_problem(drawn("5_4_0", 0)).model
    assert violated_cuts(
        model, pad_rows([[0, 1], [1, 2], [0, 2], [3]]), np.array([0.5] * 3 + [1]), 9
    ) == [(0, 1, 2)]
    masks = cut_masks(model, [(0, 1, 2), (2, 3, 4)])
    entered = cuts_of_columns(masks, pad_rows([[0, 3], [4, 2], [0, 1, 2], [1, 2, 3]]))
    assert entered.tolist() == [[-1, -1], [1, -1], [0, -1], [0, 1]]


def agree(instance):
    """The plan of bp, once the arc model and the paper's plain bp have found it as good."""
    plain = {"cuts": 0, "reuse": False, "incremental": False, "heuristic_rules": False}
    exact, *others = (
        solved(instance, "bp"),
        solved(instance, "milp"),
        solved(instance, "bp", cg=plain),
    )
    for other in others:
        assert (exact.proven, other.proven) == (True, True)
        assert other.metrics["served"] == exact.metrics["served"]
        assert other.objective == pytest.approx(exact.objective, abs=1e-3)
    return exact


def test_bp_and_milp_agree_on_generated_instances():
    instances = [drawn(f"{5 + seed % 4}_5_{seed % 4}", seed) for seed in range(12)]
    plans = list(map(agree, instances))
    assert all(instance.aboard["public-4"] for instance in instances)
    assert sum(plan.metrics["broken_wishes"] > 0 for plan in plans) >= 3


def test_bp_and_milp_agree_on_awkward_instances():
    plans = [agree(awkward(seed, 5 + seed % 2, cars=2 + seed % 3)) for seed in range(20)]
    assert sum(plan.metrics["broken_wishes"] > 0 for plan in plans) >= 10
    assert 0 < sum(bool(plan.unserved) for plan in plans) < 15


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 250))
def test_bp_and_milp_agree_on_many_more(seed):
    agree(awkward(seed, 8 + seed % 3, cars=4 + seed % 3) if seed % 4 < 2 else drawn("10_5_3", seed))


def test_the_tree_alone_finds_the_optimum_that_cuts_and_heuristics_help_to(monkeypatch):
    instances = [drawn("20_5_8", seed) for seed in range(6)]
    helped = [solved(instance, "bp").objective for instance in instances]
    monkeypatch.setattr("flexride.heuristics.first_mile.solvers.run_matheuristic", lambda *_: None)
    monkeypatch.setattr(
        "flexride.heuristics.first_mile.solvers.FirstMileSolver._polish", lambda *_: None
    )
    solver = FirstMileSolver("bp", FirstMileCgSettings(cuts=0), AlnsSettings(), 0, 1)
    trees = [solver.solve(make_static_problem(instance).model, Budget()) for instance in instances]
    assert max(tree.nodes for tree in trees) > 5
    alone = [solved(instance, "bp", cg={"cuts": 0}) for instance in instances]
    assert all(plan.proven for plan in alone)
    assert [plan.objective for plan in alone] == pytest.approx(helped, abs=1e-3)


def test_labeling_that_runs_out_of_room_proves_nothing(monkeypatch):
    best = solved(drawn("20_5_8", 0), "bp")
    monkeypatch.setattr(pricing, "_WISHES_STORED", 12)
    cramped = solved(drawn("20_5_8", 0), "bp", 0.5)
    assert not cramped.proven
    assert cramped.metrics.get("bound", 0) <= best.objective <= cramped.objective + 1e-6


@pytest.mark.parametrize(("solver", "settings"), [("cg", {}), ("alns", {"iterations": 5000})])
def test_the_heuristics_come_near_the_optimum_and_repeat(solver, settings):
    instances = [drawn("24_15_2", seed) for seed in range(5)]
    plans = [solved(instance, solver, **settings) for instance in instances]
    optima = [solved(instance, "bp").objective for instance in instances]
    assert 1 - 1e-6 < sum(plan.objective for plan in plans) / sum(optima) < 1.01
    assert all(
        p.metrics.get("bound", 0) <= best + 1e-6 for p, best in zip(plans, optima, strict=True)
    )
    assert solved(instances[0], solver, **settings) == plans[0]


@pytest.mark.parametrize("seed", range(1, 12, 2))
def test_alns_copes_where_a_detour_is_quicker(seed):
    instance = awkward(seed, 8)
    found, best = solved(instance, "alns", iterations=3000, threads=2), solved(instance, "bp")
    assert found.objective == pytest.approx(best.objective, abs=1e-3)


def test_pricing_on_two_threads_proves_the_same_optimum():
    instance = drawn("20_5_50", 1)
    one, two = (solved(instance, "bp", threads=threads) for threads in (1, 2))
    assert two.proven
    assert two.objective == pytest.approx(one.objective, abs=1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_time_limit_ends_with_a_plan_that_is_said_to_be_unproven(solver, caplog, ticking):
    size = "40_15_15" if solver == "milp" else "300_90_90"
    plan = flexride.solve("first-mile", generate=size, solver=solver, time_limit=0.3)
    assert ticking.time < 1
    assert flexride.check("first-mile", None, plan, generate=size)["missed"] == 0
    assert not plan.proven
    assert "unproven" in caplog.text


@pytest.mark.parametrize("solver", ["bp", "alns"])
def test_a_stop_ends_the_search_with_a_plan(solver, ticking):
    budget = Budget(seconds=600)
    ticking.set_after(0.3, budget.stop)
    result = SOLVERS[solver](drawn("300_90_90", 0), FirstMileSolverSettings(), budget)
    assert (result.interrupted, result.proven, result.plan.metrics["missed"]) == (True, False, 0)
    assert ticking.time < 1


def test_milp_refuses_what_it_could_not_even_build():
    with pytest.raises(flexride.InputError, match="use --solver bp"):
        flexride.solve("first-mile", generate="300_90_90", solver="milp")


@pytest.mark.parametrize("solver", SOLVERS)
class TestByHand:
    @pytest.fixture
    def line(self, tmp_path):
        return Line(tmp_path)

    def test_a_pickup_is_put_off_so_that_nobody_waits_on_board(self, line, solver):
        requests = {
            "far": {"origin": 3, "max_ride": 17, "dropoff_latest": 530},
            "near": {"origin": 1, "time": 520},
        }
        plan = line.given(requests, {"car": {}}).solve(solver)
        assert stops_of(plan)["car"] == [
            ("depot", "0", 494),
            ("pickup", "far", 509),
            ("pickup", "near", 520),
            ("dropoff", "far", 526),
            ("dropoff", "near", 526),
        ]
        assert plan.objective == 30 * 0.5

    def test_a_promise_is_kept_though_it_breaks_two_wishes_which_cost_as_one(self, line, solver):
        far = {"origin": 3, "max_ride": 17, "max_coriders": 0, "promised": 500}
        requests = {"far": far, "near": {"origin": 1, "time": 520}}
        plan = line.given(requests, {"car": {}}).solve(solver)
        assert ("pickup", "far", 500) in stops_of(plan)["car"]
        assert plan.objective == 30 * 0.5 + 3

    @pytest.mark.parametrize(
        ("garage", "vehicle", "cost"),
        [
            ({"cost": 1}, "own", 1 + 30 * 0.8),
            ({}, "car", 60 * 0.5),
            ({"cost": 1, "latest": 541}, "car", 30),
        ],
    )
    def test_a_private_car_is_hired_if_it_pays_and_is_back_in_time(
        self, line, solver, garage, vehicle, cost
    ):
        fleet = {"car": {}, "own": {"kind": "private", "start": 6} | garage}
        plan = line.given({"a": {"origin": 6}}, fleet).solve(solver)
        assert (list(stops_of(plan)), plan.objective) == ([vehicle], pytest.approx(cost))

    def test_riders_on_board_take_seats_and_are_delivered_in_time(self, line, solver):
        requests = {
            "aboard": {"origin": 4, "passengers": 3, "vehicle": "car", "dropoff_latest": 502},
            "pair": {"origin": 2, "passengers": 2},
            "behind": {"origin": 4},
            "one": {"origin": 1},
        }
        plan = line.given(requests, {"car": {"start": 3, "earliest": 485}}).solve(solver)
        assert (reasons_of(plan).keys(), plan.objective) == ({"pair", "behind"}, 15 * 0.5)

    def test_with_too_few_cars_a_promise_comes_first_and_the_rest_are_named(self, line, solver):
        requests = {
            "promised": {"origin": 6, "passengers": 4, "promised": 480},
            **{name: {"origin": 1} for name in "abc"},
            "crowd": {"origin": 1, "passengers": 5},
            "rushed": {"origin": 6, "dropoff_latest": 490},
            "gone": {"origin": 1, "cancelled": 400},
        }
        reasons = reasons_of(line.given(requests, {"car": {}}).solve(solver))
        assert {name: reason.split()[1:3] for name, reason in reasons.items()} == {
            **{name: ["few", "vehicles:"] for name in "abc"},
            "crowd": ["party", "is"],
            "rushed": ["vehicle", "with"],
            "gone": [],
        }

    def test_only_riders_on_board_make_a_plan_too(self, line, solver):
        requests = {"aboard": {"origin": 4, "vehicle": "car", "max_ride": 19}}
        plan = line.given(requests, {"car": {"start": 3, "earliest": 485}}).solve(solver)
        assert (plan.objective, plan.proven) == (15 * 0.5 + 3, True)
