"""Labeling and column generation against enumeration."""

import math

import numpy as np
import pytest

from flexride.heuristics.dispatch.batch import make_batch
from flexride.heuristics.dispatch.fleet_state import NONE
from flexride.heuristics.dispatch.labels import LABEL_ORDERS
from flexride.heuristics.dispatch.pricing import DispatchPricer
from flexride.heuristics.dispatch.rtcg import Rtcg
from flexride.heuristics.dispatch.settings import RtcgSettings
from flexride.heuristics.search.budget import Budget
from tests.dispatch_support import (
    NOW,
    PLAIN,
    best_epoch,
    cheapest_routes,
    epoch_of,
    no_terminal_values,
    waits_on,
)

PRUNINGS = ("prune_nodes", "prune_arcs", "prune_paths", "prune_by_duals")
EXACT = [
    {},
    {"eliminate": True},
    *({name: True} for name in PRUNINGS[:3]),
    dict.fromkeys(PRUNINGS, True),
]


class Round:
    """A round of pricing at random duals, none of which is above its penalty."""

    def __init__(self, seed, waiting=4, vehicles=2):
        self.state, self.waiting = epoch_of(seed, waiting, vehicles)
        self.batch = make_batch(self.state, self.waiting, no_terminal_values(self.state), 7.0, 0.5)
        rng = np.random.default_rng(seed)
        self.prices = self.batch.penalties * rng.uniform(0.6, 1, len(self.waiting))
        self.fees = -rng.uniform(0, 2, vehicles)

    def price(self, threads=1, seconds=math.inf, **changes):
        settings = RtcgSettings(**PLAIN | changes)
        self.pricer = DispatchPricer(self.state, settings, threads)
        duals = np.append(self.prices, self.fees)
        return self.pricer.price(self.batch, duals, settings.pickups, Budget(seconds=seconds))

    def reduced(self, number, served, waits):
        return waits - self.prices[np.isin(self.waiting, list(served))].sum() - self.fees[number]

    def by_labeling(self, **changes):
        """Each route is driven again, and must cost what it claims."""
        least = np.zeros(len(self.fees))
        for number, cost, padded in zip(*self.price(**changes), strict=True):
            stops = padded[padded != NONE]
            assert waits_on(self.state, number, stops) == pytest.approx(cost)
            served = stops[stops % 2 == 0] // 2
            least[number] = min(least[number], self.reduced(number, served, cost))
        return least

    def by_enumeration(self, **limits):
        return np.array(
            [
                min(self.reduced(number, *route) if route[0] else 0 for route in routes.items())
                for number in range(len(self.fees))
                for routes in [cheapest_routes(self.state, number, self.waiting, **limits)]
            ]
        )


@pytest.fixture(scope="module")
def rounds():
    return [Round(seed) for seed in range(60)]


def test_labeling_finds_the_least_reduced_cost_with_every_exact_technique(rounds):
    profitable = loaded = 0
    for each in rounds:
        least = each.by_enumeration()
        profitable += (least < 0).sum()
        loaded += (each.state.vehicles["load"][least < 0] > 0).sum()
        for changes in EXACT:
            assert each.by_labeling(**changes) == pytest.approx(least, abs=1e-5), changes
    assert profitable > 80
    assert loaded > 30


@pytest.mark.parametrize(
    ("changes", "limits"),
    [({"pickups": 1}, {"most": 1}), ({"pickups": 2}, {"most": 2}), ({"pickups_first": True},) * 2],
)
def test_a_limit_on_routes_gives_the_best_route_within_it(rounds, changes, limits):
    binding = 0
    for each in rounds:
        least = each.by_enumeration(**limits)
        assert each.by_labeling(**changes) == pytest.approx(least, abs=1e-5)
        binding += (least > each.by_labeling() + 1e-3).any()
    assert binding >= 3


