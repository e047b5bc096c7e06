"""The solvers of trips and shifts, against enumeration and cases worked by hand."""

from itertools import pairwise

import numpy as np
import pytest

import flexride
from flexride.heuristics.colgen.master import PADDING
from flexride.heuristics.search.budget import Budget
from flexride.heuristics.shifts.diving import UNEXPLORED, DivingHeuristic
from flexride.heuristics.shifts.graph import make_day_graph, proximity_scores, reduce_graph
from flexride.heuristics.shifts.plans import drop_partial_riders, unservable_riders
from flexride.heuristics.shifts.pricing import ShiftPricer
from flexride.heuristics.shifts.settings import ShiftCgSettings
from tests.shifts_support import crowded, day_of, every_route, most_served, road

SOLVERS = ["anneal", "cg", "cg-near", "milp"]


def solved(solver, settings, **more):
    return flexride.solve("shifts", solver=solver, **settings | more)


def servable_day(settings):
    day = day_of(settings)
    return day.without(unservable_riders(day))


def edges_of(graph):
    return list(zip(graph.tails.tolist(), graph.heads.tolist(), strict=True))


def driven(graph, orders):
    return {edge for o in orders if o for edge in pairwise([graph.source, *o, graph.source + 1])}


@pytest.mark.parametrize("seed", range(30))
def test_small_days_reach_the_optimum(tmp_path, seed):
    settings = crowded(tmp_path, seed)
    exact = solved("milp", settings)
    assert exact.objective == most_served(day_of(settings))
    assert exact.proven
    assert solved("anneal", settings).objective == exact.objective
    assert solved("cg", settings).objective == exact.objective


@pytest.mark.parametrize("seed", range(20))
def test_the_graph_has_the_edges_of_every_route(tmp_path, seed):
    graph = make_day_graph(day := servable_day(crowded(tmp_path, seed)))
    routes = [route for shift in day.shifts for route in every_route(day, shift)]
    assert driven(graph, routes) <= set(edges_of(graph))
    assert edges_of(graph) == sorted(set(edges_of(graph)))


