import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexride.core.booking.days import generate_booking_day
from flexride.core.booking.rules import BookingRules
from flexride.heuristics.booking.hindsight import HindsightRoutes
from flexride.heuristics.booking.plans import plan_of
from flexride.heuristics.booking.tentative_routes import TentativeRoutes
from tests.booking_support import FEE, avenue_rules, booking_request, route_cost, trip_on_the_avenue


def least_cost(trips):
    """Of all ways to share the trips among vehicles, in all orders."""

    def alone(group):
        orders = itertools.permutations([2 * trip + end for trip in group for end in (0, 1)])
        valid = [o for o in orders if all(o.index(2 * t) < o.index(2 * t + 1) for t in group)]
        return min(route_cost(trips, order) for order in valid)

    partitions = [[(0, 1, 2)], [(0, 1), (2,)], [(0, 2), (1,)], [(1, 2), (0,)], [(0,), (1,), (2,)]]
    return min(sum(map(alone, groups)) for groups in partitions)


@given(trips=st.lists(trip_on_the_avenue, min_size=3, max_size=3))
def test_a_windows_cost_lies_between_the_optimum_and_plain_insertion(tmp_path, trips):
    rules = avenue_rules(tmp_path)
    *earlier, caller = (
        booking_request(str(n), "ABCDE"[origin], "ABCDE"[destination], opens + 15, seats)
        for n, (origin, destination, opens, seats) in enumerate(trips)
    )
    future, windows = TentativeRoutes(rules, rules.roads()), [rules.naive_window(caller)]
    for each in earlier:
        future.add(each, rules.naive_window(each))
    plain = future.cost() + future.quotes(caller, windows)["cost"].min()
    (total,) = future.window_costs(caller, future.alternatives(caller, windows), 100, 0.3)
    assert least_cost(trips) - 1e-6 <= total <= plain + 1e-6


def test_window_costs_find_the_saving_of_moving_a_trip_that_has_no_promise(tmp_path):
    rules = avenue_rules(tmp_path)
    future, caller = TentativeRoutes(rules, rules.roads()), booking_request("3", "C", "B", 600)
    future.add(booking_request("1", "A", "B", 500), (510, 540))
    future.add(booking_request("2", "B", "C", 600), (570, 600))
    future.adopt([[0, 1], [2, 3]])
    alternatives = future.alternatives(caller, [(585, 615)])
    # Inserted, it follows the second trip. Annealing also puts the first on that vehicle.
    assert future.window_costs(caller, alternatives, 0, 0.3) == pytest.approx([30 + 60 + 2 * FEE])
    assert future.window_costs(caller, alternatives, 100, 0.3) == pytest.approx([85 + FEE])


@pytest.mark.parametrize("seed", range(3))
def test_routes_stay_valid_through_a_day_of_quotes_and_local_search(seed):
    rules, rng = BookingRules(max_duration=200), np.random.default_rng(seed)
    future = TentativeRoutes(rules, roads := rules.roads(), seed)
    for caller in generate_booking_day(rng, 60, rules, roads):
        windows = rules.windows(caller)
        totals = future.window_costs(caller, future.alternatives(caller, windows), 20, 0.3)
        future.add(caller, windows[totals.argmin()])
        future.improve_around(20, 0.3)
        if rng.random() < 0.2:
            future.remove(int(rng.integers(len(future.requests))))
        assert plan_of(future, {}).objective == pytest.approx(future.cost())


def test_weighing_survives_a_matrix_in_which_detours_save_time(tmp_path):
    rng, places = np.random.default_rng(0), "ABCDEFG"
    minutes = rng.choice([1, 2, 60], (7, 7)) * (1 - np.eye(7, dtype=int))
    rows = [",".join([name, *map(str, row)]) for name, row in zip(places, minutes, strict=True)]
    (tmp_path / "times.csv").write_text("\n".join([",".join(["", *places]), *rows]))
    rules = BookingRules(network=tmp_path / "times.csv", depot="A")
    future = TentativeRoutes(rules, rules.roads())
    for number in range(80):
        caller = booking_request(
            str(number), *rng.choice(list(places), 2), int(rng.integers(500, 700))
        )
        windows = rules.windows(caller)
        totals = future.window_costs(caller, future.alternatives(caller, windows), 30, 0.3)
        assert totals.max() < math.inf
        future.add(caller, windows[totals.argmin()])
        assert plan_of(future, {}).objective == pytest.approx(future.cost())


def test_hindsight_charges_a_promise_for_the_waiting_that_it_forces(tmp_path):
    rules = avenue_rules(tmp_path)
    first, second = booking_request("1", "A", "B", 600), booking_request("2", "B", "A", 780)
    hindsight = HindsightRoutes(rules, rules.roads(), [first, second], 100, 0)
    assert hindsight.cost == pytest.approx(40 + FEE)
    # The return can be fetched at 690. Due by the window's end, the first trip leaves 5 before it.
    windows = [(660, 690), (630, 660), (615, 645)]
    assert hindsight.estimates(first, windows) == pytest.approx([0, 15, 30])
    assert hindsight.promise(first, windows[1]) == pytest.approx(55 + FEE)