@pytest.mark.parametrize(
    "changes",
    [
        *({name: True} for name in ("eliminate", "relaxed_dominance", *PRUNINGS)),
        *({"labels": 2, "order": order} for order in LABEL_ORDERS),
        {"candidates": 3},
        {"steps": 50},
    ],
    ids=str,
)
def test_each_technique_saves_labels_and_gives_routes_that_can_be_driven(changes):
    plain = saving = 0
    for each in (Round(seed, waiting=6) for seed in range(12)):
        best = each.by_labeling()
        plain += each.pricer.tally["generated"]
        assert (each.by_labeling(**changes) >= best - 1e-5).all()
        saving += each.pricer.tally["generated"]
    assert saving < plain


def test_the_time_limit_ends_a_search_within_one_vehicle(ticking):
    Round(0).price()  # This clock would run while the kernels compile.
    endless, started = Round(1, waiting=40, vehicles=1), ticking.time
    ticking.step = 0.04
    assert endless.by_labeling(seconds=0.4) < 0
    assert 0.4 <= ticking.time - started < 0.7


def test_the_three_orders_keep_different_labels():
    busy = [Round(seed, waiting=12) for seed in range(10)]
    costs = {
        tuple(each.by_labeling(labels=2, order=order, pickups=4).sum() for each in busy)
        for order in LABEL_ORDERS
    }
    assert len(costs) == 3


def test_threads_do_not_change_the_routes():
    busy = Round(0, waiting=150, vehicles=150)
    alone, shared = (busy.price(threads, pickups=2, candidates=12) for threads in (1, 2))
    assert len(alone.costs) > 100
    np.testing.assert_equal(alone, shared)


def test_an_epoch_lies_between_its_relaxation_and_nearly_always_at_its_optimum():
    settings, optimal = RtcgSettings(**PLAIN, rounds=100, columns=50, start_routes=False), 0
    for seed in range(30):
        state, waiting = epoch_of(seed, waiting=4, vehicles=3)
        waited = NOW - 0.5 - state.trips["earliest"][waiting]
        penalties = 7 * 2 ** (waited / 5)
        optimum = best_epoch(state, waiting, penalties)
        outcome = Rtcg(state, settings, 0.5, 1).plan(waiting, no_terminal_values(state))
        sizes = enumerate(state.vehicles["size"])
        waits = sum(waits_on(state, n, state.routes[n, :size]) for n, size in sizes)
        put_off = penalties[state.trips["vehicle"][waiting] == NONE].sum()
        assert outcome.objective == pytest.approx(waits + put_off)
        assert outcome.rounds[-1][0] - 1e-5 <= optimum <= outcome.objective + 1e-5
        optimal += outcome.objective <= optimum + 1e-5
    assert optimal >= 28


def test_dynamic_pricing_begins_with_single_pickups():
    def first_bound(**changes):
        state, waiting = epoch_of(1, waiting=8)
        settings = RtcgSettings(rounds=1, start_routes=False, **changes)
        return Rtcg(state, settings, 0.5, 1).plan(waiting, no_terminal_values(state)).rounds[0][0]

    assert first_bound() == first_bound(pickups=1) > first_bound(dynamic_pricing=False)


def test_duals_are_carried_to_the_next_epoch():
    state, waiting = epoch_of(2, waiting=3, vehicles=4)
    batch = make_batch(state, waiting, no_terminal_values(state), 7.0, 0.5)
    carrying, fresh = (Rtcg(state, RtcgSettings(carry_duals=on), 0.5, 1) for on in (True, False))
    np.testing.assert_equal(carrying.first_duals(batch)[: len(waiting)], batch.penalties)
    for rtcg in (carrying, fresh):
        rtcg.plan(waiting, no_terminal_values(state))
    assert carrying.first_duals(batch).sum() < batch.penalties.sum()
    np.testing.assert_equal(fresh.first_duals(batch)[: len(waiting)], batch.penalties)