@pytest.mark.parametrize("order", ["time", "cost"])
@pytest.mark.parametrize("seed", range(20))
def test_labeling_finds_valid_routes_and_with_room_the_best(tmp_path, seed, order):
    day, rng = servable_day(crowded(tmp_path, seed, trips=7)), np.random.default_rng(seed)
    graph, duals = make_day_graph(day), rng.uniform(0.2, 1, len(day.trips))

    def worth(route):
        return sum(duals[node // 2] for node in route) / 2

    for shift in day.shifts:
        pricer = ShiftPricer(graph, [shift], ShiftCgSettings(labels=1000, order=order))
        found = [tuple(row[row != PADDING]) for row in pricer.price(duals, 0.1, Budget())]
        assert set(found) <= set(routes := every_route(day, shift))
        assert max(map(worth, found), default=0) == pytest.approx(max(map(worth, routes)))


def test_labeling_stops_early_once_it_has_enough_routes():
    graph = make_day_graph(day := servable_day({"request_count": 60}))
    counts = [
        len(ShiftPricer(graph, day.shifts[:1], settings).price(np.ones(60), 0.0, Budget()))
        for settings in (ShiftCgSettings(routes=3), ShiftCgSettings())
    ]
    assert counts == [3, 10]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_rider_is_never_left_without_the_trip_home(tmp_path, solver):
    # Ann's return clashes with both of the party's trips, which are worth more than her first.
    ann = "out,ann,1,2,08:00,1", "home,ann,2,1,12:00,1"
    others = "b,bo,8,9,12:00,1", "c,cy,8,9,12:00,1", "d,di,8,9,12:00,1"
    plan = solved(solver, road(tmp_path, *ann, *others), cg={"keep": 50})
    assert {entry.request for entry in plan.unserved} == {"out", "home"}


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_route_under_eight_hours_must_still_start_on_the_hour(tmp_path, solver):
    # The driver would be out from 07:55 to 15:30.
    rows = "a,,1,2,07:50,1", "b,,1,2,15:05,1"
    assert solved(solver, road(tmp_path, *rows)).objective == 1
    plan = solved(solver, road(tmp_path, *rows, shift_step=30), cg={"keep": 100})
    assert (plan.objective, plan.routes[0].shift) == (2, [450, 930])


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_trip_that_fits_no_shift_takes_its_rider_along(tmp_path, solver):
    rows = "out,ann,1,2,12:00,1", "home,ann,2,1,22:00,1", "b,bo,1,2,12:00,1", "c,,1,2,12:00,10"
    plan = solved(solver, road(tmp_path, *rows))
    reasons = {entry.request: entry.reason for entry in plan.unserved}
    assert reasons.pop("home") == "it fits no shift"
    assert reasons.pop("out").endswith("another trip that cannot be served: it fits no shift")
    assert "seats" in reasons.pop("c")
    assert not reasons


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_day_on_which_nobody_can_be_served_has_an_empty_plan(tmp_path, solver):
    plan = solved(solver, road(tmp_path, "a,,1,2,23:00,1"))
    assert (plan.objective, plan.routes, len(plan.unserved)) == (0, [], 1)


def test_doubly_covered_trips_and_half_served_riders_leave_the_routes(tmp_path):
    rows = "a,ann,1,2,480,1", "b,ann,2,1,600,1", "c,,1,2,540,1", "d,,1,2,660,1"
    day = day_of(road(tmp_path, *rows, vehicles=2))
    assert drop_partial_riders(day, [[0, 1, 4, 5], [4, 5, 6, 7]]) == [[4, 5], [6, 7]]


def test_a_reduced_graph_keeps_the_best_share_and_each_trip_alone():
    graph = make_day_graph(day := servable_day({"request_count": 60}))
    alone = driven(graph, [(2 * trip, 2 * trip + 1) for trip in range(len(day.trips))])
    scores = np.arange(len(graph.tails), dtype=float)
    best = edges_of(graph)[-round(len(scores) / 20) :]
    assert set(edges_of(reduce_graph(graph, scores, 5))) == alone | set(best)


def test_a_dive_keeps_to_its_graph_and_counts_the_edges_that_it_used():
    full = make_day_graph(day := servable_day({"request_count": 60}))
    graph = reduce_graph(full, proximity_scores(full), 10)
    model = DivingHeuristic(day, graph, ShiftCgSettings(), Budget(30)).run()
    assert set(np.sign(model.uses)) == {UNEXPLORED, 0, 1}
    flow = np.bincount(graph.tails, model.uses.clip(0), len(graph.nodes))
    back = np.bincount(graph.heads, model.uses.clip(0), len(graph.nodes))
    assert flow[:-2].tolist() == back[:-2].tolist()
    assert flow[-2] == back[-1] > 0


def test_column_generation_gives_one_plan_on_any_number_of_threads():
    plans = [solved("cg", {"request_count": 80, "iterations": 20}, threads=n) for n in (1, 2)]
    assert plans[0].routes == plans[1].routes


def test_annealing_repeats_and_gains_with_work():
    brief, long, again = (
        solved("anneal", {"request_count": 160, "vehicles": 6, "threads": 2}, iterations=count)
        for count in (1, 10_000, 10_000)
    )
    assert long.routes == again.routes
    assert long.objective > 1.1 * brief.objective


@pytest.mark.parametrize("solver", ["anneal", "cg"])
def test_the_time_limit_ends_a_large_day_with_a_plan(solver, ticking):
    ticking.step = 0.005
    assert solved(solver, {"request_count": 600}, time_limit=1).objective > 0
    assert 0.9 < ticking.time < 1.2


def test_milp_says_when_it_has_no_proof_and_refuses_a_large_day(caplog):
    assert not solved("milp", {"request_count": 50}, time_limit=0.01).proven
    assert "not proven" in caplog.text
    with pytest.raises(flexride.InputError, match="milp is for small days"):
        solved("milp", {"request_count": 400})
