"""The search against enumeration, and its promises about limits, seeds and starts."""

from dataclasses import replace

import numpy as np
import pytest
from numba import njit

from flexride.core.routing.instance import RoutingInstance, RoutingVehicle, ServiceTask, Trip
from flexride.heuristics.routing.archive import ArchivedRoute
from flexride.heuristics.routing.chain import AnnealingChain
from flexride.heuristics.routing.engine import plan_routes
from flexride.heuristics.routing.guide import make_guide
from flexride.heuristics.routing.model import make_model
from flexride.heuristics.routing.set_partitioning import recombine
from flexride.heuristics.routing.tail_swap import swap_tails
from flexride.heuristics.search.budget import Budget
from flexride.problems.routing.config import RoutingConfig
from flexride.problems.routing.spec import DarpProblem
from tests.routing_support import optimum, random_instance, write_city


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    config = RoutingConfig(**write_city(tmp_path_factory.mktemp("city") / "trips.csv", 60))
    return DarpProblem().load(config)


def on_a_line(places, trips, vehicles, **options):
    travel = abs(np.array(places, float)[:, None] - places)
    return RoutingInstance(
        "darp", tuple(map(str, places)), travel, tuple(trips), tuple(vehicles), **options
    )


def planned(instance, iterations=3000, **options):
    return plan_routes(instance, Budget(iterations), **options).annotated_plan()


def rank(plan):
    return plan.metrics["missed"], plan.objective


@pytest.mark.parametrize("minimise", ["distance", "duration"])
@pytest.mark.parametrize("optional", [False, True])
def test_small_cases_with_mixed_vehicles_reach_the_optimum_of_enumeration(minimise, optional):
    for seed in range(8):
        instance = random_instance(seed, 4, 2, minimise=minimise, optional=optional)
        assert rank(planned(instance, 10_000)) == pytest.approx(optimum(instance)), seed


def test_fewer_vehicles_count_before_distance_only_where_asked():
    # One vehicle must cross the depot three times, for 60. Two drive 20 each.
    trips = [
        Trip(str(at), ServiceTask(place, at, at), ServiceTask(place))
        for place, at in ((1, 10), (2, 30), (1, 50))
    ]
    instance = on_a_line([0, 10, -10], trips, [RoutingVehicle(name, 0, 0, 1) for name in "ab"])
    for fewest, expected in ((False, (2, 40)), (True, (1, 60))):
        plan = planned(replace(instance, fewest_vehicles=fewest))
        assert (plan.metrics["vehicles"], plan.objective) == expected


@pytest.mark.parametrize(("penalty", "served"), [(30, 0), (45, 3)])
def test_optional_trips_are_served_if_together_they_pay_for_a_vehicle(penalty, served):
    trips = [Trip(name, ServiceTask(0), ServiceTask(1), penalty=penalty) for name in "abc"]
    plan = planned(on_a_line([0, 10], trips, [RoutingVehicle("0", 0, 0, 3, cost=100)]))
    assert (plan.metrics["served"], plan.objective) == (served, min(3 * penalty, 120))


def test_a_required_trip_displaces_optional_ones_however_dear():
    trips = [Trip(name, ServiceTask(1, 10, 10), ServiceTask(0), penalty=1e9) for name in "ab"]
    trips.append(Trip("must", ServiceTask(1, 10, 10), ServiceTask(0), seats=2))
    plan = planned(on_a_line([0, 10], trips, [RoutingVehicle("0", 0, 0, 2)]))
    assert [entry.request for entry in plan.unserved] == ["a", "b"]


def test_two_vehicles_trade_their_afternoons_where_they_cross():
    # Each vehicle works one side of town in the morning, and the other in the afternoon.
    starts = [30 + 10 * number + 100 * (number >= 4) for number in range(8)]
    trips = [
        Trip(f"{side}{at}", ServiceTask(side, at, at), ServiceTask(side))
        for side in (1, 2)
        for at in starts
    ]
    model = make_model(
        on_a_line([0, 10, -10], trips, [RoutingVehicle(name, 0, 0, 1) for name in "ab"])
    )
    annealer = AnnealingChain(model, make_guide(model), Budget(), (0, 0))
    annealer.set_routes([[*range(8), *range(24, 32)], [*range(16, 24), *range(8, 16)]])
    swap, changes = njit(lambda *state: swap_tails(*state)), set()
    for _ in range(20):
        annealer.set_routes(annealer.best())
        annealer.chain.touched[:] = 2, 0, 1
        changes.add(swap(model, annealer.guide, annealer.chain))
    assert min(changes) == -40


def test_plans_stay_valid_where_a_detour_can_save_time():
    for seed in range(20):
        instance = random_instance(seed, 12, 3, minimise=("distance", "duration")[seed % 2])
        instance.travel[:] *= np.random.default_rng(seed).uniform(0.1, 2, instance.travel.shape)
        assert rank(planned(instance)) <= rank(planned(instance, 0))  # Each plan is checked.


def test_set_partitioning_joins_the_good_halves_of_two_plans():
    trips = [Trip(name, ServiceTask(0), ServiceTask(0)) for name in "abcd"]
    model = make_model(on_a_line([0], trips, [RoutingVehicle(name, 0, 0, 1) for name in "xyz"]))
    incumbent = [ArchivedRoute(10, 0, [0, 1, 2, 3]), ArchivedRoute(10, 0, [4, 5, 6, 7])]
    others = [
        ArchivedRoute(8, 0, [0, 1, 4, 5]),
        ArchivedRoute(1, 0, [0, 1, 6, 7]),
        ArchivedRoute(9, 0, [2, 3, 6, 7]),
    ]
    orders = recombine(model, incumbent, others, Budget())
    assert sorted(orders) == [[], [0, 1, 4, 5], [2, 3, 6, 7]]


@pytest.mark.parametrize("threads", [1, 3])
def test_the_same_seed_and_iterations_give_the_same_plan(city, threads):
    first = planned(city, seed=1, threads=threads)
    assert first.iterations == 3000
    assert plan_routes(city, Budget(3000, seconds=600), 1, threads).annotated_plan() == first
    assert planned(city, seed=2, threads=threads) != first


def test_search_beats_insertion_clearly(city):
    assert planned(city, 20_000).objective < 0.9 * planned(city, 0).objective


def test_a_warm_start_is_kept_and_never_made_worse(city):
    good = planned(city, 20_000)
    assert planned(city, 0, seed=5, start=good).routes == good.routes
    assert planned(city, 200, seed=5, start=good).objective <= good.objective + 1e-6


def test_a_warm_start_is_repaired_when_the_day_has_changed(city):
    moved = replace(city.trips[5], pickup=replace(city.trips[5].pickup, earliest=100, latest=110))
    changed = replace(city, trips=(replace(city.trips[0], id="new"), moved, *city.trips[6:]))
    start = planned(city, 20_000)
    start.routes[0].stops += start.routes[1].stops[1:2]
    plan = planned(changed, 0, start=start)
    assert plan.metrics["served"] == len(changed.trips)
    assert plan.objective < planned(changed, 0).objective


def test_the_search_uses_its_time_and_then_ends(city, ticking):
    result = plan_routes(city, Budget(seconds=1))
    assert 1 <= ticking.time < 1.2
    assert result.iterations > 0
    assert not result.interrupted


def test_the_stop_event_ends_a_search_that_has_no_limit(city, ticking):
    budget = Budget()
    ticking.set_after(0.3, budget.stop)
    result = plan_routes(city, budget, threads=2)
    assert result.interrupted
    assert result.plan.metrics["served"] == 60
    assert ticking.time < 0.6
