"""Schedules and insertion tests against a linear program."""

import math

import numpy as np
import pytest

from flexride.core.compiled import kernel
from flexride.core.routing.instance import RoutingInstance, RoutingVehicle, ServiceTask, Trip
from flexride.heuristics.routing.insertion import InsertionQuery, best_insertion
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.routes import UNSERVED, make_routes, set_order
from flexride.heuristics.routing.timetable import timetables
from flexride.heuristics.routing.unservable import unservable_trips
from flexride.heuristics.search.rng import make_rng
from tests.routing_support import cost_by_lp, insertions, random_instance, schedule_by_lp

KINDS = pytest.mark.parametrize(
    ("rides", "minimise"), [(r, m) for r in (True, False) for m in ("distance", "duration")]
)


@kernel
def offer_for(model, routes, vehicles, query):
    return best_insertion(model, routes, vehicles, query, np.inf)


def growing_routes(instance, seed):
    """Each request with a valid order of earlier ones, and the LP's cost of every insertion."""
    rng, order = np.random.default_rng(seed), []
    for request in range(len(instance.trips)):
        orders = insertions(order, request)
        costs = {at: cost_by_lp(instance, instance.vehicles[0], new) for at, new in orders.items()}
        yield request, order, orders, costs
        if valid := [orders[at] for at, cost in costs.items() if cost < math.inf]:
            order = valid[rng.integers(len(valid))]


@KINDS
def test_every_order_has_the_feasibility_and_cost_that_an_lp_gives(rides, minimise):
    verdicts = []
    for seed in range(25):
        instance = random_instance(seed, 6, rides=rides, minimise=minimise)
        model = make_model(instance)
        routes = make_routes(model)
        for _, _, orders, costs in growing_routes(instance, seed):
            for at, order in orders.items():
                verdicts.append(set_order(model, routes, 0, order))
                assert routes.costs[0] == pytest.approx(costs[at], abs=1e-6), (seed, order)
    assert 200 < sum(verdicts) < len(verdicts) - 200


@KINDS
def test_insertion_finds_the_cheapest_place_that_an_lp_allows(rides, minimise):
    found = []
    for seed in range(100, 140):
        instance = random_instance(seed, 6, rides=rides, minimise=minimise)
        model = make_model(instance)
        routes = make_routes(model)
        for request, order, _, costs in growing_routes(instance, seed):
            set_order(model, routes, 0, order)
            offer = offer_for(
                model, routes, np.arange(1), InsertionQuery(request, 0.0, make_rng(0), False)
            )
            least = pytest.approx(min(costs.values()), abs=1e-6)
            assert routes.costs[0] + offer.cost == least, (seed, request)
            found.append(offer.vehicle != UNSERVED)
            assert not found[-1] or costs[offer.after] == least
    assert 10 < sum(found) < len(found) - 10


@pytest.mark.parametrize("minimise", ["distance", "duration"])
def test_final_times_keep_passengers_on_board_for_the_least_time(minimise):
    for seed in range(15):
        instance = random_instance(seed, 5, minimise=minimise)
        *_, (_, order, _, _) = growing_routes(instance, seed)
        model, vehicle = make_model(instance), instance.vehicles[0]
        routes = make_routes(model)
        set_order(model, routes, 0, order)
        leaves, *times, returns = timetables(model, routes)[0]
        seats = [instance.trips[node // 2].seats * (1 if node % 2 else -1) for node in order]
        longest = math.inf
        if minimise == "duration":
            longest = schedule_by_lp(instance, vehicle, order) + 1e-7
            assert returns - leaves == pytest.approx(longest, abs=1e-4)
        least = schedule_by_lp(instance, vehicle, order, "on board", longest)
        assert np.dot(seats, times) == pytest.approx(least, abs=1e-4)


def test_a_pickup_is_delayed_where_the_earliest_schedule_would_break_the_ride_limit():
    # Stops are 10 minutes apart on a line. Boarding at 10, Ann would sit until Bob's pickup at 100.
    travel = 10.0 * abs(np.arange(5)[:, None] - np.arange(5))
    ann = Trip("ann", ServiceTask(1, 0, 95), ServiceTask(3), max_ride=25)
    bob = Trip("bob", ServiceTask(2, 100, 100), ServiceTask(4))
    model = make_model(
        RoutingInstance("darp", tuple("01234"), travel, (ann, bob), (RoutingVehicle("0", 0, 0, 2),))
    )
    routes = make_routes(model)
    assert set_order(model, routes, 0, [0, 2, 1, 3])
    assert timetables(model, routes) == {0: [80, 90, 100, 110, 120, 160]}


def test_a_trip_is_unservable_just_when_an_lp_finds_no_vehicle_for_it():
    verdicts = []
    for seed in range(30):
        instance = random_instance(seed, 4, vehicles=2)
        instance.travel[:] *= 1 + seed % 3
        reasons = unservable_trips(instance)
        for number, trip in enumerate(instance.trips):
            alone = [2 * number, 2 * number + 1]
            verdicts.append(
                all(cost_by_lp(instance, v, alone) == math.inf for v in instance.vehicles)
            )
            assert (trip.id in reasons) == verdicts[-1]
    assert 10 < sum(verdicts) < len(verdicts) - 10
