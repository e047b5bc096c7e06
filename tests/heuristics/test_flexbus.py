import itertools
import math

import numpy as np
import pytest
from hypothesis import given

import flexride
from flexride.core.flexbus.itinerary import DROPOFF, PICKUP, Visit
from flexride.core.flexbus.state import initial_state
from flexride.core.requests import Request, write_requests
from flexride.heuristics.flexbus import priorities, vnd
from flexride.heuristics.flexbus.insertion import (
    cheapest_insertion,
    insert_cheapest,
    unassigned_requests,
)
from flexride.heuristics.flexbus.routes import itineraries_of, make_routes, objective
from flexride.heuristics.search.budget import Budget
from tests.support import days, env_of, instance_of, street, visits_of


def routes_for(situation, *orders):
    """Each order is a list of request numbers: a pickup at first mention, then a drop-off."""
    itineraries = [
        [Visit(DROPOFF if n in order[:at] else PICKUP, n, 0.0) for at, n in enumerate(order)]
        for order in orders
    ]
    return make_routes(situation, itineraries)


def on_street(tmp_path, requests, *orders, **settings):
    instance = instance_of(street(tmp_path, *requests, vehicles=len(orders), **settings))
    return routes_for(initial_state(instance), *orders)


def orders_of(routes):
    return [routes.visits[bus, :n]["request"].tolist() for bus, n in enumerate(routes.lengths)]


def best_by_enumeration(situation, orders, number):
    """The objective of the best place for a request, with every route costed from scratch."""
    best = math.inf
    for bus, order in enumerate(orders):
        for i, j in itertools.combinations_with_replacement(range(len(order) + 1), 2):
            tried = [
                *orders[:bus],
                [*order[:i], number, *order[i:j], number, *order[j:]],
                *orders[bus + 1 :],
            ]
            routes = routes_for(situation, *tried)
            if orders_of(routes) == tried:  # A route that breaks a rule would have been emptied.
                best = min(best, objective(routes))
    return best


@given(days(most=7))
def test_insertion_finds_the_place_that_enumeration_finds(tmp_path, day):
    situation = initial_state(env_of(tmp_path, day, reveal="start").instance)
    routes = make_routes(situation)
    for number in reversed(range(len(situation.requests))):
        best, before = best_by_enumeration(situation, orders_of(routes), number), objective(routes)
        forced = situation.requests["reserved"][number] and best < math.inf
        insert_cheapest(routes, number, False)
        assert objective(routes) == pytest.approx(best if forced else min(best, before))


@pytest.mark.parametrize("seed", range(5))
def test_after_the_vnd_no_rejected_request_fits_into_any_loop(seed):
    situation = initial_state(instance_of({"request_count": 20, "vehicles": 2}, seed))
    routes = make_routes(situation)
    cheapest_insertion(routes)
    before = objective(routes)
    vnd.descend(routes)
    orders, value = orders_of(routes), objective(routes)
    assert value <= before
    assert unassigned_requests(routes)
    for number, (bus, first, last) in itertools.product(
        unassigned_requests(routes), priorities.loops_by_priority(routes)
    ):
        for i, j in itertools.combinations_with_replacement(range(first, last + 1), 2):
            tried = [list(order) for order in orders]
            tried[bus][i:j] = [number, *tried[bus][i:j], number]
            other = routes_for(situation, *tried)
            assert orders_of(other) != tried or objective(other) > value - 1e-6


def test_a_bus_rests_at_the_depot_when_that_is_cheaper_than_holding(tmp_path):
    requests = Request("1", "A", "B", 420, 430), Request("2", "B", "A", 470, 480)
    plan = flexride.solve("flexbus", **street(tmp_path, *requests))
    assert [(stop.kind, stop.time) for stop in plan.routes[0].stops][3:5] == [
        ("depot", 428),
        ("depot", 466),
    ]
    assert plan.objective == pytest.approx(0.8 * 4 * 2.4)


def test_a_far_request_is_rejected_but_a_far_reservation_is_served(tmp_path):
    for reserved, value in ((False, 10), (True, 8 * 2.4)):
        settings = street(tmp_path, Request("1", "E", "D", 440, 450, reserved=reserved))
        assert flexride.solve("flexbus", **settings).objective == pytest.approx(0.8 * value)


@pytest.mark.parametrize("solver", ["insertion", "vnd"])
def test_an_immediate_request_gives_way_to_a_reservation(tmp_path, solver):
    requests = (
        Request("call", "A", "E", 420, 425, 10),
        Request("booked", "A", "E", 421, 430, reserved=True),
    )
    settings = street(tmp_path, *requests, return_within=5, miss_cost=1)
    plan = flexride.solve("flexbus", solver=solver, **settings)
    assert [entry.request for entry in plan.unserved] == ["call"]


def test_nobody_gives_way_to_a_reservation_that_cannot_be_served(tmp_path):
    requests = (
        Request("call", "A", "B", 420, 425),
        Request("booked", "E", "A", 449, 450, reserved=True),
    )
    plan = flexride.solve(
        "flexbus", solver="insertion", **street(tmp_path, *requests, return_within=5)
    )
    assert [entry.request for entry in plan.unserved] == ["booked"]


