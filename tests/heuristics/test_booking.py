import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexride.core.booking.days import generate_booking_day
from flexride.core.booking.rules import BookingRules
from flexride.heuristics.booking.annealing import BookingAnnealerSettings, swap_merge_annealing
from flexride.heuristics.booking.booked_routes import BookedRoutes
from flexride.heuristics.booking.greedy import GreedyWeights, greedy
from flexride.heuristics.booking.plans import plan_of
from flexride.heuristics.booking.solvers import SOLVERS, RouteImprover, cost_of
from flexride.heuristics.search.budget import Budget
from tests.booking_support import avenue_rules, booking_request, route_cost, trip_on_the_avenue


def booked(rules, requests):
    routes = BookedRoutes(rules, rules.roads())
    for each in requests:
        assert routes.add(each, rules.naive_window(each))
    return routes


def town_routes(count, seed=0):
    rules = BookingRules()
    return booked(
        rules, generate_booking_day(np.random.default_rng(seed), count, rules, rules.roads())
    )


@given(trips=st.lists(trip_on_the_avenue, min_size=2, max_size=4))
def test_a_quote_is_the_cheapest_of_all_places_on_its_route(tmp_path, trips):
    *earlier, caller = (
        booking_request(str(n), "ABCDE"[origin], "ABCDE"[destination], opens + 15, seats)
        for n, (origin, destination, opens, seats) in enumerate(trips)
    )
    routes, node = booked(avenue_rules(tmp_path), earlier), 2 * len(earlier)
    (quotes,) = routes.quotes(caller, [routes.rules.naive_window(caller)])
    for order, quote in zip([*routes.orders, []], quotes, strict=True):
        least = min(
            route_cost(trips, [*order[:a], node, *order[a:b], node + 1, *order[b:]])
            for a, b in itertools.combinations_with_replacement(range(len(order) + 1), 2)
        )
        assert quote["cost"] == pytest.approx(least - (route_cost(trips, order) if order else 0))


def test_routes_stay_valid_as_trips_come_and_go():
    routes, rng = town_routes(40), np.random.default_rng(0)
    while routes.requests:
        routes.remove(int(rng.integers(len(routes.requests))))
        assert plan_of(routes, {}).objective == pytest.approx(routes.cost())
    assert routes.orders == []


def test_a_route_that_needed_a_cancelled_stop_as_a_shortcut_is_mended(tmp_path):
    (tmp_path / "times.csv").write_text(",A,B,C,D\nA,0,9,9,9\nB,9,0,1,99\nC,9,1,0,1\nD,9,99,1,0\n")
    rules = BookingRules(network=tmp_path / "times.csv", depot="A")
    routes = booked(rules, [booking_request(place, place, place, 600) for place in "CBD"])
    routes.adopt([[2, 3, 0, 1, 4, 5]])
    routes.remove(0)
    assert plan_of(routes, {}).metrics["vehicles"] == 2


def test_the_greedy_fills_one_route_before_it_opens_the_next(tmp_path):
    # It starts with the shortest trip. The two parties of nine cannot ride at once.
    trips = [("B", "E", 600, 9), ("A", "B", 570, 1), ("E", "B", 600, 9), ("E", "A", 660, 1)]
    routes = booked(
        avenue_rules(tmp_path), [booking_request(str(n), *t) for n, t in enumerate(trips)]
    )
    orders = greedy(routes.model(), GreedyWeights(), Budget())
    assert [sorted({node // 2 for node in order}) for order in orders] == [[0, 1, 3], [2]]
    (budget := Budget()).stop.set()
    assert greedy(routes.model(), GreedyWeights(), budget) is None


def test_the_greedy_leaves_a_trip_that_costs_more_than_its_threshold(tmp_path):
    routes = booked(
        avenue_rules(tmp_path),
        [booking_request("1", "A", "B", 500), booking_request("2", "A", "B", 900)],
    )
    assert len(greedy(routes.model(), GreedyWeights(), Budget())) == 1
    assert len(greedy(routes.model(), GreedyWeights(threshold_by_length=0.5), Budget())) == 2


def test_the_annealer_uncrosses_two_routes(tmp_path):
    trips = [("A", "B", 500), ("D", "E", 500), ("E", "D", 570), ("B", "A", 570)]
    routes = booked(
        avenue_rules(tmp_path), [booking_request(str(n), *t, 9) for n, t in enumerate(trips)]
    )
    routes.adopt([[0, 1, 4, 5], [2, 3, 6, 7]])
    # The routes overlap in time, so that either operation may pick them.
    found = swap_merge_annealing(
        routes.model(), routes.orders, BookingAnnealerSettings(), Budget(200), 0
    )
    assert sorted(found.orders) == [[0, 1, 6, 7], [2, 3, 4, 5]]


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("iterations", [0, 1, 50, 3000])
def test_no_solver_returns_worse_than_it_got(name, iterations):
    routes, rng = town_routes(50), np.random.default_rng(iterations)
    for solver in (RouteImprover(name), RouteImprover("anneal"), RouteImprover(name, heat=3.0)):
        before = routes.cost()
        routes.improve(solver, Budget(iterations), rng)
        assert plan_of(routes, {}).objective <= before + 1e-6


def test_annealing_improves_on_the_greedy():
    routes = town_routes(80)
    model, start = routes.model(), routes.orders
    costs = [
        cost_of(model, RouteImprover(name).improve(model, start, Budget(20_000), 0).orders)
        for name in ("greedy", "greedy-anneal", "anneal")
    ]
    assert costs[0] > costs[1] > costs[2]


@pytest.mark.parametrize("name", ["greedy-anneal", "anneal"])
def test_a_solver_stops_when_it_is_told_to(name, ticking):
    routes, budget = town_routes(150), Budget(seconds=60)
    before = routes.cost()
    ticking.set_after(0.2, budget.stop)
    assert routes.improve(RouteImprover(name, heat=0.5), budget, np.random.default_rng(0)) > 0
    assert ticking.time < 0.3
    assert plan_of(routes, {}).objective <= before + 1e-6