def test_service_loops_of_the_papers_example(tmp_path):
    requests = [Request(str(n), "B", "C", 420, 480) for n in range(5)]
    routes = on_street(tmp_path, requests, [0, 1, 1, 0, 2, 3, 2, 4, 3, 4], [], ride_factor=9)
    assert sorted(priorities.loops_by_priority(routes)) == [(0, 0, 4), (0, 4, 10), (1, 0, 0)]


def test_the_dearest_route_loop_and_request_per_minute_come_first(tmp_path):
    requests = [
        Request("on time", "A", "B", 420, 440, reserved=True),
        Request("a little late", "A", "B", 420, 427, reserved=True),
        Request("very late", "C", "D", 420, 420, 3, reserved=True),
    ]
    routes = on_street(tmp_path, requests, [0, 0, 1, 1], [2, 2])
    assert priorities.loops_by_priority(routes) == [(1, 0, 2), (0, 2, 4), (0, 0, 2)]
    assert priorities.requests_by_priority(routes) == [2, 1, 0]


def test_a_loop_with_slack_near_the_request_is_tried_first(tmp_path):
    requests = [Request("0", "B", "D", 420, 434), Request("1", "B", "C", 420, 430)]
    routes = on_street(tmp_path, requests, [0, 0])
    table = priorities.loop_table(routes).view(np.recarray)
    priorities.find_loops(routes, table)
    as_records = routes._replace(
        visits=routes.visits.view(np.recarray),
        situation=routes.situation._replace(requests=routes.situation.requests.view(np.recarray)),
    )
    assert priorities.fit_potential(as_records, table[0], 1) == 10 - (0 + 8) / 2


TWINS = [Request(str(n), "B", "D", 424, 450, reserved=True) for n in range(2)]


def test_the_inter_loop_move_pools_two_rides(tmp_path):
    routes = on_street(tmp_path, TWINS, [0, 0], [1, 1])
    assert not vnd.intra_loop_move(routes, Budget())
    assert vnd.inter_loop_move(routes, Budget())
    assert objective(routes) == pytest.approx(0.8 * 6 * 2.4)


def test_the_intra_loop_move_straightens_a_loop(tmp_path):
    requests = [
        Request("0", "B", "E", 420, 450, reserved=True),
        Request("1", "C", "D", 420, 450, reserved=True),
    ]
    routes = on_street(tmp_path, requests, [1, 0, 0, 1], ride_factor=9)
    assert not vnd.inter_loop_move(routes, Budget())
    assert vnd.intra_loop_move(routes, Budget())
    assert objective(routes) == pytest.approx(0.8 * 8 * 2.4)


def test_the_rejected_request_with_the_largest_penalty_goes_first(tmp_path):
    requests = [Request("small", "B", "E", 424, 424, 2), Request("large", "B", "E", 424, 424, 9)]
    routes = on_street(tmp_path, requests, [])
    assert vnd.insert_rejected_move(routes, Budget())
    assert [visit.target for visit in itineraries_of(routes)[0][:2]] == [1, 1]


def test_requests_that_pay_only_together_are_served(tmp_path):
    settings = street(tmp_path, *(Request(str(n), "E", "D", 440, 450) for n in range(3)))
    assert flexride.solve("flexbus", solver="insertion", **settings).metrics["served"] == 0
    assert flexride.solve("flexbus", **settings).objective == pytest.approx(0.8 * 8 * 2.4)


def test_the_result_does_not_depend_on_the_threads():
    one, two = (flexride.solve("flexbus", seed=3, threads=threads) for threads in (1, 2))
    assert visits_of(one) == visits_of(two)


def test_a_time_limit_is_used_and_kept(ticking):
    ticking.step = 0.0
    single = flexride.solve("flexbus", vnd={"starts": 1}, time_limit=60)
    ticking.step = 0.002
    plan = flexride.solve("flexbus", time_limit=0.5)
    # The annealer keeps some milliseconds for retiming, and may not need them all.
    assert 0.45 <= ticking.time < 0.6
    assert plan.objective < single.objective


@pytest.mark.parametrize("seed", range(8))
def test_a_matrix_in_which_detours_are_quicker_still_gives_valid_plans(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows = [",".join(map(str, [node, *rng.integers(1, 15, 8)])) for node in range(8)]
    (tmp_path / "matrix.csv").write_text("\n".join([",0,1,2,3,4,5,6,7", *rows]))
    trips = [
        Request(
            str(n), *map(str, rng.integers(0, 8, 2)), 420 + 2 * n, 430 + 2 * n, reserved=n % 2 == 0
        )
        for n in range(30)
    ]
    write_requests(tmp_path / "trips.csv", trips)
    settings = {"network": tmp_path / "matrix.csv", "depot": 0, "vehicles": 3, "vdn": {"steps": 60}}
    assert (
        flexride.solve("flexbus", tmp_path / "trips.csv", **settings).metrics["missed_reservations"]
        == 0
    )
    for agent in ("random", "vnd", "vdn"):
        plan = flexride.run("flexbus", tmp_path / "trips.csv", agent=agent, **settings)
        assert agent == "random" or plan.metrics["missed_reservations"] == 0


@pytest.mark.parametrize("solver", ["vnd", "anneal"])
def test_an_overloaded_fleet_still_serves_every_reservation(solver):
    plan = flexride.solve("flexbus", solver=solver, demand="dynamic", vehicles=2, seed=1)
    assert plan.metrics["missed_reservations"] == 0
